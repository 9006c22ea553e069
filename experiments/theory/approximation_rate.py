"""The paper's open problem: is the L2 rate m^(-3/2), known for p = 2, reached for p > 2?"""

from typing import Any

import numpy as np

import evsim
from evsim.projection.lattice.active_set import ActiveSet
from evsim.projection.lattice.projector import Dense
from evsim.report.style import legend, panels, styled
from evsim.simplex.rules import centroids, quasi_random
from experiments.common import Page
from experiments.theory.lemma2 import random_measure

STEPS = {
    2: [8, 12, 16, 24, 32, 48, 64, 96, 128],
    3: [6, 9, 12, 15, 18, 24, 30],
    4: [4, 6, 8, 10, 12, 14, 16],
}
OFF_LATTICE = "atoms off every lattice"


def errors(dim: int) -> dict[str, np.ndarray]:
    """By kind of model, a row for each m: the error at unseen points, and at fitted ones."""
    rng = np.random.default_rng(dim)
    kinds: dict[str, list[Any]] = {
        "logistic, alpha = 0.5": [evsim.Logistic(0.5, dim)],
        "logistic, alpha = 0.35": [evsim.Logistic(0.35, dim)],
        OFF_LATTICE: [random_measure(dim, 3, rng) for _ in range(16)],
    }
    rule = {2: centroids(2, 8191), 3: centroids(3, 241), 4: quasi_random(4, 16)}[dim]
    unseen = rng.dirichlet(np.ones(dim), 100_000)
    mass = rule.weight * len(rule.points)
    truths = {
        kind: [np.array([model.pickands(w) for model in models]) for w in (unseen, rule.points)]
        for kind, models in kinds.items()
    }
    found: dict[str, list[list[float]]] = {kind: [] for kind in kinds}
    for m in STEPS[dim]:
        program = Dense(evsim.lattice(dim, m), rule, ActiveSet)
        for kind, (outside, inside) in truths.items():
            masses = program.masses(inside)
            fits = [evsim.DiscreteSpectral(program.atoms[h > 0], h[h > 0]) for h in masses]
            gaps = (
                np.array([fit.pickands(unseen) for fit in fits]) - outside,
                program.fitted(masses) - inside,
            )
            found[kind].append([np.sqrt(mass * np.mean(gap**2)) for gap in gaps])
    return {kind: np.array(rows) for kind, rows in found.items()}


@styled()
def main() -> None:
    """Write results/theory/approximation_rate."""
    page = Page(
        "theory/approximation_rate",
        "The open problem: the rate of the best approximation",
        """The L2 distance from A to its projection on the lattice of step 1/m. Projections use
        rules of 8,191, 58,081 and 65,536 points, and the distance is measured at 100,000 random
        others, so that a coarse rule cannot flatter it. For atoms off the lattice it is the root
        mean square over 16 random measures of three atoms. Slopes are fitted to the larger two
        thirds of the m. They are numerical evidence, not proof.""",
    )
    figure, grid = panels(3, height=2.8, sharey=True)
    rows = []
    for axes, (dim, steps) in zip(grid, STEPS.items(), strict=True):
        for (kind, found), marker in zip(errors(dim).items(), "os^", strict=True):
            axes.loglog(steps, found[:, 0], marker=marker, label=kind)
            large = slice(len(steps) // 3, None)
            slope = np.polyfit(np.log(steps[large]), np.log(found[large, 0]), 1)[0]
            rows.append([dim, kind, slope, found[-1, 0], (found[:, 0] / found[:, 1]).max()])
        guide = 1.6 * found[-1, 0] * (np.array(steps) / steps[-1]) ** -1.5
        axes.loglog(steps, guide, ":", color="black", label="slope $-3/2$")
        axes.set(xlabel="$m$", title=f"$p$ = {dim}")
        axes.set_xticks(steps[::2], map(str, steps[::2]))
        axes.set_xticks([], minor=True)
    grid[0].set_ylabel("$L^2$ distance")
    legend(figure, columns=2)
    page.figure(figure)
    page.table(
        "Slopes on log axes",
        ["p", "model", "slope", "distance at the largest m", "unseen over fitted"],
        rows,
    )
    page.check(all(row[4] < 1.05 for row in rows), "the rules flatter no distance by more than 5%")
    known = next(row[2] for row in rows if row[:2] == [2, OFF_LATTICE])
    page.check(abs(known + 1.5) < 0.15, "the known rate for p = 2 is recovered, to 0.15")
    page.check(
        all(row[2] < -1.25 for row in rows),
        "every slope is nearer to -3/2 than to Lemma 2's -1, or steeper",
    )
    page.finish()


if __name__ == "__main__":
    main()
