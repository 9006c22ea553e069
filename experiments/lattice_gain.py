"""Does projecting still lower the MISE on the coarse lattices of high dimensions?"""

import warnings
from itertools import product
from typing import Any

import numpy as np

import evsim
from experiments.common import Page, in_parallel

N = 200
#: (dimension, m, replications). The large lattices take a second or two a fit.
LATTICES = [(3, 3, 200), (3, 21, 200), (4, 4, 200), (4, 12, 200), (5, 5, 200), (5, 10, 100)]
LATTICES += [(6, 6, 200), (7, 7, 50), (4, 30, 12)]
ALPHAS = (0.15, 0.3, 0.5, 0.8)


def measure(dim: int, m: int, reps: int, alpha: float) -> tuple[float, float, float]:
    """The ratio of the MISEs with its standard error, and the share of the fits that warned."""
    model, rng = evsim.Logistic(alpha, dim), np.random.default_rng([dim, m])
    w = evsim.Integration().rule(dim, m).points
    truth, errors = model.pickands(w), []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", evsim.CoarseLatticeWarning)
        for _ in range(reps):
            pilot = evsim.estimate(model.sample(N, rng), "power")
            errors.append(
                [np.mean((f.pickands(w) - truth) ** 2) for f in (evsim.project(pilot, m), pilot)]
            )
    after, before = np.transpose(errors)
    ratio = after.sum() / before.sum()
    return (
        ratio,
        np.std(after - ratio * before, ddof=1) / before.mean() / reps**0.5,
        len(caught) / reps,
    )


def main() -> None:
    """Write results/lattice_gain.md."""
    page = Page(
        "lattice_gain",
        "Projecting on coarse lattices",
        f"""The MISE of Power-pr over that of Power, for the logistic model at n = {N}, with its
        standard error, and the share of the fits that gave a `CoarseLatticeWarning`. A ratio above
        1 means that projecting hurts. From five variables on, the default is therefore free atoms.
        Made by `make accuracy`.""",
    )
    found = in_parallel(measure, [(*lattice, a) for lattice, a in product(LATTICES, ALPHAS)])
    cells: Any = iter(f"{ratio:.2f} ({error:.2f}), {share:.0%}" for ratio, error, share in found)
    header = ["p", "m", "replications", *(f"alpha = {alpha}" for alpha in ALPHAS)]
    page.table(
        "Ratio, and share warned", header, [[*x, *(next(cells) for _ in ALPHAS)] for x in LATTICES]
    )
    ratio, _, warned = np.transpose(found)
    page.check(
        (warned[ratio > 1.15] >= 0.9).all(), "where projecting costs over 15%, 90% of fits warn"
    )
    page.check(
        (warned[ratio < 1] <= 0.25).all(), "where projecting helps, at most 25% of fits warn"
    )
    page.finish()


if __name__ == "__main__":
    main()
