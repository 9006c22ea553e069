"""Do the data come from an extreme-value copula at all?

Two statistics answer. For every such copula, W = C(U, V) has 8 E W - 9 E W^2 = 1 (Ghoudi, Khoudraji
and Rivest 1998; Ben Ghorbal, Genest and Nešlehová 2009); its estimate, averaged over the pairs, has
the more power against Clayton copulas. The distance between the empirical copula and the pilot's,
threshold by threshold, has more against Frank's, but only with few variables.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed, frozen
from evsim._utils.compiled import kernel
from evsim.errors import warn_of
from evsim.estimators.batch import Pilots
from evsim.estimators.ranks import share_below
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.inference.bootstrap import Bootstrap, Statistic, recipe_for, tail_shares
from evsim.models.logistic import Logistic

#: `MaxStabilityTest.statistic` is a mean over at most so many rows.
_MOST_ROWS = 1000
#: The copulas are compared at so many thresholds, and at so many points on each.
_THRESHOLDS, _POINTS_A_THRESHOLD = 8, 32
#: With more variables, hardly a row lies below another, and the distance has no power.
_MOST_VARIABLES = 4
#: Pairs times rows in one statistic. Beyond it, an even spread of the pairs stands for all.
_MOST_WORK = 200_000
#: Over many pairs, all that is left of the moments' noise is from the few events that all share.
#: Near independence a sample may lack those, and then so do its resamples. So the null distribution
#: is kept as wide as it is for this many pairs.
_MOST_COUNTED = 20
#: Ties move the moments' mean away from 0, by an amount that depends on the copula. This share of
#: the resamples' shift counts as a further standard deviation.
_UNCERTAIN_SHIFT = 0.03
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
        Of the distance between the empirical copula and the pilot's, threshold by threshold. It is
        None above four variables, with gaps, and with ties that count as intervals.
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
    ties: str | None = None,
    progress: bool = False,
    incomplete: str | None = None,
    detrend: bool = False,
) -> MaxStabilityTest:
    r"""Test that block maxima have an extreme-value copula, which is to say a max-stable one.

    The null distribution comes from samples of the fit, with the data's pattern of ties and gaps.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        One row a block.
    method, resamples, rng, m, ties, progress, incomplete, detrend
        As in `analyse`.

    Returns
    -------
    MaxStabilityTest
        A small `pvalue` says that no extreme-value copula describes the data.

    See Also
    --------
    goodness_of_fit : Tests one family among the extreme-value copulas.
    diagnose : All checks of the assumptions.

    Notes
    -----
    Two statistics are combined, by the smaller of their weighted p-values. The first is that of
    Ghoudi, Khoudraji and Rivest, averaged over the pairs: for every extreme-value copula, W = C(U,
    V) has

    .. math::

        8 \, E W - 9 \, E W^2 = 1.

    The second is the distance between the empirical copula and that of the estimate of A. It counts
    for up to four variables, without gaps or heavy ties.

    References
    ----------
    - Ben Ghorbal, Genest and Nešlehová (2009). On the Ghoudi, Khoudraji, and Rivest test for
      extreme-value dependence. Canadian Journal of Statistics 37, 534-552.

    Examples
    --------
    >>> import evsim
    >>> x = evsim.OuterPowerClayton(theta=2, beta=1).sample(200, rng=0)
    >>> evsim.max_stability_test(x, resamples=99, rng=0).pvalue < 0.05
    True
    """
    recipe = recipe_for(method, incomplete, m=m, ties=ties, detrend=detrend)
    bootstrap = Bootstrap(data, recipe, resamples, rng, progress)
    warn_of(bootstrap.warnings)
    return outcome(bootstrap, *bootstrap.run(statistics(bootstrap)))


def statistics(bootstrap: Bootstrap) -> Statistic:
    """For each sample: Kendall's moments, more variance for those, and perhaps `_by_threshold`."""
    observed, dim = bootstrap.observed, bootstrap.u.shape[1]
    if dim > _MOST_VARIABLES or observed.has_gaps or observed.ties.are_intervals:
        return _moments
    return _moments_and_distance


def _moments(pilots: Pilots) -> Array:
    return np.column_stack(kendall_moments(pilots.batch.x))


def _moments_and_distance(pilots: Pilots) -> Array:
    return np.hstack([_moments(pilots), _by_threshold(pilots)])


def outcome(bootstrap: Bootstrap, values: Array) -> MaxStabilityTest:
    """The test, from the `statistics` of the data and of the resamples."""
    complete = bootstrap.u[~np.isnan(bootstrap.u).any(axis=1)]
    apart = _distance(complete, bootstrap.fit.cdf) if len(complete) else 0.0
    kendall, resampled = float(values[0, 0]), values[1:, 0]
    middle, variance = resampled.mean(), resampled.var() + 1e-300
    widening = np.sqrt(1 + (values[1:, 1].mean() + (_UNCERTAIN_SHIFT * middle) ** 2) / variance)
    moments = np.append(kendall, middle + widening * (resampled - middle))
    by_moments = float(tail_shares(np.abs(moments - moments.mean()))[0])
    weighted = [_HANDICAPS[0] * tail_shares(moments), _HANDICAPS[1] * tail_shares(-moments)]
    by_distance = None
    if values.shape[1] > 2:
        by_threshold = values[:, 2:]
        scores = (by_threshold - by_threshold.mean(axis=0)) / (by_threshold.std(axis=0) + 1e-9)
        weighted.append(tail_shares((scores**2).mean(axis=1)))
        by_distance = float(weighted[-1][0])
    together = float(tail_shares(1 / np.min(weighted, axis=0))[0])
    return MaxStabilityTest(apart, together, by_distance, kendall, by_moments)


def _by_threshold(pilots: Pilots) -> Array:
    """For each sample, the empirical copula less the pilot's, on average at each threshold.

    The points are fixed. The rows themselves would not do: under a common shock they crowd on a
    kink of the copula, where the empirical one errs more than in samples from any smoother fit.
    """
    points = _points(pilots.dim)
    total = -np.log(points).sum(axis=1)
    w = -np.log(points) / total[:, None]
    piloted = np.exp(-total * np.clip(pilots.at(w), w.max(axis=1), 1))
    # Single precision tells all ranks apart, and is compared twice as fast.
    same_for_all = np.broadcast_to(points.astype(np.float32), (pilots.size, *points.shape))
    empirical = share_below(pilots.batch.x.astype(np.float32), same_for_all)
    return (empirical - piloted).reshape(pilots.size, _THRESHOLDS, -1).mean(axis=2)


@cache
def _points(dim: int) -> Array:
    """They lie where moderately dependent data do, in the order of their coordinates' product."""
    points = Logistic(0.5, dim).sample(_THRESHOLDS * _POINTS_A_THRESHOLD, rng=0)
    return frozen(points[np.argsort(points.prod(axis=1))])


def _distance(u: Array, cdf: Callable[[Array], Array]) -> float:
    """n times the mean of (empirical copula - `cdf`)^2, over an even spread of the rows of `u`."""
    spread = np.linspace(0, len(u) - 1, min(len(u), _MOST_ROWS)).round().astype(int)
    at = u[np.lexsort(u.T)[spread]]
    return float(len(u) * np.mean((share_below(u[None], at[None])[0] - cdf(at)) ** 2))


def kendall_moments(u: Array) -> tuple[Array, Array]:
    """The unbiased estimate of -1 + 8 E W - 9 E W^2 in each sample of ranks, pooled over pairs.

    Beside it is the variance that this mean loses by having over `_MOST_COUNTED` pairs.
    """
    _, n, dim = u.shape
    pairs = np.transpose(np.triu_indices(dim, 1))
    pairs = pairs[
        np.linspace(0, len(pairs) - 1, min(len(pairs), max(dim, _MOST_WORK // n)), dtype=int)
    ]
    # Whole numbers from 0, which keep both the order and the ties; -1 for a gap.
    positions = u * (np.isfinite(u).sum(axis=1, keepdims=True) + 1)
    ranks = np.fmax(np.floor(positions + 0.25) - 1, -1)
    ranks = np.array(ranks.mT, dtype=np.int32, order="C")
    order = np.argsort(ranks.astype(np.min_scalar_type(-n)), kind="stable")  # by radix, if short
    found, tree = np.zeros((len(u), 2)), np.empty(n + 1, dtype=np.int32)
    _pool_moments(ranks, order, pairs, tree, found)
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
