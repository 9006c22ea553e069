"""The tables and checks of one part of the coverage study."""

import logging

import numpy as np
import pandas as pd

from experiments.common import Page, percent
from experiments.coverage.designs import SAMPLES, UNSEEN, Design, Part
from experiments.coverage.joint_levels import joint_limits, joint_widths
from experiments.coverage.released import WIDTHS, over_released
from experiments.coverage.scores import measured

KINDS = ("overall", "pairs", "band")
Found = dict[Design, pd.DataFrame]


def named(table: pd.DataFrame, kind: str, measure: str) -> pd.Series:
    """The quantities "kind|name", by their names."""
    rows = table.loc[table.index.str.startswith(f"{kind}|"), measure]
    return rows.rename(lambda quantity: quantity.partition("|")[2])


def check_least(page: Page, values: dict[str, float], floor: float, claim: str) -> None:
    """A missed floor names every design that misses it."""
    missed = [f"{name} ({percent(value)})" for name, value in values.items() if value < floor]
    worst = f"missed by {'; '.join(missed)}" if missed else f"worst {percent(min(values.values()))}"
    page.check(not missed, f"{claim} at least {floor:.0%}: {worst}")


def coefficients(page: Page, part: str, found: Found) -> None:
    """The overall coefficient, the pairs and the band, with the test and the warnings."""
    means = {design: table["mean"] for design, table in found.items()}
    rows = [
        [
            design.title,
            *(f"{percent(mean[kind])} ({mean[f'{kind} width']:.2f})" for kind in KINDS),
            percent(mean.rejected),
            percent(mean.warned),
        ]
        for design, mean in means.items()
    ]
    header = ["design", *KINDS, "test rejects", "any warning"]
    page.table(f"{part}: coefficients and the band", header, rows)
    for has_faults, which in [(False, "clean"), (True, "faulty")]:
        least = {
            f"{design.title}, {kind}": mean[kind]
            for design, mean in means.items()
            for kind in KINDS
            if bool(design.faults) == has_faults
        }
        check_least(page, least, 0.9, f"{part}: {which} records are covered")
    rejected = pd.Series([mean.rejected for mean in means.values()])
    most = 0.08 + 2 * (0.08 * 0.92 / SAMPLES) ** 0.5
    page.check(
        rejected.mean() <= 0.08 and rejected.max() <= most,
        f"{part}: the test rejects at most 8%, and in no design two standard errors more: "
        f"{percent(rejected.mean())}, and at most {percent(rejected.max())}",
    )
    warned = pd.Series([mean.warned for design, mean in means.items() if not design.faults]).mean()
    page.check(warned <= 0.15, f"{part}: at most 15% of clean samples warn: {percent(warned)}")


def probabilities(page: Page, part: str, found: Found) -> None:
    """Over every r, both periods, and the subset."""
    rows, least, pooled, off, wide = [], {}, [], [], []
    for design, table in found.items():
        if not design.probabilities:
            continue
        held = named(table, "probability", "mean")
        ratio, lower, upper = (named(table, kind, "median") for kind in ("ratio", "lower", "upper"))
        least[f"{design.title}, at least {held.idxmin()}"] = held.min()
        pooled.append(held.mean())
        if not ratio.between(0.5, 2).all():
            off.append(f"{design.title} ({ratio.min():.2f} to {ratio.max():.2f})")
        if upper.max() >= 6:
            wide.append(f"{design.title} ({upper.max():.1f})")
        rows.append(
            [
                design.title,
                percent(held.mean()),
                f"{percent(held.min())} ({held.idxmin()})",
                f"{ratio.min():.2f} to {ratio.max():.2f}",
                f"{lower.median():.2f} to {upper.median():.2f}",
                f"{upper.max():.1f}",
                percent(table["mean"]["above its pair"]),
            ]
        )
    header = [
        "design",
        "covered",
        "worst event",
        "estimates",
        "typical interval",
        "highest upper limit",
        "above its pair",
    ]
    page.table(f"{part}: probabilities, over their true values", header, rows)
    check_least(page, least, 0.85, f"{part}: each probability is covered")
    check_least(page, {"all": sum(pooled) / len(pooled)}, 0.92, f"{part}: the pooled coverage is")
    for missed, claim in [
        (off, "are 0.5 to 2 times the truth"),
        (wide, "have upper limits under 6 times"),
    ]:
        which = f": missed by {'; '.join(missed)}" if missed else ""
        page.check(not missed, f"{part}: the median probabilities {claim}{which}")


def parameters(page: Page, part: str, found: Found) -> None:
    """The worst of each family's parameters."""
    rows, least = [], {}
    for design, table in found.items():
        least[design.title] = named(table, "held", "mean").min()
        ratio, width = (named(table, kind, "median") for kind in ("ratio", "width"))
        furthest = ratio[(ratio - 1).abs().idxmax()]
        rows.append([design.title, percent(least[design.title]), furthest, width.median()])
    header = ["design", "least covered", "furthest estimate", "width"]
    page.table(f"{part}: parameters, over their true values", header, rows)
    check_least(page, least, 0.9, f"{part}: parameters are covered")


def summary(page: Page, found: Found) -> None:
    """Of the unseen designs: the mean coverage, and the widths against those of the release."""
    means = pd.DataFrame({design.title: table["mean"] for design, table in found.items()}).T
    ratios = over_released(means[[f"{kind} width" for kind in WIDTHS]]).set_axis(WIDTHS, axis=1)
    is_clean = [not design.faults for design in found]
    rows = []
    for data, chosen in [("complete", is_clean), ("ties, gaps or a trend", np.invert(is_clean))]:
        for kind in WIDTHS:
            held = means.loc[chosen, kind] if kind in KINDS else None
            coverage = ["", ""] if held is None else [percent(held.mean()), percent(held.min())]
            rows.append([data, kind, *coverage, f"{ratios.loc[chosen, kind].mean():.2f}"])
    header = ["data", "interval", "mean coverage", "worst design", "width over release 0.3.0"]
    page.table("Unseen: summary", header, rows)
    for kind in ("overall", "pairs"):
        held, width = means.loc[is_clean, kind].mean(), ratios.loc[is_clean, kind].mean()
        claim = f"Unseen, complete data, {kind}: the mean coverage is 93.5% to 97%: {percent(held)}"
        page.check(0.935 <= held <= 0.97, claim)
        claim = f"Unseen, complete data, {kind}: the mean width is at most 0.9 of the release's"
        page.check(width <= 0.9, f"{claim}: {width:.3f}")
    width = ratios.probabilities.mean()
    page.check(
        width < 1, f"Unseen: the probabilities' mean width is below the release's: {width:.2f}"
    )


def add_part(page: Page, title: str, part: Part) -> None:
    """Run or resume its designs, and add their tables and checks."""
    logging.getLogger("evsim").setLevel(logging.ERROR)  # of each interval that never missed
    analyses = {design: measured(design, part.seed) for design in part.analyses}
    fits = {design: measured(design, part.seed, is_parametric=True) for design in part.parameters}
    if part is UNSEEN:
        summary(page, analyses)
    coefficients(page, title, analyses)
    probabilities(page, title, analyses)
    in_units = joint_limits(page, title, part.in_units)
    if part is UNSEEN:
        joint_widths(page, in_units)
    parameters(page, title, fits)
    failed = sum(table.failed.max() for table in [*analyses.values(), *fits.values()])
    page.check(not failed, f"{title}: no fit failed")
