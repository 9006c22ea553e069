"""From the joint tails to probabilities in one year. Clusters come as a Poisson process."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.interval import Interval
from evsim.errors import InputError
from evsim.events.clusters import Declustered
from evsim.events.tail import JointTail
from evsim.events.years import Years, ratio
from evsim.records.timetable import Timetable

if TYPE_CHECKING:
    from scipy.cluster.hierarchy import ClusterNode

_LEAST_CLUSTERS = 20
#: From the rates of the variables' levels, a probability with each of the three `JointRates`.
Probability = Callable[[Array], Array]


class EventModel:
    """The declustered series of a `timetable`, at the steps at which all were observed.

    A series' lowest value, which may be that of all dry days, is never an exceedance.
    """

    def __init__(
        self, timetable: Timetable, separation: float, resamples: int, rng: np.random.Generator
    ) -> None:
        self.years, self.step = Years(timetable.years, resamples, rng), timetable.step
        self.notes = timetable.notes
        is_seen = np.isfinite(timetable.values)
        is_complete = is_seen.all(axis=0)
        #: For each year, the steps at which all series, and any series, have a value.
        self.complete = self.years.each(np.flatnonzero(is_complete))
        self.observed = self.years.each(np.flatnonzero(is_seen.any(axis=0)))
        self.reach = round(separation / self.step)
        self.clusters = round(np.sqrt(2 * self.complete.sum() * self.step))
        values = np.where(is_complete, timetable.values, np.inf)
        is_counted = is_complete & (values > values.min(axis=1, keepdims=True))
        _refuse_few(min(self.clusters, is_counted.all(axis=0).sum()))
        self.steps_a_year = float(np.median(self.observed))
        exposure = self.complete.sum() / self.steps_a_year
        self.series = [
            Declustered.of(x, self.reach, self.clusters, exposure)
            for x in np.where(is_counted, values, -np.inf)
        ]
        self._tails: dict[tuple[tuple[int, ...], int], JointTail] = {}
        self.whole = self.tail(range(len(self.series)), self.reach)
        _refuse_few(len(self.whole.peaks))

    def tail(self, columns: Sequence[int], window: int) -> JointTail:
        """Of some of the series."""
        key = tuple(sorted(columns)), window
        if key not in self._tails:
            series = [self.series[j] for j in key[0]]
            self._tails[key] = JointTail(series, self.years, self.reach, window, self.clusters)
        return self._tails[key]

    def same_time(self, levels: Array) -> Array:
        """That a year has a step at which all exceed. An infinite level leaves a variable out."""
        columns = np.flatnonzero(np.isfinite(levels))
        tail = self.tail(columns.tolist(), 0)
        return -np.expm1(-np.array(tail.joint_rates(levels[columns])))

    def same_year(self, levels: Array) -> Array:
        """That all exceed in one year. It is at least the probability at the `same_time`."""
        return np.maximum(self._in_one_year(self._tree, levels), self.same_time(levels))

    def interval(self, probabilities: Array, level: float) -> Interval:
        """The lower limit allows for the unshrunk decay, and the upper one for none at all."""
        usual, decaying, lasting = (self.years.interval(each, level) for each in probabilities)
        lower, upper = min(usual.lower, decaying.lower), max(usual.upper, lasting.upper)
        return Interval(usual.estimate, lower, upper)

    def _in_one_year(self, group: "ClusterNode", levels: Array) -> Array:
        """A group exceeds in one cluster, or else each of its two halves does so on its own.

        The second term already has the clusters in which the halves meet by coincidence.
        """
        if group.is_leaf():
            return -np.expm1(-levels[group.id])
        left, right = (self._in_one_year(half, levels) for half in (group.left, group.right))
        if np.isinf(levels[group.left.pre_order()]).all():
            return right
        if np.isinf(levels[group.right.pre_order()]).all():
            return left
        columns = sorted(j for j in group.pre_order() if np.isfinite(levels[j]))
        rates = np.array(self.tail(columns, self.reach).joint_rates(levels[columns]))
        coincidences = _rate(left) * _rate(right) * (2 * self.reach + 1) / self.steps_a_year
        joint = np.clip(-np.expm1(coincidences - rates), 0, np.minimum(left, right))
        return joint + ratio((left - joint) * (right - joint), 1 - joint)

    @cached_property
    def _tree(self) -> "ClusterNode":
        """The variables in nested groups, by average linkage on the pairs' shared exceedances."""
        from scipy.cluster import hierarchy

        high = self.whole.rates <= max(each.rates[each.peaks[-1]] for each in self.series)
        distances = [np.mean(first != second) for first, second in combinations(high, 2)]
        return hierarchy.to_tree(hierarchy.linkage(distances, "average"))


def _refuse_few(clusters: int) -> None:
    if clusters < _LEAST_CLUSTERS:
        raise InputError(
            f"The series have only {clusters} events in which all are observed and above their "
            f"lowest values, and {_LEAST_CLUSTERS} are needed. Choose other --columns or a "
            "shorter --separation, or use the maxima alone."
        )


def _rate(probability: Array) -> Array:
    """Of a Poisson process that has a point with this probability. It is finite for 1 too."""
    return -np.log(np.maximum(1 - probability, 1e-16))
