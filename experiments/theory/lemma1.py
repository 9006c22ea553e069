"""Lemma 1: Pickands and CFG are integrals of the empirical copula."""

import numpy as np

import evsim
from evsim.report.style import legend, panels, styled
from experiments.common import Page


@styled()
def main() -> None:
    """Write results/theory/lemma1."""
    page = Page(
        "theory/lemma1",
        "Lemma 1: the integral representations",
        """The two sides of each identity on the example data, which have many ties, with the
        logistic model at alpha = 0.6 as A. The left side comes from `evsim.estimate`, and the right
        side from `evsim.copula_process_integral`, at the points of the lattice of step 1/8.""",
    )
    figure, grid = panels(2, height=2.9)
    rows = []
    for name, marker in [("uccle", "o"), ("fox", "s"), ("sealevel", "^")]:
        data = evsim.read_maxima(f"examples/{name}.csv").data
        model, w = evsim.Logistic(0.6, data.shape[1]), evsim.lattice(data.shape[1], 8)
        for ties in ("average", "max"):
            gaps = []
            for axes, method, link in zip(
                grid, ["pickands", "cfg-raw"], [np.reciprocal, np.log], strict=True
            ):
                estimate = evsim.estimate(data, method, ties=ties).pickands(w)
                left = np.sqrt(len(data)) * (link(estimate) - link(model.pickands(w)))
                right = evsim.copula_process_integral(data, model, w, method, ties=ties)
                gaps.append(float(np.abs(left - right).max()))
                if ties == "average":
                    axes.plot(left, right - left, marker, fillstyle="none", label=name)
            rows.append([name, ties, *gaps])
    grid[0].set(
        title="Pickands", xlabel=r"$\sqrt{n}\,(1/\hat A - 1/A)$", ylabel="integral less left side"
    )
    grid[1].set(title="CFG", xlabel=r"$\sqrt{n}\,(\log\hat A - \log A)$")
    legend(figure)
    page.figure(figure)
    page.table("The largest difference", ["data", "ties", "Pickands", "CFG"], rows)
    page.check(np.max([row[2:] for row in rows]) < 1e-12, "both identities hold to 1e-12")
    page.finish()


if __name__ == "__main__":
    main()
