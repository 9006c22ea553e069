"""The projection's limit distribution, and the contraction that makes projecting safe."""

from typing import Any

import numpy as np
from scipy.stats import ks_2samp

import evsim
from evsim.projection.lattice.active_set import ActiveSet
from evsim.projection.lattice.projector import Dense
from evsim.report.style import COLOURS, legend, panels, styled
from evsim.simplex.rules import centroids
from experiments.common import Page, cyclic, label

RULE, M, DRAWS, REPS = centroids(3, 12), 10, 4000, 500
#: The bias of order log(n) / n vanishes slowly at independence; the lattice's error grows with n.
CASES = [(evsim.Logistic(1, 3), "pd", 20_000), (evsim.Logistic(0.6, 3), "pd", 2000)]


def finite_sample(model: Any, method: str, n: int) -> list[np.ndarray]:
    """n times the integrated squared errors of the pilot and of its projection."""
    rng, program = np.random.default_rng(1), Dense(evsim.lattice(3, M), RULE, ActiveSet)
    pilots = np.array(
        [evsim.estimate(model.sample(n, rng), method).pickands(RULE.points) for _ in range(REPS)]
    )
    truth = model.pickands(RULE.points)
    return [
        n * RULE.integrate((a - truth) ** 2)
        for a in (pilots, program.fitted(program.masses(pilots)))
    ]


def largest_loss_ratio() -> tuple[int, float]:
    """Over samples of models in the lattice class: how many, and the worst ISE after / before."""
    models = [
        evsim.Logistic(1, 3),
        evsim.project(evsim.Logistic(0.5, 3), 20),
        evsim.project(cyclic(0.5), 5),
    ]
    each = evsim.Study(models, [10, 50, 200], reps=1000, m=20).run().replications()
    ise = each.pivot(index=["cell", "rep"], columns="estimator", values="ise")
    return len(ise), max((ise[f"{name}-pr"] / ise[name]).max() for name in ("PD", "CFG"))


@styled()
def main() -> None:
    """Write results/theory/tangent_cone."""
    page = Page(
        "theory/tangent_cone",
        "The limit distribution of the projection",
        f"""The distribution of n times the integrated squared error of PD and PD-pr in {REPS}
        samples, against {DRAWS:,} draws of `evsim.projection_limit`, with m = {M} and a rule of
        {len(RULE.points)} points. At independence A is a corner of the class, the tangent cone is
        narrow, and projecting removes a fixed share of the error however large n is. At an interior
        model the cone is nearly everything, and the gain vanishes: the paper's first finding. """,
    )
    figure, grid = panels(len(CASES), height=2.9, sharey=True)
    rows, gains = [], []
    for axes, (model, method, n) in zip(grid, CASES, strict=True):
        draws = evsim.projection_limit(model, RULE.points, method, m=M, size=DRAWS, rng=0)
        limits = [RULE.integrate(paths**2) for paths in (draws.pilot, draws.projected)]
        for name, limit, finite, colour in zip(
            ["PD", "PD-pr"], limits, finite_sample(model, method, n), COLOURS, strict=False
        ):
            axes.ecdf(limit, color=colour, linestyle="--", label=f"limit of {name}")
            axes.ecdf(finite, color=colour, label=name)
            # The projection is often A itself. Those errors are 0, whatever their rounding.
            pvalue = ks_2samp(limit.round(12), finite.round(12)).pvalue
            error = finite.std(ddof=1) / np.sqrt(REPS)
            rows.append(
                [
                    label(model),
                    n,
                    name,
                    limit.mean(),
                    finite.mean(),
                    error,
                    pvalue,
                ]
            )
        gains.append(1 - limits[1].mean() / limits[0].mean())
        axes.set(
            xlim=(0, np.quantile(limits[0], 0.97)),
            xlabel=r"$n\ \times$ ISE",
            title=f"{label(model)}, $n$ = {n:,}",
        )
    grid[0].set_ylabel("distribution function")
    legend(figure, columns=2)
    page.figure(figure)
    header = ["model", "n", "estimator", "limit", "simulated", "se", "Kolmogorov p"]
    page.table("The mean of n times the ISE", header, rows)
    page.check(
        min(row[-1] for row in rows) > 0.001, "the simulated distributions agree with their limits"
    )
    claim = (
        f"in the limit, projecting gains {gains[0]:.0%} at independence and {gains[1]:.1%} inside"
    )
    page.check(gains[0] > 0.25 and gains[1] < 0.05, claim)
    count, worst = largest_loss_ratio()
    claim = (
        f"in none of {count:,} samples does projecting move PD or CFG away from an A in the class"
    )
    page.check(worst <= 1 + 1e-9, f"{claim} (the largest ratio of the ISEs is {worst:.6f})")
    page.finish()


if __name__ == "__main__":
    main()
