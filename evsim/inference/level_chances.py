"""Chances of levels in units, with limits that carry the margins' and the copula's uncertainty.

Each source of error moves the chance on its own: the margins of the levels that are asked about,
all to their limits at once; those of the given levels; and the copula. The moves are added as
independent errors of the chance's logarithm; for a conditional chance, which may be near 1, of the
arcsine of its root.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from evsim.checks import Array
from evsim.errors import some
from evsim.inference.bootstrap import Bootstrap, fewest_resamples, pilot_stdf
from evsim.inference.chance_limits import chance_limits
from evsim.interval import Interval
from evsim.margins.conditional import chance_given
from evsim.margins.exceeding import SURE, Levels, bounds, chance_of, if_independent
from evsim.margins.gev import GEV
from evsim.margins.joint import Joint
from evsim.margins.law import rate_of_period

#: A conditional chance is as uncertain as a share of so many times the rows that bear on it.
_TELLING_ROWS = 0.4
#: A given level is at least this likely at its lower limit, which may be 0.
_LEAST_GIVEN = 1e-6
_RESAMPLES = 199
#: The first stands for a rate of 0, and a chance below the second is 0 but for that and rounding.
_NEVER, _NONE = 1e-300, 1e-200
#: A level beyond the end of its fitted law is answered if the record allows it this chance.
_ALLOWED = 1e-4


class Question(NamedTuple):
    """Whether `at_least` so many `levels` are exceeded, where all of the `given` are."""

    levels: dict[str, float]
    at_least: int
    given: dict[str, float]

    @property
    def names(self) -> set[str]:
        """Of all the variables that it bears on."""
        return {*self.levels, *self.given}


class LevelChance(NamedTuple):
    """The chance in one block that `at_least` so many `levels` are exceeded, if the `given` are."""

    levels: dict[str, float]
    at_least: int
    given: dict[str, float]
    chance: Interval
    if_independent: float
    minima: bool = False

    @property
    def return_period(self) -> Interval:
        """In blocks; with a condition, in blocks that meet it."""
        estimate, longest, shortest = (1 / x if x else np.inf for x in self.chance)
        return Interval(estimate, shortest, longest)

    @property
    def event(self) -> str:
        """Such as "dover > 4.5 and harwich > 3.5"."""
        sign = "<" if self.minima else ">"
        own, given = (
            [f"{n} {sign} {x:g}" for n, x in d.items()] for d in (self.levels, self.given)
        )
        if self.at_least in (1, len(own)) and len(own) <= 3:
            words = (" or " if self.at_least == 1 else " and ").join(own)
        else:
            count = {1: "any", len(own): "all"}.get(self.at_least, f"at least {self.at_least}")
            words = f"{count} of {len(own)} levels"
        return f"{words}, given {some(given, ' and ', most=3)}" if given else words


def questions_about(
    levels: dict[str, float],
    wanted: dict[str, float],
    given: dict[str, float],
    least: Sequence[int],
) -> list[Question]:
    """Each level alone; any, all and at `least` so many together; and that under the condition."""

    def counts(size: int) -> list[int]:
        return sorted({1, size, *(int(r) for r in least if r < size)})

    alone = dict.fromkeys([*levels.items(), *given.items()])
    questions = [Question({name: x}, 1, {}) for name, x in alone]
    if len(levels) > 1:
        questions += [Question(levels, r, {}) for r in counts(len(levels))]
    if given:
        questions += [Question(wanted, r, given) for r in counts(len(wanted))]
    return questions


def level_chances(
    questions: list[Question],
    laws: Mapping[str, GEV],
    joint: Joint | None,
    bootstrap: Bootstrap,
    level: float,
) -> list[LevelChance]:
    """A single level needs no `joint` law."""
    found, copula = [], _CopulaLimits(bootstrap, level)
    for question in questions:
        wanted, given = (_rates(laws, each, level) for each in (question.levels, question.given))
        chances = -np.expm1(-wanted)
        if len(question.levels) == 1 and not question.given:
            interval = Interval(*chances[:, 0].tolist())
        elif joint is None:
            continue
        else:
            interval = _interval(question, wanted, given, joint, copula)
        apart = if_independent(chances[0], question.at_least)
        found.append(LevelChance(*question, interval, apart, laws[min(question.levels)].minima))
    return found


def _rates(laws: Mapping[str, GEV], levels: dict[str, float], level: float) -> Array:
    """Three rows: the levels' rates, their lower limits, and their upper ones."""
    rates = np.empty((3, len(levels)))
    for j, (name, x) in enumerate(levels.items()):
        rate, (lower, upper) = laws[name]._rate(x), laws[name]._rate_limits(x, level)
        if upper < _ALLOWED or np.isinf(rate):
            laws[name]._checked_rate(x, name)
        rates[:, j] = [rate, np.minimum(lower, rate), np.maximum(upper, rate)]
    return np.minimum(rates, 2 * SURE)


def _interval(
    question: Question, wanted: Array, given: Array, joint: Joint, copula: "_CopulaLimits"
) -> Interval:
    own = Levels(np.array([*map(joint.columns.index, question.levels)]), wanted[0])
    known = joint._levels(question.given)

    def chance(rates: Array, given_rates: Array) -> float:
        levels = own._replace(rates=np.maximum(rates, _NEVER))
        if not question.given:
            return chance_of(joint.copula, levels, question.at_least)
        condition = known._replace(rates=given_rates)
        return chance_given(joint.copula, levels, question.at_least, condition)

    estimate = chance(wanted[0], given[0])
    moves = [[chance(wanted[1], given[0]), chance(wanted[2], given[0])]]
    if question.given:
        rarest = np.maximum(given[1], np.minimum(given[0], _LEAST_GIVEN))
        moves.append(sorted([chance(wanted[0], rarest), chance(wanted[0], given[2])]))
        moves.append(copula.of_conditional(joint, own, question.at_least, known, estimate))
        angles = _added(np.arcsin(np.sqrt(estimate)), np.arcsin(np.sqrt(np.clip(moves, 0, 1))))
        lower, upper = np.sin(angles.clip(0, np.pi / 2)) ** 2
    else:
        moves.append(copula.of_chance(joint, own, question.at_least, estimate))
        logs = _added(np.log(max(estimate, _NEVER)), np.log(np.maximum(moves, _NEVER)))
        # However the variables depend, their margins allow no more.
        highest = bounds(-np.expm1(-wanted[2]), question.at_least)[1]
        lower, upper = np.minimum(np.exp(logs.clip(max=0)), highest)
    estimate, lower = (x if x > _NONE else 0.0 for x in (estimate, float(lower)))
    return Interval(estimate, min(lower, estimate), max(float(upper), estimate))


def _added(centre: float, moves: Array) -> Array:
    """The two limits, from a row of them for each independent error."""
    down, up = (moves - centre).T
    return centre + np.array([-np.linalg.norm(down.clip(max=0)), np.linalg.norm(up.clip(min=0))])


class _CopulaLimits:
    """Limits from the copula alone.

    `chance_limits` has them where all levels are equally rare. They lie some share of the way from
    the estimate to what any copula allows, and those shares are carried over to unequal levels.
    """

    def __init__(self, bootstrap: Bootstrap, level: float) -> None:
        self._bootstrap, self._level = bootstrap, level
        self._tables: dict[tuple[bytes, float], Array] = {}

    def of_chance(self, joint: Joint, levels: Levels, least: int, estimate: float) -> list[float]:
        down, up = self._shares(joint, levels, least)
        lowest, highest = bounds(levels.chances, least)
        return [estimate - down * (estimate - lowest), estimate + up * (highest - estimate)]

    def of_conditional(
        self, joint: Joint, levels: Levels, least: int, given: Levels, estimate: float
    ) -> list[float]:
        """They also take in Wilson's limits for a share of the rows that meet the condition."""
        both = levels.beside(given)
        if (size := len(set(both.columns))) == 1:
            return [estimate, estimate]
        down, up = self._shares(joint, both, min(least + len(given.rates), size))
        is_seen = np.isfinite(self._bootstrap.u[:, self._places(joint)])
        rows = (
            is_seen[:, given.columns].all(axis=1) @ is_seen[:, levels.columns].astype(float)
        ).mean()
        together = chance_of(joint.copula, given, len(given.rates)) / given.chances.min()
        lower, upper = _wilson(estimate, _TELLING_ROWS * rows * together, self._level)
        return [min(lower, estimate * (1 - down)), max(upper, estimate + up * (1 - estimate))]

    def _shares(self, joint: Joint, levels: Levels, least: int) -> tuple[float, float]:
        columns = np.unique(levels.columns)
        period = float(1 / np.clip(np.median(levels.chances), 1e-4, 0.5))
        alike = Levels(columns, np.full(len(columns), rate_of_period(period)))
        _, lower, upper = self._table(self._places(joint)[columns], period)[least - 1]
        estimate, (lowest, highest) = (
            chance_of(joint.copula, alike, least),
            bounds(alike.chances, least),
        )
        gaps = np.array([estimate - lower, upper - estimate])
        rooms = np.array([estimate - lowest, highest - estimate])
        down, up = np.divide(gaps, rooms, out=np.zeros(2), where=rooms > 0).clip(0, 1)
        return float(down), float(up)

    def _table(self, columns: np.ndarray, period: float) -> Array:
        if (key := (columns.tobytes(), period)) not in self._tables:
            bootstrap, most = self._bootstrap, max(_RESAMPLES, 3 * fewest_resamples(self._level))
            centre = np.isin(range(bootstrap.u.shape[1]), columns).astype(float)
            (piloted,) = bootstrap.run(partial(pilot_stdf, z=centre[None]), most=most)
            limits = chance_limits(
                bootstrap, centre, piloted[:, 0], np.array([period]), self._level
            )
            self._tables[key] = limits[0]
        return self._tables[key]

    def _places(self, joint: Joint) -> np.ndarray:
        """Of its variables among the data's."""
        return np.array([self._bootstrap.observed.names.index(name) for name in joint.columns])


def _wilson(share: float, count: float, level: float) -> tuple[float, float]:
    square = NormalDist().inv_cdf((1 + level) / 2) ** 2
    centre = (count * share + square / 2) / (count + square)
    half = np.sqrt(square * (count * share * (1 - share) + square / 4)) / (count + square)
    return max(centre - half, 0.0), min(centre + half, 1.0)
