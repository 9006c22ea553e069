"""A parametric bootstrap that treats every resample as it did the data.

Resamples are drawn from the default fit with free atoms, whatever the method. That fit is nearly
unbiased, so the method's errors against it show the method's own bias. They get the data's gaps,
trends and ties, and then the method's pilot. None is projected: intervals that rest on the pilot
hold whatever a projection has assumed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed, generator, integer, number
from evsim._utils.parallel import in_threads, one_blas_thread
from evsim._utils.progress import progress_bar
from evsim.errors import InputError
from evsim.estimators.batch import Pilots
from evsim.estimators.data import LEAST_ROWS
from evsim.estimators.gaps import Gaps
from evsim.estimators.joint import joint_stdf
from evsim.estimators.observed import Observed
from evsim.estimators.ranks import ranked
from evsim.estimators.registry import DEFAULT, AnyMethod, find_methods
from evsim.models.logistic_mixture import LogisticMixture
from evsim.models.model import Family
from evsim.projection.fit import Fit
from evsim.projection.lattice.resolution import FREE
from evsim.projection.recipe import Recipe

MOST_RESAMPLES = 100_000
#: A batch has at most so many resamples, and so many rows.
_BATCH, _ROWS_A_BATCH = 50, 50_000
#: The jackknife has at most so many groups. With gaps each sample is a batch, which is slower.
_GROUPS, _GROUPS_WITH_GAPS = 100, 25
_UNDISTORTED = 200

#: From a batch of pilots to a row of numbers for each.
Statistic = Callable[[Pilots], Array]


def recipe_for(method: AnyMethod, incomplete: str | None = None, **settings: Any) -> Recipe:
    """The recipe of a method that can be resampled. Without a suffix, it stands for its -pr."""
    (found,) = find_methods([method])
    if not found.ranks_maxima:
        needs = "known margins" if found.has("known_margins") else "a series and not maxima"
        raise InputError(
            f"{found.pilot.name} needs {needs}, so it cannot be resampled. Use another method."
        )
    if found.has("family") or found.suffix == "-bp":
        raise InputError(
            f"{found.name} is a rival for studies, and has no intervals. "
            "Use a name with -pr or -sm; to compare parametric fits, pass --families."
        )
    # An estimator with its own way with gaps uses them, but here "drop" must really drop.
    gaps = Gaps(incomplete or ("use" if found.has("takes_gaps") else None))
    return replace(Recipe.of(replace(found, suffix=found.suffix or "-pr"), **settings), gaps=gaps)


class Resampler:
    """Samples that look like the data. Each batch has its own stream, so any core may draw it."""

    def __init__(self, observed: Observed, resamples: int, progress: bool) -> None:
        self.observed, self.resamples, self.progress = observed, resamples, progress
        self.u = observed.u  # random ties come first in the stream, as they do in `estimate`
        self._seed = int(generator(observed.rng).integers(2**63))
        self._batch_size = max(1, min(_BATCH, _ROWS_A_BATCH // len(self.u)))

    def map(
        self,
        statistic: Callable[[Array], Array],
        model: Family,
        title: str = "",
        most: int = MOST_RESAMPLES,
        in_parallel: bool = True,
        like_data: bool = True,
    ) -> Array:
        """A statistic of a batch of pseudo-observations, for at `most` so many from the `model`."""
        total, found = min(self.resamples, most), list[Array]()

        def of_batch(positions: range) -> Array:
            return statistic(self._batch(model, positions, like_data))

        with one_blas_thread, progress_bar(title, self.progress and bool(title)) as show:
            for values in (in_threads if in_parallel else map)(of_batch, self._positions(total)):
                found.append(values)
                show(sum(map(len, found)), total)
        return np.concatenate(found)

    def samples(self, model: Family) -> Iterator[Array]:
        """The pseudo-observations of each resample from the `model`, drawn when asked for."""
        for positions in self._positions(self.resamples):
            yield from self._batch(model, positions)

    def _positions(self, total: int) -> list[range]:
        size = self._batch_size
        return [range(start, min(start + size, total)) for start in range(0, total, size)]

    def _batch(self, model: Family, positions: range, like_data: bool = True) -> Array:
        rng = np.random.default_rng([self._seed, positions.start])
        draws = model._resampled(len(positions) * len(self.u), rng).reshape(-1, *self.u.shape)
        return self.observed.like_data(draws, rng) if like_data else ranked(draws).u


class Bootstrap(Resampler):
    """The fit of some data, and the values of statistics in its resamples.

    Those values are kept, so that all parts of an analysis share the work for equal statistics.

    Attributes
    ----------
    fit : Fit or LogisticMixture
    warnings : tuple of Warning
        Those that the fit earns.
    actual : Pilots
        The data as a batch of one, treated like the resamples.
    groups : int
        The number of groups of rows in the jackknife.
    """

    fit: Fit | LogisticMixture

    def __init__(
        self, data: ArrayLike, recipe: Recipe, resamples: int, rng: Seed, progress: bool = False
    ) -> None:
        super().__init__(recipe.observe(data, rng), check_resamples(resamples), progress)
        self.fit, self.warnings = recipe.fit(self.observed)
        self.actual = recipe.pilot(self.observed).pilots.of_ranks(self.u[None])
        self.groups = min(len(self.u), _GROUPS_WITH_GAPS if self.observed.has_gaps else _GROUPS)
        #: A user's estimator may be neither safe in threads nor smooth in the rows.
        self._is_built_in = self.actual.estimator is not None
        self._resampled: dict[Statistic, Array] = {}
        self._jackknifed: dict[Statistic, Array] = {}
        self._undistorted: dict[Statistic, Array] = {}

    @cached_property
    def source(self) -> Fit:
        """The model that resamples come from: the truth of their world."""
        if self.actual.is_default and isinstance(self.fit, Fit) and self.fit.settings["m"] == FREE:
            return self.fit
        source: Fit = Recipe.of(DEFAULT, m=FREE).fit(self.observed).model
        return source

    def run(
        self, *statistics: Statistic, title: str = "Resampling", most: int = MOST_RESAMPLES
    ) -> list[Array]:
        """For each of the `statistics`, its values in the data and then in the resamples."""
        if new := [each for each in dict.fromkeys(statistics) if each not in self._resampled]:
            with one_blas_thread:
                actual = [statistic(self.actual) for statistic in new]

            def all_of(u: Array) -> Array:
                pilots = self.actual.of_ranks(u)
                return np.hstack([statistic(pilots) for statistic in new])

            found = self.map(all_of, self.source, title, most, self._is_built_in)
            ends = np.cumsum([each.shape[1] for each in actual])
            columns = np.hsplit(np.vstack([np.hstack(actual), found]), ends[:-1])
            self._resampled.update(zip(new, columns, strict=True))
        return [self._resampled[statistic] for statistic in statistics]

    def undistorted(self, statistic: Statistic) -> Array:
        """Its values in the first resamples, before those get the data's gaps, trends and ties."""

        def of_ranks(u: Array) -> Array:
            return statistic(self.actual.of_ranks(u))

        if statistic not in self._undistorted:
            whole_batches = ceil(_UNDISTORTED / self._batch_size) * self._batch_size
            self._undistorted[statistic] = self.map(
                of_ranks, self.source, "", whole_batches, self._is_built_in, like_data=False
            )
        return self._undistorted[statistic]

    def jackknife(self, statistic: Statistic) -> Array | None:
        """Its values with each of the `groups` left out in turn, and the rest treated as the data.

        None for very few rows, and for a user's estimator.
        """
        if not self._is_built_in or len(self.u) < LEAST_ROWS:
            return None

        def of_batch(samples: list[np.ndarray]) -> Array:
            u = np.array([self.observed.ranks_of(rows) for rows in samples])
            return statistic(self.actual.of_ranks(u))

        if statistic not in self._jackknifed:
            with one_blas_thread:
                values = list(in_threads(of_batch, self._jackknife_batches()))
            self._jackknifed[statistic] = np.vstack(values)
        return self._jackknifed[statistic]

    def _jackknife_batches(self) -> list[list[np.ndarray]]:
        """The rows of each sample. The samples of a batch must have the same gaps."""
        group_of_row, is_gap = np.arange(len(self.u)) % self.groups, np.isnan(self.u)
        by_gaps = defaultdict(list)
        for group in range(self.groups):
            rows = np.flatnonzero(group_of_row != group)
            by_gaps[is_gap[rows].tobytes()].append(rows)
        size = min(self._batch_size, ceil(self.groups / 2))
        return [
            alike[start : start + size]
            for alike in by_gaps.values()
            for start in range(0, len(alike), size)
        ]


def pilot_stdf(pilots: Pilots, z: Array) -> Array:
    """Each one's estimate of l at the rows of `z`; NaN where gaps leave too few rows."""
    top = z.max(axis=1)
    values = top * joint_stdf(pilots, z / top[:, None]).values
    if not (pilots.incomplete or np.isfinite(values).all()):
        raise InputError(
            "The estimator gave no finite estimate in some resamples. "
            "Use another method, or more data."
        )
    return values


def check_level(level: float, resamples: int) -> float:
    """`level` as a float, if so many resamples can estimate that quantile."""
    level = number("level", level, 0, 1)
    if _order(level, check_resamples(resamples)) > resamples:
        raise InputError(
            f"resamples = {resamples} is too few for level = {level}. "
            f"Use at least {ceil(level / (1 - level) - 1e-9)}."
        )
    return level


def quantile(values: Array, level: float) -> float:
    """The order statistic that one more resample stays within, with this probability."""
    return float(np.sort(values)[_order(level, len(values)) - 1])


def tail_shares(values: Array) -> Array:
    """For each value, the share of all that are as large, up to rounding."""
    lower = np.searchsorted(np.sort(values), less_rounding(values))
    return (len(values) - lower) / len(values)


def less_rounding(values: Array | float) -> Array:
    """What another value must reach to count as being as large."""
    return values - 1e-9 * np.abs(values) - 1e-14


def check_resamples(resamples: int) -> int:
    """19 are the fewest that give a 95% limit, or a p-value of 0.05."""
    return integer("resamples", resamples, 19, MOST_RESAMPLES)


def _order(level: float, resamples: int) -> int:
    return max(1, ceil(level * (resamples + 1) - 1e-9))
