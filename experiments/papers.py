"""Five published simulation studies, each run from its config and held against its values."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evsim.report.style import COLOURS, panels, save, styled
from experiments.common import RESULTS, WORK, Page, run
from experiments.publish import publish


class Paper(NamedTuple):
    """One config of evsim's, in words."""

    experiment: str
    reference: str
    design: str
    #: What its values are, and whether they span decades.
    measure: str
    is_logged: bool = False


PAPERS = [
    Paper(
        "paper",
        "Gudendorf and Segers (2012), Nonparametric estimation of multivariate extreme-value "
        "copulas",
        "four estimators of A, for trivariate logistic and asymmetric logistic models",
        "mean integrated squared error",
        is_logged=True,
    ),
    Paper(
        "missing_madogram",
        "Boulin, Di Bernardino, Laloë and Toulemonde, arXiv:2112.13575",
        "a madogram that is corrected for missing values, on seven models",
        "mean squared error",
    ),
    Paper(
        "extremal_trees",
        "Engelke and Volgushev (2022), Structure learning for extremal tree models",
        "three ways to find a random tree of 20 nodes from noisy Hüsler-Reiss data",
        "share of wrong edges, or of wrong trees",
    ),
    Paper(
        "eglearn",
        "Engelke, Lalancette and Volgushev, Learning extremal graphical structures in high "
        "dimensions",
        "the edges of a random graph of 20 nodes, by a tree and by votes of lassos",
        "F1 score of the edges",
    ),
    Paper(
        "ai_blocks",
        "Boulin, Di Bernardino, Laloë and Toulemonde, High-dimensional variable clustering based "
        "on maxima of a weakly dependent random process",
        "two independent groups among 200 variables, from block maxima of a dependent series",
        "share of the groups found",
    ),
]


@styled()
def agreement(paper: Paper, compared: pd.DataFrame, limit: float) -> Figure:
    """Our values against theirs, and their z-scores."""
    figure, (values, scores) = panels(2, height=2.4)
    errors = {"xerr": 2 * compared.published_se, "yerr": 2 * compared.ours_se, "elinewidth": 0.6}
    values.errorbar(compared.published, compared.ours, fmt="o", markersize=3, **errors)
    scores.plot(compared.published, compared.z, "o", markersize=3)
    ends = np.quantile(compared[["published", "ours"]], [0, 1])
    values.plot(ends, ends, color="0.5", linewidth=0.7, zorder=0)
    scores.axhline(0, color="0.5", linewidth=0.7, zorder=0)
    for side in (-1, 1):
        scores.axhline(side * limit, color=COLOURS[1], linewidth=0.8, linestyle="--")
    scale = "log" if paper.is_logged else "linear"
    values.set(xlabel="published", ylabel="evsim", xscale=scale, yscale=scale)
    values.set_title(paper.measure)
    scores.set(xlabel="published", ylabel="z", xscale=scale, title="z-scores and their limit")
    return figure


def main() -> None:
    """Write results/papers.md, and each paper's tables in a folder of its own."""
    page = Page(
        "papers",
        "Five papers, from their configs",
        """Each is `evsim run experiment=NAME`, with seed 0. z is the difference between evsim's
        value and the published one, over its standard error. The verdict is PASS if the root mean
        square of z and the largest |z| are within limits that a correct study all but always meets;
        [the manual](../docs/reference/verdicts.md) has the details. The last four are held against
        the means of their authors' raw simulation output. Bars are two standard errors. Made by
        `make papers`.""",
    )
    rows, sections = [], []
    for paper in PAPERS:
        name = paper.experiment
        results = run(name, may_fail=True)
        publish(name)
        compared = pd.read_csv(WORK / name / "comparison.csv")
        compared = compared.rename(columns={"paper": "published", "paper_se": "published_se"})
        closing = (WORK / name / "comparison.md").read_text(encoding="utf-8").splitlines()[-1]
        most_rms, most = map(float, re.findall(r"limit ([\d.]+)", closing))
        verdict = "PASS" if "Verdict: PASS, the tables" in closing else "FAIL"
        sizes = [
            f"{np.sqrt(np.mean(compared.z**2)):.2f} ({most_rms})",
            f"{compared.z.abs().max():.2f} ({most})",
        ]
        reps = results.design.cells[0].reps
        rows.append([name, paper.reference, paper.design, len(compared), reps, *sizes, verdict])
        save({"agreement": agreement(paper, compared, most)}, RESULTS / name)
        sections.append(
            f"### {name}\n\n![evsim against the published values]({name}/agreement.png)\n\n"
            f"[Config](../configs/experiment/{name}.yaml), [tables]({name}/tables.md), "
            f"[every value]({name}/comparison.md).\n"
        )
        page.check(verdict == "PASS", f"{name} is reproduced, in all of its rows")
    header = ["experiment", "reference", "design", "values", "replications"]
    header += ["root mean square z (limit)", "largest z (limit)", "verdict"]
    page.table("Verdicts", header, rows)
    page.parts += sections
    page.finish()


if __name__ == "__main__":
    main()
