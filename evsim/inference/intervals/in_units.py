"""Intervals for the probabilities of levels in units, which carry the margins' errors too.

The margins and the copula err about independently. In units of their standard errors, a confidence
region for both is thus a disc of radius z, and the interval is the range of the probability over
that disc, as with a profile likelihood. results/interval_rules.md shows why each step is there.
"""

from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.interval import Interval
from evsim.inference.intervals.exceedances import ExceedanceIntervals
from evsim.inference.questions import LevelProbability, Question
from evsim.margins.conditional import probability_given
from evsim.margins.distribution import rate_of_period
from evsim.margins.exceeding import SURE, Levels, bounds, if_independent, probability_of
from evsim.margins.gev import GEV
from evsim.margins.joint import Joint

#: The first stands for a rate of 0, and a probability below the second is 0 but for that.
_NEVER, _NONE = 1e-300, 1e-200
#: A level beyond the end of its fitted distribution is answered if the record allows it this rate.
_ALLOWED = 1e-4
#: A conditional probability is at least as uncertain as a proportion among this share of the rows.
_TELLING_ROWS = 0.4
_NORMAL = NormalDist()
#: Points on the rim of the disc: how far the margins move, and how far the dependence.
RIM: tuple[tuple[float, float], ...] = ((1, 0), (0.5**0.5, 0.5**0.5), (0, 1))


class Bounded(NamedTuple):
    """A probability under the fitted copula, and its bounds under any extreme-value copula."""

    value: float
    lowest: float
    highest: float

    def lowered(self, share: float) -> float:
        """By this share of the way to its lower bound."""
        return self.value - share * (self.value - self.lowest)

    def raised(self, share: float) -> float:
        """By this share of the way to its upper bound."""
        return self.value + share * (self.highest - self.value)

    def shares(self, lower: float, upper: float) -> Array:
        """Those by which it is `lowered` and `raised` to these limits."""
        gaps = np.array([self.value - lower, upper - self.value])
        rooms = np.array([self.value - self.lowest, self.highest - self.value])
        return np.divide(gaps, rooms, out=np.zeros(2), where=rooms > 0).clip(0, 1)


def answer(
    question: Question, gevs: Mapping[str, GEV], level: float, joint: "JointIntervals | None"
) -> LevelProbability:
    """The probability, with its interval. That of a single level needs no `joint`."""
    rates = _rates(gevs, question.levels, level)
    for (name, x), (own, _, upper) in zip(question.levels.items(), rates.T, strict=True):
        if upper < _ALLOWED or own == 2 * SURE:
            gevs[name]._checked_rate(x, name)
    if joint and (len(question.levels) > 1 or question.given):
        three = joint.over_the_disc(question, rates[0])
    else:
        three = -np.expm1(-rates[:, 0])
    interval = Interval(*np.where(three > _NONE, three, 0.0).tolist())
    apart = if_independent(-np.expm1(-rates[0]), question.at_least)
    return LevelProbability(*question, interval, apart, gevs[min(question.levels)].minima)


def _rates(gevs: Mapping[str, GEV], levels: dict[str, float], level: float) -> Array:
    """Three rows: the rates of the levels, their lower limits, and their upper ones."""
    rates = np.transpose(
        [[gevs[name]._rate(x), *gevs[name]._rate_limits(x, level)] for name, x in levels.items()]
    )
    return np.clip([rates[0], rates.min(axis=0), rates.max(axis=0)], _NEVER, 2 * SURE)


def moved_rates(gevs: Mapping[str, GEV], levels: dict[str, float], z: float) -> Array:
    """Three rows: the rates of the levels, and those `z` standard errors lower and higher."""
    if z:
        return _rates(gevs, levels, two_sided(z))
    rates = [gevs[name]._rate(x) for name, x in levels.items()]
    return np.clip([rates] * 3, _NEVER, 2 * SURE)


def radius(level: float, count: int) -> float:
    """With Bonferroni's correction: of r levels that must be exceeded, any can spoil a limit.

    It counts r - 1, so that the interval for two levels agrees with that of each.
    """
    return -_NORMAL.inv_cdf((1 - level) / (2 * max(1, count - 1)))


def two_sided(z: float) -> float:
    """The confidence level of `z` standard errors on each side."""
    return 2 * _NORMAL.cdf(z) - 1


class JointIntervals:
    """For questions about several levels of a fitted `joint` distribution."""

    rim = RIM

    def __init__(self, joint: Joint, copula: ExceedanceIntervals) -> None:
        self.joint, self.copula, self.level = joint, copula, copula.level

    def over_the_disc(self, question: Question, rates: Array) -> Array:
        """The estimate from the fitted `rates`, and the least and largest value on the `rim`."""
        fitted = self._probability(question, rates)
        down, up = self._shares(question, rates, fitted)
        found = [fitted.value]
        for margins, copula in self.rim:
            low = high = fitted
            if margins:
                z = margins * self._radius(question)
                _, lower, upper = moved_rates(self.joint.margins, question.levels, z)
                low, high = self._probability(question, lower), self._probability(question, upper)
            found += [low.lowered(copula * down), high.raised(copula * up)]
        return np.array([fitted.value, min(found), max(found)])

    def _radius(self, question: Question) -> float:
        return radius(self.level, question.at_least + len(question.given))

    def _probability(self, question: Question, rates: Array) -> Bounded:
        """Were these the rates of the levels. Those of given levels stay as they were fitted."""
        copula, least = self.joint.copula, question.at_least
        levels = Levels(np.array([*map(self.joint.columns.index, question.levels)]), rates)
        lowest, highest = bounds(levels.probabilities, least)
        if not question.given:
            return Bounded(probability_of(copula, levels, least), lowest, highest)
        given = self.joint._levels(question.given)
        of_given = max(probability_of(copula, given, len(given.rates)), _NEVER)
        value = probability_given(copula, levels, least, given)
        return Bounded(value, lowest, max(value, min(highest / of_given, 1)))

    def _shares(self, question: Question, rates: Array, fitted: Bounded) -> Array:
        """How far down and up toward its bounds the copula's error alone moves the probability."""
        if len(question.names) == 1:
            return np.zeros(2)
        shares = self._at_equal_levels(question, rates)
        if question.given:
            return np.maximum(shares, self._of_a_proportion(question, fitted))
        return shares

    def _at_equal_levels(self, question: Question, rates: Array) -> Array:
        """The shares of the same event, had all its levels their median return period."""
        names, rates = (
            list(question.names),
            np.append(rates, self.joint._levels(question.given).rates),
        )
        period = 1 / np.clip(np.median(-np.expm1(-rates)), 1e-4, 0.5)
        least = min(question.at_least + len(question.given), len(names))
        columns = tuple(sorted(map(self.copula.bootstrap.observed.names.index, names)))
        _, lower, upper = self.copula.table(columns, np.array([period]))[0, least - 1]
        in_joint = np.sort([*map(self.joint.columns.index, names)])
        equal = Levels(in_joint, np.full(len(names), rate_of_period(period)))
        value = probability_of(self.joint.copula, equal, least)
        return Bounded(value, *bounds(equal.probabilities, least)).shares(lower, upper)

    def _of_a_proportion(self, question: Question, fitted: Bounded) -> Array:
        """The shares of Wilson's interval, for the position of a probability between its bounds.

        Next to a bound, where a smooth copula often puts it, those of equal levels are too small.
        """
        if fitted.highest <= fitted.lowest:
            return np.zeros(2)
        observed, given = self.copula.bootstrap.observed, self.joint._levels(question.given)
        is_seen = dict(zip(observed.names, np.isfinite(observed.u).T, strict=True))
        has_condition = np.all([is_seen[name] for name in question.given], axis=0)
        rows = has_condition @ np.mean([is_seen[name] for name in question.levels], axis=0)
        # Several given levels are met together in fewer rows than the rarest alone.
        rows *= (
            probability_of(self.joint.copula, given, len(given.rates)) / given.probabilities.min()
        )
        position = np.clip((fitted.value - fitted.lowest) / (fitted.highest - fitted.lowest), 0, 1)
        return Bounded(position, 0, 1).shares(*wilson(position, _TELLING_ROWS * rows, self.level))


def wilson(proportion: float, count: float, level: float) -> tuple[float, float]:
    """Wilson's score interval, with the correction for continuity. `count` need not be whole."""
    square, half = _NORMAL.inv_cdf((1 + level) / 2) ** 2, 0.5 / (count + 1e-9)
    ends = np.clip([proportion - half, proportion + half], 0, 1)
    spreads = np.sqrt(square * (count * ends * (1 - ends) + square / 4)) * [-1, 1]
    lower, upper = np.clip((count * ends + square / 2 + spreads) / (count + square), 0, 1)
    return float(lower), float(upper)
