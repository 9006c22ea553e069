"""Bias against variance for block maxima and for the k largest values."""

import pandas as pd
from matplotlib.figure import Figure

from evsim.report.style import estimator_styles, legend, panels, styled
from experiments.common import Page, run

MEASURES = {"bias2": "squared bias", "variance": "variance", "mise": "MISE"}


@styled()
def figure(summary: pd.DataFrame) -> Figure:
    """A row of panels for the blocks, and one for k."""
    whole, grid = panels(6, sharey=True)
    styles = estimator_styles(dict.fromkeys(summary.line))
    for axes, (axis, measure) in zip(
        grid, [(a, m) for a in ("block_size", "k") for m in MEASURES], strict=True
    ):
        for line, rows in summary[summary.k.notna() == (axis == "k")].groupby("line"):
            axes.loglog(rows[axis], rows[measure], **styles[line])
        ticks = sorted(map(int, rows[axis]))
        axes.set_xticks(ticks, map(str, ticks))
        axes.set_xticks([], minor=True)
        axes.set(xlabel=axis.replace("_", " "), title=MEASURES[measure], ylim=(1e-7, 3e-3))
    legend(whole)
    return whole


def main() -> None:
    """Write results/block_maxima.md and its figure."""
    page = Page(
        "block_maxima",
        "Block maxima and the k largest values",
        """`experiment=block_maxima`: 1,000 series of 2,000 rows from an outer-power Clayton copula,
        scored against its logistic limit. Made by `make designs`.""",
    )
    results = run("block_maxima")
    summary = results.summary()
    summary["line"] = summary.estimator + [" (sliding)" * sliding for sliding in summary.sliding]
    page.figure(figure(summary))
    paired = results.compare("cfg-pr", "cfg-pr", against={"sliding": False}).query("sliding")
    rows = [
        [row.block_size, f"{row.ratio:.2f} ({row.ratio_se:.2f})"] for row in paired.itertuples()
    ]
    page.table(
        "CFG-pr: the MISE of sliding over disjoint blocks, paired", ["block size", "ratio"], rows
    )
    disjoint = summary[summary.line == "CFG"]
    page.check(disjoint.variance.is_monotonic_increasing, "the variance grows with the block")
    page.check(disjoint.bias2.iloc[:4].is_monotonic_decreasing, "the bias falls up to blocks of 16")
    page.finish()


if __name__ == "__main__":
    main()
