"""The tables and checks for joint probabilities of levels in units."""

import pandas as pd

from experiments.common import Page, percent, run
from experiments.coverage.released import over_released
from experiments.margins import by_design

_KINDS = ["any", "half", "all", "any, given one", "half, given one", "all, given one"]


def joint_limits(page: Page, part: str, config: str) -> pd.DataFrame:
    """A sample that gets no answer counts as a miss. Returns the means by design."""
    results = run(config)
    means, medians = by_design(results, "quantity"), by_design(results, "quantity", "median")
    answered = 1 - means.failed / means.reps
    held = means[[f"held|{kind}" for kind in _KINDS]].mul(answered, axis=0)
    shown = held.map(lambda share: percent(share) if pd.notna(share) else "")
    title = f"{part}: the coverage of the intervals for levels in units"
    page.table(title, ["design", *_KINDS, "unanswered"], shown.join(means.failed).itertuples())
    rows = [
        [name, *(_three(row, kind) for kind in ("any", "all", "all, given one"))]
        for name, row in medians.iterrows()
    ]
    title = f"{part}: their estimates and intervals over the truth, as medians"
    page.table(title, ["design", "any", "all", "all, given one"], rows)
    least = held.min(axis=None)
    claim = f"{part}: levels in units are covered at least 88%: {percent(least)} at worst"
    page.check(least >= 0.88, claim)
    return means


def joint_widths(page: Page, means: pd.DataFrame) -> None:
    """Against those of the release."""
    ratios = over_released(means[[f"width|{kind}" for kind in _KINDS]])
    title = "Unseen: in units, the mean widths over those of release 0.3.0"
    page.table(title, [*_KINDS], [ratios.mean().tolist()])
    mean = ratios.stack().mean()
    page.check(mean < 1, f"Unseen, in units: the mean width is below the release's: {mean:.2f}")


def _three(row: pd.Series, kind: str) -> str:
    estimate, lower, upper = (row[f"{what}|{kind}"] for what in ("ratio", "lower", "upper"))
    return f"{estimate:.2f} ({lower:.2f} to {upper:.1f})"
