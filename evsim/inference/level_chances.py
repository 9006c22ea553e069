"""Chances of levels in units, with limits that carry the margins' and the copula's uncertainty.

Each source of error moves the chance on its own: the margins of the levels that are asked about,
all to their limits at once; those of the given levels; and the copula. The moves are added as
independent errors of the chance's logarithm, or for a conditional chance, which may be near 1, of
the arcsine of its root.
"""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from evsim.checks import Array
from evsim.inference.bootstrap import Bootstrap
from evsim.inference.copula_limits import CopulaLimits
from evsim.inference.questions import LevelChance, Question
from evsim.interval import Interval
from evsim.margins.conditional import chance_given
from evsim.margins.exceeding import SURE, Levels, bounds, chance_of, if_independent
from evsim.margins.gev import GEV
from evsim.margins.joint import Joint

#: A given level is at least this likely at its lower limit, which may be 0.
_LEAST_GIVEN = 1e-6
#: The first stands for a rate of 0, and a chance below the second is 0 but for that.
_NEVER, _NONE = 1e-300, 1e-200
#: A level beyond the end of its fitted law is answered if the record allows it this chance.
_ALLOWED = 1e-4
#: The margins' errors are less alike than the extremes themselves, by this factor.
_LIKENESS = 0.8


def level_chances(
    questions: list[Question],
    laws: Mapping[str, GEV],
    joint: Joint | None,
    bootstrap: Bootstrap | None,
    level: float,
) -> list[LevelChance]:
    """A single level needs neither a `joint` law nor a `bootstrap`."""
    found, copula = [], CopulaLimits(joint, bootstrap, level) if joint and bootstrap else None
    for question in questions:
        # One margin beyond its limit can spoil a chance that needs many, so theirs are stricter.
        rates = _rates(laws, question.levels, 1 - (1 - level) / np.sqrt(question.at_least))
        for (name, x), (own, _, upper) in zip(question.levels.items(), rates.T, strict=True):
            if upper < _ALLOWED or own == 2 * SURE:
                laws[name]._checked_rate(x, name)
        chances = -np.expm1(-rates)
        if len(question.levels) == 1 and not question.given:
            three = chances[:, 0].tolist()
        elif copula:
            three = (_conditional if question.given else _together)(question, rates, copula)
        else:
            continue
        estimate, lower, upper = (float(x) if x > _NONE else 0.0 for x in three)
        interval = Interval(estimate, min(lower, estimate), max(upper, estimate))
        apart = if_independent(chances[0], question.at_least)
        found.append(LevelChance(*question, interval, apart, laws[min(question.levels)].minima))
    return found


def _rates(laws: Mapping[str, GEV], levels: dict[str, float], level: float) -> Array:
    """Three rows: the levels' rates, their lower limits, and their upper ones."""
    rates = np.array(
        [[laws[name]._rate(x), *laws[name]._rate_limits(x, level)] for name, x in levels.items()]
    ).T
    return np.clip([rates[0], rates.min(axis=0), rates.max(axis=0)], _NEVER, 2 * SURE)


def _together(question: Question, rates: Array, copula: CopulaLimits) -> list[float]:
    """The estimate and its limits."""
    least, own = question.at_least, _placed(question.levels, rates, copula.joint)
    estimate, *of_margins = (chance_of(copula.joint.copula, each, least) for each in own)
    shares = copula.shares(own[0], least)
    moves = [of_margins, _toward(shares, estimate, own[0], least)]
    logs = _added(np.log(max(estimate, _NEVER)), np.log(np.maximum(moves, _NEVER)))
    lower, upper = np.exp(logs.clip(max=0))
    # Near the end of a law the margins' move is huge, and would hide the copula's. Half stays.
    raised = of_margins[1]
    upper = max(upper, np.sqrt(raised * _toward(shares, raised, own[2], least)[1]))
    # However the variables depend, their margins allow no more.
    return [estimate, lower, min(upper, bounds(own[2].chances, least)[1])]


def _toward(shares: tuple[float, float], chance: float, levels: Levels, least: int) -> list[float]:
    """These `shares` of the way down and up from a `chance`, to what any copula allows."""
    lowest, highest = bounds(levels.chances, least)
    return [chance - shares[0] * (chance - lowest), chance + shares[1] * (highest - chance)]


def _conditional(question: Question, rates: Array, copula: CopulaLimits) -> list[float]:
    """Likewise. Part of the given margins' error goes along with the others', and cancels it."""
    joint, normal, least = copula.joint, NormalDist(), question.at_least
    own, given = _placed(question.levels, rates, joint), joint._levels(question.given)
    likeness = _LIKENESS * copula.likeness(own[0], given)

    def moved(share: float) -> list[Levels]:
        """The given levels, down and up by this share of the normal quantile."""
        level = 2 * normal.cdf(share * normal.inv_cdf((1 + copula.level) / 2)) - 1
        limits = _rates(joint.margins, question.given, level)[1:]
        return _placed(
            question.given, np.maximum(limits, given.rates.clip(max=_LEAST_GIVEN)), joint
        )

    def chance(levels: Levels, condition: Levels) -> float:
        return chance_given(joint.copula, levels, least, condition)

    estimate = chance(own[0], given)
    moves = [
        sorted(map(chance, own[1:], moved(likeness))),
        sorted(chance(own[0], each) for each in moved(np.sqrt(1 - likeness**2))),
        copula.of_conditional(own[0], least, given, estimate),
    ]
    angles = _added(np.arcsin(np.sqrt(estimate)), np.arcsin(np.sqrt(np.clip(moves, 0, 1))))
    return [estimate, *np.sin(angles.clip(0, np.pi / 2)) ** 2]


def _placed(levels: dict[str, float], rates: Array, joint: Joint) -> list[Levels]:
    """For each row of `rates`."""
    columns = np.array([joint.columns.index(name) for name in levels])
    return [Levels(columns, row) for row in rates]


def _added(centre: float, moves: Array) -> Array:
    """The two limits, from a row of them for each independent error."""
    down, up = (moves - centre).T
    return centre + np.array([-np.linalg.norm(down.clip(max=0)), np.linalg.norm(up.clip(min=0))])
