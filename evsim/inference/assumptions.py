"""Do the data come from an extreme-value copula at all?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from evsim.checks import Array, Seed
from evsim.estimators.ranks import share_below
from evsim.estimators.registry import DEFAULT
from evsim.inference.bootstrap import Bootstrap

#: Warnings are given at this level of significance.
SIGNIFICANCE = 0.05
_MOST_POINTS = 1000


@dataclass(frozen=True)
class MaxStabilityTest:
    """A small `pvalue` says that no extreme-value copula describes the data."""

    statistic: float
    pvalue: float


def max_stability_test(
    data: Any,
    *,
    method: Any = DEFAULT,
    resamples: int = 1000,
    rng: Seed = None,
    m: int | None = None,
    ties: str = "average",
    progress: bool = False,
) -> MaxStabilityTest:
    """Test that the copula of `data` is max-stable.

    The statistic is the Cramér-von Mises distance between the empirical copula and the fitted one.
    Its null distribution comes from a parametric bootstrap with the data's pattern of ties. The
    arguments are those of `confidence_band`.
    """
    bootstrap = Bootstrap(data, method, resamples, rng, m, ties=ties, progress=progress)
    (distances,) = bootstrap.run(lambda resample: distance(resample.u, resample.stdf))
    return outcome(bootstrap, distances)


def distance(u: Array, stdf: Callable[[Array], Array]) -> float:
    """n times the mean of (empirical copula - fitted copula)^2 over the pseudo-observations."""
    at = u[np.lexsort(u.T)][:: -(-len(u) // _MOST_POINTS)]
    gaps = share_below(u[None], at[None])[0] - np.exp(-stdf(-np.log(at)))
    return float(len(u) * np.mean(gaps**2))


def outcome(bootstrap: Bootstrap, distances: Array) -> MaxStabilityTest:
    """The test, from the resamples' `distances`. One that is equal up to rounding counts."""
    observed = distance(bootstrap.u, bootstrap.fit.stdf)
    as_far = int((distances >= observed * (1 - 1e-9)).sum())
    return MaxStabilityTest(observed, (1 + as_far) / (1 + len(distances)))


def negative_dependence(correlations: Sequence[tuple[str, str, float, int]]) -> list[str]:
    """A warning if a pair (name, name, Spearman's rho, n) is clearly negatively dependent."""
    limit = NormalDist().inv_cdf(SIGNIFICANCE / max(1, len(correlations)))
    found = [
        f"{first} and {second} (Spearman's rho {rho:.2f})"
        for first, second, rho, n in correlations
        if rho * np.sqrt(n - 1) < limit
    ]
    if not found:
        return []
    return [
        f"Negative dependence: {'; '.join(found[:5])}{'; ...' * (len(found) > 5)}. No "
        "extreme-value copula has that, so the fit is independence at best. Check for a column of "
        "minima."
    ]
