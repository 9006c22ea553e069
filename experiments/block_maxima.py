"""Bias against variance for block maxima and for the k largest values."""

import pandas as pd
from matplotlib.figure import Figure

from evsim.report.style import legend, line_styles, panels, styled
from evsim.study.results.results import Results
from experiments.common import Page, run

MEASURES = {"bias2": "squared bias", "variance": "variance", "mise": "MISE"}


@styled()
def figure(summary: pd.DataFrame) -> Figure:
    """A row of panels for the blocks, and one for k."""
    whole, grid = panels(6, sharey=True)
    styles = line_styles(dict.fromkeys(summary.line))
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


def sliding_over_disjoint(results: Results, estimator: str) -> pd.DataFrame:
    """By block size."""
    paired = results.compare(estimator, estimator, against={"sliding": False})
    return paired.query("sliding").set_index("block_size")


def main() -> None:
    """Write results/block_maxima.md and its figure."""
    page = Page(
        "block_maxima",
        "Block maxima and the k largest values",
        """`experiment=block_maxima`: 1,000 series of 2,000 rows from an outer-power Clayton copula,
        scored against its logistic limit. Made by `make designs`.

        As published, the estimators seem to lose by sliding at large blocks. The cause is the
        *plotting position*, which turns a rank into a number between 0 and 1. Of k disjoint maxima,
        the r-th gets r / (k + 1). A sliding maximum recurs in many blocks and gets their mean rank,
        which in effect is (r - 1/2) / k. With few blocks, that difference outweighs what sliding
        gains. The last column gives both kinds the second position. The estimators themselves stay
        as published.""",
    )
    results = run("block_maxima")
    summary = results.summary()
    summary["line"] = summary.estimator.mask(summary.sliding, summary.estimator + " (sliding)")
    page.figure(figure(summary))
    published = sliding_over_disjoint(results, "cfg-pr")
    alike = sliding_over_disjoint(run("block_midpoints"), "cfg_midpoints-pr")
    rows = [
        [size, *(f"{x.ratio[size]:.2f} ({x.ratio_se[size]:.2f})" for x in (published, alike))]
        for size in published.index
    ]
    title = "CFG-pr: the MISE of sliding over disjoint blocks, paired, with its standard error"
    page.table(title, ["block size", "as published", "with one plotting position"], rows)
    page.check((alike.ratio < 1).all(), "with one plotting position, sliding wins at every size")
    disjoint = summary[summary.line == "CFG"]
    page.check(disjoint.variance.is_monotonic_increasing, "the variance grows with the block")
    page.check(disjoint.bias2.iloc[:4].is_monotonic_decreasing, "the bias falls up to blocks of 16")
    page.finish()


if __name__ == "__main__":
    main()
