"""The probability that some variables of a copula exceed, each a level of its own.

A level is given by its rate: -log of the probability that the variable stays below it.
"""

from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import InputError
from evsim.estimators.events import at_least as tail_sums
from evsim.estimators.events import rates_at_least
from evsim.models.by_faces import CLOSED_FORM, EllipticalFamily
from evsim.models.model import Family
from evsim.simplex.points import HasPickands, stdf_of

#: A level of a higher rate is exceeded in all but 2 of a billion blocks, and counts as that one.
SURE = 20.0
#: Up to so many levels, a probability is an exact sum over their subsets.
_MOST_SUMMED = 12
_PATHS = 8192


class Levels(NamedTuple):
    """The column of each level, and its rate. A column may have two."""

    columns: np.ndarray
    rates: Array

    @property
    def probabilities(self) -> Array:
        """That each is exceeded."""
        return -np.expm1(-self.rates)

    def beside(self, other: "Levels") -> "Levels":
        """These, and then the others."""
        return Levels(np.append(self.columns, other.columns), np.append(self.rates, other.rates))


def probability_of(copula: HasPickands, levels: Levels, least: int) -> float:
    """That at `least` so many of the `levels` are exceeded."""
    size = len(levels.rates)
    if least == 1:
        found = float(_any(copula, levels, np.ones((1, size), dtype=bool))[0])
    elif is_summed(copula, size):
        found = float(patterns(copula, levels)[subsets(size).sum(axis=1) >= least].sum())
    else:
        loadings = loadings_of(copula)[:, levels.columns] * np.minimum(levels.rates, SURE)
        found = float(by_events(loadings, [least], np.ones(1))[0, 0])
    return float(np.clip(found, *bounds(levels.probabilities, least)))


def bounds(probabilities: Array, least: int) -> tuple[float, float]:
    """On that probability, under any extreme-value copula, from the levels' own `probabilities`."""
    falling = np.sort(probabilities)[::-1]
    # Of any r exceedances, r - k are among the levels that remain without the k likeliest.
    highest = (tail_sums(falling)[:least] / np.arange(least, 0, -1)).min()
    if least == 1:
        highest = -np.expm1(np.log1p(-np.minimum(falling, 1 - 1e-16)).sum())
    return float(falling[:least].prod()), float(min(highest, 1))


def if_independent(probabilities: Array, least: int) -> float:
    """The same probability, were the variables independent."""
    counts = np.ones(1)
    for probability in probabilities:
        counts = np.convolve(counts, [1 - probability, probability])
    return float(counts[least:].sum())


def is_summed(copula: HasPickands, size: int) -> bool:
    """Whether `patterns` takes so many levels."""
    return size <= (CLOSED_FORM if isinstance(copula, EllipticalFamily) else _MOST_SUMMED)


def subsets(size: int) -> np.ndarray:
    """A row for each: the binary digits of its number, from the lowest."""
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(bool)


def patterns(copula: HasPickands, levels: Levels) -> Array:
    """For each of the `subsets`, the probability that just those levels are exceeded.

    That only levels of a subset are exceeded has the probability 1 less that of any of the others.
    Differences along each axis turn "only" into "just", and cancel the 1, which would cost digits.
    """
    size = len(levels.rates)
    found = -np.append(_any(copula, levels, ~subsets(size)[:-1]), 0).reshape((2,) * size)
    for axis in range(size):
        found = np.diff(found, axis=axis, prepend=0)
    found.flat[0] += 1
    return found.ravel()


def loadings_of(copula: HasPickands) -> Array:
    """A row for each kind of event, with how far it lifts each variable."""
    if not isinstance(copula, Family):
        raise InputError(
            f"This probability needs a spectral measure, which a {type(copula).__name__} lacks. "
            "Pass evsim.project of it."
        )
    return copula._loadings()


def by_events(loadings: Array, least: list[int], rates: Array) -> Array:
    """For each of the `rates`, which all columns share, and each r in `least`.

    The events that lift any variable over its level are Poisson in number. The probability that one
    of them lifts r variables is exact; that several do so only together is simulated, on a fixed
    seed.
    """
    from scipy.special import gammaln, xlogy

    rng, tops, wanted = np.random.default_rng(0), loadings.max(axis=1), np.array(least)
    rates = rates[:, None]
    found, mean = -np.expm1(-rates * rates_at_least(loadings)[wanted - 1]), rates * tops.sum()
    lifted = np.zeros((_PATHS, loadings.shape[1]), dtype=bool)
    most_by_one = np.zeros(_PATHS, dtype=int)

    def share_of_at_least(counts: np.ndarray) -> Array:
        return tail_sums(np.bincount(counts, minlength=loadings.shape[1] + 1))[wanted] / _PATHS

    for events in range(1, int(mean.max() + 8 * np.sqrt(mean.max())) + 12):
        sources = rng.choice(len(tops), _PATHS, p=tops / tops.sum())
        is_over = loadings[sources] > (tops[sources] * rng.random(_PATHS))[:, None]
        lifted |= is_over
        most_by_one = np.maximum(most_by_one, is_over.sum(axis=1))
        together = share_of_at_least(lifted.sum(axis=1)) - share_of_at_least(most_by_one)
        found += np.exp(xlogy(events, mean) - mean - gammaln(events + 1)) * together
    return np.minimum(found, 1.0)


def _any(copula: HasPickands, levels: Levels, sets: np.ndarray) -> Array:
    """For each of some `sets` of levels, the probability that any is exceeded."""
    z = np.zeros((len(sets), copula.dim))
    for column, rate, is_member in zip(*levels, sets.T, strict=True):
        z[:, column] = np.maximum(z[:, column], min(rate, 2 * SURE) * is_member)
    return -np.expm1(-stdf_of(copula, z))
