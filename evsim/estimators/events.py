"""How often one event is extreme at k of the p variables, estimated from counts in the rows.

Above any threshold, a max-stable vector is a Poisson number of events, and each lifts some of the
variables over it. Let q_k be the rate of the events that lift exactly k. Then at least r variables
exceed their T-block levels in about (q_r + ... + q_p) / T of the blocks. A loss on l hardly sees
these rates, which are differences of l of high order. But each row shows how many variables are
above a threshold. If events lift their variables at random, that count is a Markov chain in the
number of events, and the rates have a likelihood.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from evsim._utils.checks import Array, frozen

_THRESHOLDS = 8
#: The lowest threshold is exceeded by this share of 50 rows. Low thresholds show a rare common
#: shock, which ranks blur at high ones. But there the events overlap, and not quite at random, so
#: the share falls as this power of n.
_LOWEST_SHARE, _FALL = 0.7, 0.2
#: Ties may make a column exceed a threshold more or less often than the others. Beyond this factor,
#: it counts as missing at that threshold.
_UNEVEN = 1.5
#: The weights of two rows of the least squares: of the margins, and, times their variance, of the
#: pairs. With less of the second, independent groups get events in common.
_HEAVY, _HOLD = 1000.0, 22.0
_MOST_STEPS, _MOST_HALVINGS = 30, 8
#: A step that gains less than this in the log likelihood of a row at a threshold is the last.
_NEGLIGIBLE = 1e-4


def event_rates(u: Array, pairs: Array | None = None, n: int | None = None) -> Array:
    """q_1, ..., q_p, from pseudo-observations (n, p). Those of (batch, n, p) are taken together.

    `pairs` are extremal coefficients that are known. The more those differ, the less events lift
    their variables at random, and the more closely the rates are held to their mean. If the rows
    stand for a longer record, its `n` sets the thresholds.

    Each step of the search solves a non-negative least squares problem.
    """
    from scipy.optimize import nnls

    counts, dim = _Counts.of(u, n or u.shape[-2]), u.shape[-1]
    sizes = np.arange(1.0, dim + 1)
    rates = dim * sizes**-2 / (1 / sizes).sum()
    if counts is None:
        return rates
    # Linear in the rates: how often a given variable is lifted, which is 1, and a given pair.
    alone, together = sizes / dim, sizes * (sizes - 1) / (dim * (dim - 1))
    shared, hold = 0.0, 0.0
    if pairs is not None:
        shared = max(2 - pairs.mean(), 0)
        hold = _HOLD * pairs.var() / (shared + 0.1)

    def objective(rates: Array, pmfs: Array) -> float:
        return counts.likelihood(pmfs) - (hold * (together @ rates - shared)) ** 2 / 2

    root, pmfs = np.sqrt(counts.shares), count_pmfs(rates, counts.times)
    for _ in range(_MOST_STEPS):
        scores, before = counts.scores(pmfs), objective(rates, pmfs)
        system = np.vstack([root[:, None] * scores, _HEAVY * alone, hold * together])
        wanted = np.append(root * (scores @ rates + 1), [_HEAVY, hold * shared])
        best = nnls(system, wanted, maxiter=100 * dim)[0]
        step = best / (best @ alone) - rates
        for _ in range(_MOST_HALVINGS):
            pmfs = count_pmfs(rates + step, counts.times)
            if (gain := objective(rates + step, pmfs) - before) > 0:
                rates = rates + step
                break
            step /= 2
        if gain < _NEGLIGIBLE:
            break
    return rates


def at_least(rates: np.ndarray) -> Array:
    """From the rates of exactly k, or a distribution of counts, to those of at least k."""
    return rates[..., ::-1].cumsum(axis=-1)[..., ::-1]


def rates_at_least(loadings: Array) -> Array:
    """The same of a model: the sum over its atoms of their r-th largest loading."""
    return np.sort(loadings, axis=1)[:, ::-1].sum(axis=0)


def count_pmfs(rates: Array, times: Array) -> Array:
    """The probabilities that 0, ..., p variables exceed u, with a row for each time -log u."""
    dim, means = len(rates), rates.sum() * times[:, None]
    one_event = (rates / rates.sum() @ _jumps(dim)).reshape(dim + 1, dim + 1)
    most = int(means.max() + 6 * np.sqrt(means.max())) + 6
    after = np.eye(most + 1, dim + 1)
    for events in range(most):
        after[events + 1] = after[events] @ one_event
    log_poisson = np.log(means / np.arange(1, most + 1)).cumsum(axis=1) - means
    return np.exp(np.hstack([-means, log_poisson])) @ after


@dataclass(frozen=True)
class _Counts:
    """The different things that a row shows at a threshold: so many exceed, of so many observed."""

    #: Of each threshold, -log of the share of values below it.
    times: Array
    #: For each thing shown: its threshold, its frequency, and its probability given that 0, ..., p
    #: exceed.
    thresholds: np.ndarray
    shares: Array
    given: Array

    @classmethod
    def of(cls, u: Array, n: int) -> "_Counts | None":
        """None if no threshold has values on both sides."""
        dim, times, tallies = u.shape[-1], list[float](), []
        u, lowest = u.reshape(-1, dim), min(_LOWEST_SHARE * (50 / n) ** _FALL, 0.8)
        is_seen = np.isfinite(u)
        for share in np.linspace(0, lowest, _THRESHOLDS + 1)[1:]:
            is_above = u > 1 - share + 1e-9
            actual = is_above.sum(axis=0) / np.maximum(is_seen.sum(axis=0), 1)
            usual = np.sort(actual)[dim // 2]
            is_used = (usual / _UNEVEN < actual) & (actual < min(usual * _UNEVEN, 1))
            if is_used.sum() > 1:
                above, seen = (each[:, is_used].sum(axis=1) for each in (is_above, is_seen))
                tally = np.bincount(seen * (dim + 1) + above, minlength=(dim + 1) ** 2)
                tallies.append(tally.reshape(dim + 1, dim + 1))
                times.append(-np.log1p(-above.sum() / seen.sum()))
        if not times:
            return None
        table = np.array(tallies)
        thresholds, seen, above = np.nonzero(table)
        repeats = table[thresholds, seen, above]
        given = _hypergeometric(above[:, None], np.arange(dim + 1), seen[:, None], dim)
        return cls(np.array(times), thresholds, repeats / repeats.sum(), given)

    def likelihood(self, pmfs: Array) -> float:
        """The mean of the logarithms."""
        return float(self.shares @ np.log(self._probabilities(pmfs)))

    def scores(self, pmfs: Array) -> Array:
        """The derivatives of those logarithms by the rates: what one more event would do."""
        dim = pmfs.shape[1] - 1
        changes = pmfs @ _jumps(dim).reshape(dim, dim + 1, dim + 1) - pmfs
        slopes = [
            time * self.given[self.thresholds == threshold] @ changes[:, threshold].T
            for threshold, time in enumerate(self.times)
        ]
        return np.vstack(slopes) / self._probabilities(pmfs)[:, None]

    def _probabilities(self, pmfs: Array) -> Array:
        return (self.given * pmfs[self.thresholds]).sum(axis=1) + 1e-12


@lru_cache(maxsize=4)
def _jumps(dim: int) -> Array:
    """For each size of event, the flattened matrix of the count after it, given that before."""
    size, before, after = np.ogrid[1 : dim + 1, : dim + 1, : dim + 1]
    return frozen(_hypergeometric(after - before, dim - before, size, dim).reshape(dim, -1))


def _hypergeometric(hits: np.ndarray, marked: np.ndarray, drawn: np.ndarray, dim: int) -> Array:
    """The hypergeometric probability of `hits` among `drawn` of `dim`, with some `marked`."""
    ways = _binomials(dim)
    return ways[marked, hits] * ways[dim - marked, drawn - hits] / ways[dim, drawn]


@lru_cache(maxsize=4)
def _binomials(dim: int) -> Array:
    """Pascal's triangle, with enough zeros on its right that negative indices find one."""
    ways = np.zeros((dim + 1, 2 * dim + 2))
    ways[:, 0] = 1
    for row in range(dim):
        ways[row + 1, 1:] = ways[row, 1:] + ways[row, :-1]
    return frozen(ways)
