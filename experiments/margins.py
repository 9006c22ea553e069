"""Write results/margins.md: the errors and the intervals of return levels."""

import logging

import pandas as pd

from evsim.study.results.results import Results
from experiments.common import Page, percent, run


def by_design(results: Results, columns: str, measure: str = "mean") -> pd.DataFrame:
    """A row for each design in words, with its `reps` and how many `failed`."""
    rows = results.performance()
    rows = rows[rows.measure == measure]
    keys = [key for key in ("law", "shape", "spread", "fault", "periods", "n") if key in rows]
    words = [
        ", ".join(_word(key, row[key]) for key in keys if pd.notna(row[key]))
        for _, row in rows.iterrows()
    ]
    rows = rows.assign(design=words)
    found = rows.pivot_table("value", "design", columns, sort=False)
    return found.join(rows.groupby("design")[["reps", "failed"]].max())


def _word(key: str, value: object) -> str:
    if key == "periods":
        return f"T = {value}"
    return f"{key} = {value:g}" if key in ("shape", "spread", "n") else str(value)


def errors(page: Page) -> None:
    """Of single records, and of networks."""
    single = by_design(run("gev_error"), "way")
    ratios = single[["ml", "penalised"]].div(single.lmoments, axis=0)
    title = "One record: the squared error of the log 100-block level, over that of L-moments"
    page.table(title, ["design", "ml", "penalised"], ratios.itertuples())
    worst = ratios.penalised.max()
    page.check(
        worst <= 1, f"the default's error is at most that of L-moments: {worst:.2f} at worst"
    )
    several = by_design(run("gev_networks"), "way")
    ratios = several[["penalised", "pooled"]].div(several.lmoments, axis=0)
    page.table("Networks: the same", ["design", "separate", "pooled"], ratios.itertuples())
    mean, worst = ratios.pooled.mean(), ratios.pooled.max()
    page.check(worst <= 1, f"so is that of pooled shapes: {worst:.2f} at worst")
    page.check(mean <= 0.85, f"on average it is at most 0.85: {mean:.2f}")
    page.check(not single.failed.any() and not several.failed.any(), "no fit failed")


def level_limits(page: Page) -> None:
    """Of single records, and in networks with the warnings."""
    results = run("gev_limits")
    held, widths = by_design(results, "quantity"), by_design(results, "quantity", "median")
    rows = [
        [
            name,
            *(f"{percent(row[f'held {t}'])} ({widths[f'width {t}'][name]:.2f})" for t in (10, 100)),
        ]
        for name, row in held.iterrows()
    ]
    title = "Bayesian credible intervals for return levels, with their median width over the level"
    page.table(title, ["design", "T = 10", "T = 100"], rows)
    shares = held[["held 10", "held 100"]].to_numpy()
    span = f"{percent(shares.min())} to {percent(shares.max())}"
    page.check(shares.min() >= 0.9 and not held.failed.any(), f"they cover at least 90%: {span}")
    found = by_design(run("gev_warnings"), "quantity")
    shown = found[["held", "refused", "warned"]].map(percent)
    header = ["design", "levels covered", "a column is refused", "any warning"]
    page.table("Clean networks in `analyse`", header, shown.itertuples())
    page.check(found.held.min() >= 0.9, "so they do in networks")
    page.check(
        found.warned.max() <= 0.15, f"at most 15% warn: {percent(found.warned.max())} at worst"
    )


def outliers(page: Page) -> None:
    """Of single records."""
    found = by_design(run("gev_outliers"), "quantity")
    header = ["design", "the false value is named", "a true one is named", "no level"]
    page.table("Outliers", header, found[["right", "wrong", "refused"]].map(percent).itertuples())


def main() -> None:
    """Run or resume all five studies."""
    page = Page(
        "margins",
        "Return levels",
        """All intervals are at 95%. Single records have 2,000 samples a design for the errors and
        1,000 for the intervals, and networks 120 and 200. A distribution's scale is a quarter of
        its location. In a network the shapes scatter about `shape` with the deviation `spread`.
        *Rounded* is to 0.8 scales, *censored* ties the lowest third to half, a *trend* adds 1.5
        scales over the record, and *gaps* take a quarter of the values. The outliers are in 500
        records a design whose scale is a tenth of their location: a storm is twice the 100-year
        level, and a sentinel is 999. The penalty on the shape was chosen on shapes from -0.3 to
        0.4, with other seeds. Joint probabilities in units are in [coverage.md](coverage.md). The
        configs are gev_*.yaml in experiments/configs. Made by `make units`.""",
    )
    logging.getLogger("evsim").setLevel(logging.ERROR)  # of each interval that never missed
    errors(page)
    level_limits(page)
    outliers(page)
    page.finish()


if __name__ == "__main__":
    main()
