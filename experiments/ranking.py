"""All estimators in order of merit, with parametric fits under the right and the wrong family."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import evsim
from evsim.report.style import COLOURS, WIDTH, styled
from experiments.common import Page, designs, run

REPS = 100
EXPERIMENTS = {"estimators_bivariate": "Two variables", "estimators": "Three variables"}
CONTENDERS = ["Power-pr", "Power-sm", "CFG-bp", "MD-pr", "ML, right family", "ML, wrong family"]


def relative(results: evsim.Results) -> pd.DataFrame:
    """A row for each cell and estimator, with its paired ratio to CFG-pr."""
    rows = pd.DataFrame(results.paired([(name, "CFG-pr") for name in results.design.estimators]))
    is_ml, is_right = rows.estimator.str.endswith("-ml"), rows.estimator == rows.model + "-ml"
    by_truth = np.where(is_right, "ML, right family", "ML, wrong family")
    both = pd.concat([rows, rows[is_ml].assign(estimator=by_truth[is_ml])])
    return both.assign(design=both.cell.map(designs(results)).str.partition(", blocks")[0])


def overview(rows: pd.DataFrame) -> pd.DataFrame:
    """By estimator. Ratios within one cell are not independent, so their errors are averaged."""
    logs = rows.assign(log=np.log(rows.ratio), error=rows.ratio_se / rows.ratio)
    cells = logs.groupby(["estimator", "cell"])[["log", "error"]].mean().groupby("estimator")
    mean = np.exp(cells.log.mean())
    error = mean * cells.error.apply(np.linalg.norm) / cells.size()
    extremes = rows.groupby("estimator").ratio.agg(["min", "max"])
    return extremes.assign(mean=mean, error=error).sort_values("mean")


@styled()
def figure(tables: dict[str, pd.DataFrame]) -> Figure:
    """The mean, with the range over the designs."""
    whole = Figure((WIDTH, 7.2), layout="constrained")
    for axes, (title, table) in zip(whole.subplots(1, 2), tables.items(), strict=True):
        places = np.arange(len(table))[::-1]
        axes.hlines(places, table["min"], table["max"], color="0.75", linewidth=1)
        axes.errorbar(table["mean"], places, xerr=2 * table.error, fmt="o", color=COLOURS[0])
        axes.axvline(1, color="0.3", linewidth=0.7)
        axes.set_yticks(places, table.index, fontsize=7.5)
        axes.set(xscale="log", title=title, xlabel="MISE over CFG-pr's", ylim=(-1, len(table)))
        axes.set_xticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
    return whole


def main() -> None:
    """Write results/ranking.md and its figure."""
    page = Page(
        "ranking",
        "All estimators across the models",
        f"""An estimator's MISE over that of CFG-pr on the same samples, in the cells of
        `experiment=estimators_bivariate` and `experiment=estimators` with {REPS} replications: six
        families, n = 50 and 200. The mean is geometric, with its paired standard error; the grey
        lines span the designs. Made by `make estimators`.""",
    )
    tables = {}
    for experiment, title in EXPERIMENTS.items():
        results = run(experiment, f"reps={REPS}", "backend=processes")
        rows = relative(results)
        tables[title] = table = overview(rows)
        lines = [
            [name, x["mean"], f"{x.error:.3f}", x["min"], x["max"]] for name, x in table.iterrows()
        ]
        page.table(title, ["estimator", "mean", "standard error", "best", "worst"], lines)
        by_model = np.exp(rows.assign(x=np.log(rows.ratio)).pivot_table("x", "design", "estimator"))
        lines = [
            [d, *("" if np.isnan(x) else f"{x:.2f}" for x in row)]
            for d, row in by_model[CONTENDERS].iterrows()
        ]
        page.table(f"{title}: the contenders, by model", ["model", *CONTENDERS], lines)
        page.check(not results.failures(), f"no estimate failed in {experiment}")
    page.figure(figure(tables))
    page.finish()


if __name__ == "__main__":
    main()
