"""Draws and probabilities, given that some variables exceed their levels, however rare that is.

A block is a Poisson process of events. Those that lift a given variable over its level are of a few
types, by the set that they lift, and all types and the remaining events are independent. So the
condition only bears on which types are present: together they must cover the given variables. That
is drawn type by type, from a table of the probabilities that the later types cover what is left.
"""

from math import ceil

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import InputError
from evsim.margins.exceeding import SURE, Levels, is_summed, loadings_of, patterns, subsets
from evsim.models.by_faces import EllipticalFamily
from evsim.models.model import Family, Model

#: The table has 4 to the power of their number of entries.
MOST_GIVEN = 10
_DRAWS = 40_000


def probability_given(copula: Model, levels: Levels, least: int, given: Levels) -> float:
    """That at `least` so many of the `levels` are exceeded, given that all of the `given` are."""
    both, size = levels.beside(given), len(levels.rates)
    if is_summed(copula, len(both.rates)):
        probabilities, sets = patterns(copula, both), subsets(len(both.rates))
        is_met, is_enough = sets[:, size:].all(axis=1), sets[:, :size].sum(axis=1) >= least
        # The sums cancel down to this share of their terms, before the errors of l show.
        reach = 1e-3 if isinstance(copula, EllipticalFamily) and len(both.rates) > 3 else 1e-9
        if probabilities[is_met].sum() > reach * both.probabilities.max():
            found = probabilities[is_met & is_enough].sum() / probabilities[is_met].sum()
            return _possible(found, levels, least)
    draws = exponentials_given(copula, given, _DRAWS, np.random.default_rng(0))
    counts = (draws[:, levels.columns] < levels.rates).sum(axis=1)
    return _possible(np.mean(counts >= least), levels, least)


def exponentials_given(copula: Model, given: Levels, n: int, rng: np.random.Generator) -> Array:
    """`n` draws of -log U, in which the `given` levels are exceeded."""
    if len(given.rates) > MOST_GIVEN:
        raise InputError(
            f"{len(given.rates)} given levels are more than the {MOST_GIVEN} that a condition can "
            "hold. Give fewer."
        )
    loadings = loadings_of(copula)
    assert isinstance(copula, Family)
    given = Levels(given.columns, np.minimum(given.rates, SURE))
    types, draws = _Types(loadings, given), _without_exceedance(copula, given, n, rng)
    covered = np.zeros(n, dtype=int)
    for position, lifted in enumerate(types.sets):
        rows = np.flatnonzero(rng.random(n) < types.probability_of_presence(position, covered))
        covered[rows] |= lifted
        # Its events arrive in a unit of time, and the first is known to.
        rate = types.rates[position]
        time = -np.log1p(rng.random(len(rows)) * np.expm1(-rate)) / rate
        while len(rows):
            draws[rows] = np.minimum(draws[rows], types.events(position, len(rows), rng))
            time += rng.standard_exponential(len(rows)) / rate
            rows, time = rows[time < 1], time[time < 1]
    return draws


class _Types:
    """The events that lift some of the `given`. Each of the `sets` is a type, in binary digits.

    An event of a row B of loadings, with a mark g, gives variable j the value g / B_j. The marks
    have rate 1, so a type is some stretches of marks, each of one row.
    """

    def __init__(self, loadings: Array, given: Levels) -> None:
        self._loadings, reaches = loadings, loadings[:, given.columns] * given.rates
        order = np.argsort(-reaches, axis=1)
        self._ends = np.take_along_axis(reaches, order, axis=1)
        self._lengths = -np.diff(self._ends, axis=1, append=0)
        self._set_of_stretch = np.where(self._lengths > 0, (1 << order).cumsum(axis=1), 0)
        rates = np.bincount(self._set_of_stretch.ravel(), self._lengths.ravel())
        self.sets = np.flatnonzero(rates)
        self.rates = rates[self.sets]
        self._probabilities = -np.expm1(-self.rates)
        states = np.arange(2 ** len(given.rates))
        #: By position and by what is covered, the probability that the types from there on cover
        #: the rest.
        self._covering = np.zeros((len(self.sets) + 1, len(states)))
        self._covering[-1, -1] = 1.0
        for position in reversed(range(len(self.sets))):
            later, probability = self._covering[position + 1], self._probabilities[position]
            self._covering[position] = (
                probability * later[states | self.sets[position]] + (1 - probability) * later
            )
        if self._covering[0, 0] < 1e-300:
            raise InputError("The given levels together have probability 0. Give lower or fewer.")

    def probability_of_presence(self, position: int, covered: np.ndarray) -> Array:
        """Of one type, given what the earlier ones have `covered`, and that all will be."""
        with_it = (
            self._probabilities[position]
            * self._covering[position + 1, covered | self.sets[position]]
        )
        return with_it / self._covering[position, covered]

    def events(self, position: int, count: int, rng: np.random.Generator) -> Array:
        """What each of so many events of one type gives every variable."""
        stretches = np.flatnonzero(self._set_of_stretch == self.sets[position])
        lengths = self._lengths.flat[stretches]
        chosen = rng.choice(stretches, count, p=lengths / lengths.sum())
        marks = self._ends.flat[chosen] - self._lengths.flat[chosen] * rng.random(count)
        with np.errstate(divide="ignore", over="ignore"):
            return marks[:, None] / self._loadings[chosen // self._ends.shape[1]]


def _without_exceedance(copula: Family, given: Levels, n: int, rng: np.random.Generator) -> Array:
    """The remaining events, by rejection, in parts of a block so short that a third are kept."""
    z = np.zeros(copula.dim)
    np.maximum.at(z, *given)
    parts, least = ceil(float(copula.stdf(z))), np.full((n, copula.dim), np.inf)
    for _ in range(parts):
        rows = np.arange(n)
        while len(rows):
            draws = parts * copula._exponentials(len(rows), rng)
            is_kept = (draws >= z).all(axis=1)
            least[rows[is_kept]] = np.minimum(least[rows[is_kept]], draws[is_kept])
            rows = rows[~is_kept]
    return least


def _possible(probability: float, levels: Levels, least: int) -> float:
    """No condition makes the likeliest levels together rarer than independence does."""
    return float(np.clip(probability, np.sort(levels.probabilities)[-least:].prod(), 1))
