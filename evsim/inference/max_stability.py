"""Do the data come from an extreme-value copula at all?

Two statistics answer. For every such copula, W = C(U, V) has 8 E W - 9 E W^2 = 1 (Ghoudi, Khoudraji
and Rivest 1998; Ben Ghorbal, Genest and Nešlehová 2009); its estimate, averaged over the pairs, has
the more power against Gaussian and Clayton copulas. The distance between the empirical and the
fitted copula has more against Frank's, but only with few variables.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed
from evsim.compiled import kernel
from evsim.estimators.ranks import ranked, share_below
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.inference.bootstrap import Bootstrap, Options, Resamples
from evsim.models.model import Model

_MOST_POINTS = 1000
#: Pairs times rows in one statistic. Beyond it, an even spread of the pairs stands for all.
_MOST_WORK = 200_000
#: Over many pairs, all that is left of the moments' noise is from the few events that all share.
#: Near independence a sample may lack those, and then so do its resamples. So the null distribution
#: is kept as wide as it is for this many pairs.
_MOST_COUNTED = 45
#: The test takes the least of three p-values: the distance's, and these multiples of those of high
#: and of low moments. The moments are high where the upper tail is too thin, the usual departure.
#: The multiples are not whole, so that two resamples seldom tie.
_HANDICAPS = (1.51, 6.02)


@dataclass(frozen=True)
class MaxStabilityTest:
    """A small `pvalue` says that no extreme-value copula describes the data.

    Attributes
    ----------
    statistic : float
        The Cramér-von Mises distance between the empirical and the fitted copula, over the complete
        rows; 0 if there are none.
    pvalue : float
        Of both statistics together, or of Kendall's moments alone if the distance has none.
    distance_pvalue : float or None
        Of `statistic` alone, if the resamples were projected.
    kendall, kendall_pvalue : float
        The mean over the pairs of -1 + 8 E W - 9 E W^2, and its two-sided p-value.
    """

    statistic: float
    pvalue: float
    distance_pvalue: float | None = None
    kendall: float | None = None
    kendall_pvalue: float | None = None


def max_stability_test(
    data: ArrayLike,
    *,
    method: AnyMethod = DEFAULT,
    resamples: int = 1000,
    rng: Seed = None,
    m: int | str | None = None,
    ties: str = "average",
    progress: bool = False,
    incomplete: str | None = None,
    detrend: bool = False,
) -> MaxStabilityTest:
    """Test that the copula of `data` is max-stable.

    The null distribution comes from a parametric bootstrap with the data's pattern of ties and
    gaps. The arguments are those of `confidence_band`.
    """
    options = Options(
        method,
        resamples,
        rng,
        m,
        ties=ties,
        incomplete=incomplete,
        detrend=detrend,
        progress=progress,
    )
    bootstrap = Bootstrap(data, options)
    return outcome(bootstrap, *bootstrap.run(statistics))


def statistics(batch: Resamples) -> Array:
    """For each sample, Kendall's moments, the distance if it was projected, and more variance."""
    distances = np.zeros(len(batch.u))
    if fits := batch.fits:
        distances[:] = [distance(u, fits.model(row)) for row, u in enumerate(batch.u)]
    moments, shortfall = _pooled(batch.u)
    return np.column_stack([moments, distances, shortfall])


def outcome(bootstrap: Bootstrap, resampled: Array) -> MaxStabilityTest:
    """The test, from the resamples' `statistics`."""
    complete = bootstrap.u[~np.isnan(bootstrap.u).any(axis=1)]
    apart = distance(complete, bootstrap.fit) if len(complete) else 0.0
    kendall = float(kendall_moments(bootstrap.u[None])[0])
    # The data come first among their resamples. Ties move the moments' mean away from 0.
    middle, variance = resampled[:, 0].mean(), resampled[:, 0].var() + 1e-300
    widening = np.sqrt(1 + resampled[:, 2].mean() / variance)
    moments = np.append(kendall, middle + widening * (resampled[:, 0] - middle))
    by_moments = float(tail_shares(np.abs(moments - moments.mean()))[0])
    weighted = [_HANDICAPS[0] * tail_shares(moments), _HANDICAPS[1] * tail_shares(-moments)]
    by_distance = None
    if bootstrap.projects:
        weighted.append(tail_shares(np.append(apart, resampled[:, 1])))
        by_distance = float(weighted[-1][0])
    together = float(tail_shares(1 / np.min(weighted, axis=0))[0])
    return MaxStabilityTest(apart, together, by_distance, kendall, by_moments)


def tail_shares(values: Array) -> Array:
    """For each value, the share of all that are as large, up to rounding."""
    lower = np.searchsorted(np.sort(values), values - 1e-9 * np.abs(values) - 1e-14)
    return (len(values) - lower) / len(values)


def distance(u: Array, fit: Model) -> float:
    """n times the mean of (empirical copula - fitted copula)^2 over the pseudo-observations."""
    at = u[np.lexsort(u.T)][:: -(-len(u) // _MOST_POINTS)]
    gaps = share_below(u[None], at[None])[0] - fit.cdf(at)
    return float(len(u) * np.mean(gaps**2))


def kendall_moments(u: Array) -> Array:
    """The unbiased estimate of -1 + 8 E W - 9 E W^2 in each sample, pooled over pairs."""
    return _pooled(u)[0]


def _pooled(u: Array) -> tuple[Array, Array]:
    """The moments, and the variance that their mean loses by having over `_MOST_COUNTED` pairs."""
    _, n, dim = u.shape
    pairs = np.transpose(np.triu_indices(dim, 1))
    pairs = pairs[
        np.linspace(0, len(pairs) - 1, min(len(pairs), max(dim, _MOST_WORK // n)), dtype=int)
    ]
    # Ranks by the first of the tied places, so that strictly smaller values have smaller ranks.
    ranks = np.nan_to_num(
        n - np.rint(ranked(-u, "max").u * (np.isfinite(u).sum(axis=1, keepdims=True) + 1)), nan=-1
    )
    ranks = np.array(ranks.mT, dtype=np.int32, order="C")
    found, tree = np.zeros((len(u), 2)), np.empty(n + 1, dtype=np.int32)
    _pool_moments(ranks, np.argsort(ranks), pairs, tree, found)
    means, squares = found.T
    return means, np.maximum(squares - means**2, 0) * max(0, 1 / _MOST_COUNTED - 1 / len(pairs))


@kernel
def _pool_moments(
    ranks: np.ndarray, order: np.ndarray, pairs: np.ndarray, tree: np.ndarray, found: Array
) -> None:
    """Sweep along one column, and count the rows that are lower in both with a Fenwick tree."""
    n = ranks.shape[2]
    for b in range(len(ranks)):
        total = squares = weight = 0.0
        for pair in pairs:
            x, y, rows = ranks[b, pair[0]], ranks[b, pair[1]], order[b, pair[0]]
            for node in range(n + 1):
                tree[node] = 0
            size, entered, singles, doubles = 0.0, 0, 0.0, 0.0
            for row in rows:
                if x[row] < 0 or y[row] < 0:
                    continue
                while x[rows[entered]] < x[row]:
                    node = y[rows[entered]] + 1 if x[rows[entered]] >= 0 else 0
                    while 0 < node <= n:
                        tree[node] += 1
                        node += node & -node
                    entered += 1
                lower, node = 0, y[row]
                while node > 0:
                    lower += tree[node]
                    node -= node & -node
                size, singles, doubles = size + 1, singles + lower, doubles + lower * (lower - 1.0)
            if size > 2:
                term = (8 * singles - 9 * doubles / (size - 2)) / (size - 1) - size
                total, squares, weight = total + term, squares + term**2 / size, weight + size
        found[b, 0], found[b, 1] = total / max(weight, 1.0), squares / max(weight, 1.0)
