"""The coverage of the intervals that `evsim fit` prints, from two variables to six."""

import warnings
from itertools import product

import numpy as np

import evsim
from evsim.inference.analysis import MOST_CALIBRATED
from experiments.common import Page, in_parallel

N, PERIOD, SAMPLES, RESAMPLES = 50, 100, 400, 99


def rates(dim: int, alpha: float) -> list[float]:
    """How often a pair's coefficient, any and all are covered, and the test rejects."""
    warnings.simplefilter("ignore", evsim.CoarseLatticeWarning)
    model, rng, rows = evsim.Logistic(alpha, dim), np.random.default_rng([dim, int(10 * alpha)]), []
    truths = [2**alpha, *evsim.exceedance_probabilities(model, PERIOD)]
    for _ in range(SAMPLES):
        found = evsim.analyse(
            model.sample(N, rng), return_periods=[PERIOD], resamples=RESAMPLES, rng=rng
        )
        intervals = [found.pairs["x1", "x2"], found.exceedances[0].any, found.exceedances[0].all]
        hits = [x.lower <= truth <= x.upper for x, truth in zip(intervals, truths, strict=True)]
        rows.append([*hits, found.test.pvalue <= 0.05])
    return list(np.mean(rows, axis=0))


def main() -> None:
    """Write results/coverage_by_dimension.md."""
    page = Page(
        "coverage_by_dimension",
        "Coverage of the summaries, by dimension",
        f"""Nominal 95% intervals of `evsim.analyse` for the logistic model, with n = {N}, a return
        period of {PERIOD} and {RESAMPLES} resamples. The chance of *any* is covered when the
        overall coefficient is. Each design has {SAMPLES} samples, so a percentage has a standard
        error of 1 to 1.5. Made by `make coverage`.""",
    )
    designs = list(product((2, 3, 4, 6), (0.4, 0.8)))
    found = in_parallel(rates, designs)
    rows = [
        [p, f"{alpha}", *(f"{x:.1%}" for x in row)]
        for (p, alpha), row in zip(designs, found, strict=True)
    ]
    page.table(
        "Covered, and rejected", ["p", "alpha", "a pair", "any", "all", "test rejects"], rows
    )
    unwarned = np.array(
        [row for (p, _), row in zip(designs, found, strict=True) if p <= MOST_CALIBRATED]
    )
    claim = (
        f"up to p = {MOST_CALIBRATED}, above which evsim warns, no interval covers less than 85%"
    )
    page.check(unwarned[:, :3].min() >= 0.85, claim)
    page.finish()


if __name__ == "__main__":
    main()
