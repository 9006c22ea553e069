"""m is a matter of discretisation, and no trade-off between bias and variance."""

import numpy as np

import evsim
from evsim.estimators.cfg import cfg
from evsim.estimators.ranks import ranked
from evsim.projection.lattice.active_set import ActiveSet
from evsim.projection.lattice.projector import Dense
from evsim.report.style import COLOURS, legend, panels, styled
from experiments.common import Page

STEPS = [2, 3, 4, 6, 9, 12, 15, 20, 30, 45, 60]
SIZES, ALPHAS, REPS = [50, 200, 1000, 5000], [0.1, 0.2, 0.6], 60
RULE = evsim.Integration().rule(3, max(STEPS))


def losses() -> np.ndarray:
    """The ISE of CFG-pr by m, alpha, n and replication: the same samples and rule for every m."""
    rng, models = np.random.default_rng(0), [evsim.Logistic(alpha, 3) for alpha in ALPHAS]
    truths = np.array([model.pickands(RULE.points) for model in models])
    pilots = [
        [cfg(ranked(model.sample(REPS * n, rng).reshape(REPS, n, 3)), RULE.points) for n in SIZES]
        for model in models
    ]
    found = np.empty((len(STEPS), len(ALPHAS), len(SIZES), REPS))
    for k, m in enumerate(STEPS):
        program = Dense(evsim.lattice(3, m), RULE, ActiveSet)
        for i, j in np.ndindex(len(ALPHAS), len(SIZES)):
            found[k, i, j] = RULE.integrate(
                (program.fitted(program.masses(pilots[i][j])) - truths[i]) ** 2
            )
    return found


@styled()
def main() -> None:
    """Write results/theory/choice_of_m."""
    page = Page(
        "theory/choice_of_m",
        "The choice of m",
        f"""The MISE of CFG-pr for the trivariate logistic model, on the same {REPS} samples and the
        same integration rule for every m. If m traded bias against variance, the curves would rise
        again on the right.""",
    )
    ise = losses()
    mise = ise.mean(axis=-1)
    figure, grid = panels(len(ALPHAS), height=2.8)
    for i, axes in enumerate(grid):
        for j, (n, marker) in enumerate(zip(SIZES, "os^D", strict=True)):
            axes.loglog(
                STEPS,
                mise[:, i, j],
                marker=marker,
                markersize=3,
                color=COLOURS[j],
                label=f"$n$ = {n:,}",
            )
        axes.axvline(20, color="0.6", linewidth=0.7, zorder=0)
        axes.set(xlabel="$m$", title=rf"$\alpha$ = {ALPHAS[i]}")
        axes.set_xticks([2, 6, 20, 60], ["2", "6", "20", "60"])
        axes.set_xticks([], minor=True)
    grid[0].set_ylabel("MISE")
    legend(figure)
    page.figure(figure)
    header = ["alpha", *(f"n = {n:,}" for n in SIZES)]
    at_20 = mise[STEPS.index(20)] / mise[-1]
    page.table(
        "The MISE at m = 20 over that at m = 60",
        header,
        [[f"{a}", *row] for a, row in zip(ALPHAS, at_20, strict=True)],
    )
    over_best = mise[-1] / mise.min(axis=0)
    page.table(
        "The MISE at m = 60 over the least at any m",
        header,
        [[f"{a}", *row] for a, row in zip(ALPHAS, over_best, strict=True)],
    )
    excess = ise[-1] - 1.05 * ise
    error = excess.std(axis=-1, ddof=1) / np.sqrt(REPS)
    page.check(
        (excess.mean(axis=-1) <= 2 * error).all(),
        "no smaller m beats m = 60 by 5%, beyond two standard errors",
    )
    page.check((at_20[-1] < 1.02).all(), "m = 20 is enough at alpha = 0.6, for every n here")
    page.check(at_20[0, -1] > 1.5, "m = 20 is not enough at alpha = 0.1 and n = 5,000")
    page.finish()


if __name__ == "__main__":
    main()
