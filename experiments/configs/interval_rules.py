"""The intervals with all their rules, and with each rule taken out in turn."""

from copy import copy
from dataclasses import replace

import numpy as np

import evsim
from evsim.inference.bootstrap import Bootstrap, recipe_for
from evsim.inference.intervals.exceedances import ExceedanceIntervals
from evsim.inference.intervals.in_units import JointIntervals, answer
from evsim.inference.questions import Question
from experiments.coverage import scores
from experiments.coverage.designs import RESAMPLES

_LEVEL = 0.95


class CountsAlone(ExceedanceIntervals):
    def _averaged(self, of_counts, of_fit):
        return of_counts


class FitAlone(ExceedanceIntervals):
    def _averaged(self, of_counts, of_fit):
        return replace(of_counts, centre=of_fit)


class PlainMean(ExceedanceIntervals):
    def _averaged(self, of_counts, of_fit):
        return replace(super()._averaged(of_counts, of_fit), se=of_counts.se)


class AnyUpperLimit(ExceedanceIntervals):
    def _resolved(self, lower, upper, columns):
        return super()._resolved(lower, upper, columns)[0], upper


class AnyLowerLimit(ExceedanceIntervals):
    def _resolved(self, lower, upper, columns):
        return lower, super()._resolved(lower, upper, columns)[1]


class UncorrectedPairs(ExceedanceIntervals):
    def _level_of_pairs(self, count):
        return self.level


class ExactMargins(JointIntervals):
    rim = ((0, 1),)


class ExactCopula(JointIntervals):
    def _at_equal_levels(self, question, rates):
        return np.zeros(2)


class OneAtATime(JointIntervals):
    rim = ((1, 0), (0, 1))


class UncorrectedMargins(JointIntervals):
    def _radius(self, question):
        return super()._radius(question._replace(at_least=1, given={}))


class NoProportion(JointIntervals):
    def _of_a_proportion(self, question, fitted):
        return np.zeros(2)


def record(n, rng, law, fault="none"):
    """As in the study of coverage."""
    return scores.record(n, rng, law, fault.split(", "))


def at_equal_periods(data, rng):
    """By the rule that is left out, the probabilities and intervals for each period and r."""
    bootstrap = Bootstrap(data.x, recipe_for("power", "use", detrend=data.detrend), RESAMPLES, rng)
    no_jackknife, no_slope = copy(bootstrap), copy(bootstrap)  # they share its resamples
    no_jackknife.jackknife = lambda statistic: None
    no_slope.undistorted = lambda statistic: bootstrap.run(statistic)[0][1:]
    without = {
        "none": ExceedanceIntervals(bootstrap, _LEVEL),
        "jackknife": ExceedanceIntervals(no_jackknife, _LEVEL),
        "slope": ExceedanceIntervals(no_slope, _LEVEL),
        "fit": CountsAlone(bootstrap, _LEVEL),
        "counts": FitAlone(bootstrap, _LEVEL),
        "disagreement": PlainMean(bootstrap, _LEVEL),
        "unseen shock": AnyUpperLimit(bootstrap, _LEVEL),
        "false shock": AnyLowerLimit(bootstrap, _LEVEL),
        "many pairs": UncorrectedPairs(bootstrap, _LEVEL),
    }
    columns, periods = tuple(range(data.x.shape[1])), np.array(scores.PERIODS, dtype=float)
    return {rule: intervals.table(columns, periods) for rule, intervals in without.items()}


def held_at_equal_periods(tables, model_name):
    """Whether each interval holds the truth, by "rule|event"."""
    dim, found = scores.model_of(model_name).dim, {}
    for rule, table in tables.items():
        _, lower, upper = np.moveaxis(table, -1, 0) / scores.true_probabilities(
            model_name, tuple(range(dim))
        )
        for (row, column), is_held in np.ndenumerate(scores.holds(lower, upper, 1.0)):
            found[f"{rule}|at least {column + 1} of {dim}, T = {scores.PERIODS[row]}"] = is_held
    return found


def in_units(data, rng):
    """By the event and by the rule that is left out, the answer."""
    x, _, levels = data
    joint = evsim.analyse_margins(x).joint
    copula = ExceedanceIntervals(Bootstrap(x, recipe_for("power"), RESAMPLES, rng), _LEVEL)
    (first, height), *rest = levels.items()
    questions = {
        "all": Question(levels, len(levels), {}),
        "any, given one": Question(dict(rest), 1, {first: height}),
        "all, given one": Question(dict(rest), len(rest), {first: height}),
    }
    without = {
        "none": JointIntervals,
        "margins": ExactMargins,
        "copula": ExactCopula,
        "both at once": OneAtATime,
        "many margins": UncorrectedMargins,
        "proportion": NoProportion,
    }
    intervals = {rule: kind(joint, copula) for rule, kind in without.items()}
    return {
        event: {rule: answer(question, joint.margins, _LEVEL, x) for rule, x in intervals.items()}
        for event, question in questions.items()
    }


def held_in_units(answers, joint):
    """Whether each interval holds the truth, by "rule|event"."""
    found = {}
    for event, by_rule in answers.items():
        truth = joint.probability(*by_rule["none"][:3])
        for rule, each in by_rule.items():
            _, lower, upper = np.array(each.probability) / truth
            found[f"{rule}|{event}"] = scores.holds(lower, upper, 1.0)
    return found
