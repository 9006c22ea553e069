"""A parametric bootstrap that treats every resample as it did the data.

Resamples are drawn from the default fit with free atoms, whatever the method. That fit is nearly
unbiased, so the method's errors against it show the method's own bias. They get the data's gaps,
trends and ties, and then the method's pilot. None is projected: limits that rest on the pilot
hold whatever a projection has assumed.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed, generator, integer, number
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
from evsim.parallel import in_threads, one_blas_thread
from evsim.progress import progress_bar
from evsim.projection.fit import Fit
from evsim.projection.lattice.resolution import FREE
from evsim.projection.recipe import Recipe

MOST_RESAMPLES = 100_000
#: A batch has at most so many resamples, and so many rows.
_BATCH, _ROWS_A_BATCH = 50, 50_000
#: The jackknife leaves out each of at most so many groups of rows.
_GROUPS = 100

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

    def map(
        self,
        statistic: Callable[[Array], Array],
        model: Family,
        title: str = "",
        most: int = MOST_RESAMPLES,
        in_parallel: bool = True,
    ) -> Array:
        """A statistic of a batch of pseudo-observations, for at `most` so many from the `model`."""
        total, found = min(self.resamples, most), list[Array]()

        def of_batch(places: range) -> Array:
            return statistic(self._batch(model, places))

        with one_blas_thread, progress_bar(title, self.progress and bool(title)) as show:
            for values in (in_threads if in_parallel else map)(of_batch, self._places(total)):
                found.append(values)
                show(sum(map(len, found)), total)
        return np.concatenate(found)

    def samples(self, model: Family) -> Iterator[Array]:
        """The pseudo-observations of each resample from the `model`, drawn when asked for."""
        for places in self._places(self.resamples):
            yield from self._batch(model, places)

    def _places(self, total: int) -> list[range]:
        size = max(1, min(_BATCH, _ROWS_A_BATCH // len(self.u)))
        return [range(start, min(start + size, total)) for start in range(0, total, size)]

    def _batch(self, model: Family, places: range) -> Array:
        rng = np.random.default_rng([self._seed, places.start])
        draws = model._resampled(len(places) * len(self.u), rng)
        return self.observed.like_data(draws.reshape(len(places), *self.u.shape), rng)


class Bootstrap(Resampler):
    """The fit of some data, and the means to resample it.

    Attributes
    ----------
    fit : Fit or LogisticMixture
    doubts : tuple of Warning
        Those that the fit earns.
    actual : Pilots
        The data as a batch of one, treated like the resamples.
    """

    fit: Fit | LogisticMixture

    def __init__(
        self, data: ArrayLike, recipe: Recipe, resamples: int, rng: Seed, progress: bool = False
    ) -> None:
        super().__init__(recipe.observe(data, rng), check_resamples(resamples), progress)
        self.fit, self.doubts = recipe.fit(self.observed)
        self.actual = recipe.pilot(self.observed).pilots.of_ranks(self.u[None])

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
        """For each of the `statistics`, its values in the data and then in all resamples."""
        with one_blas_thread:
            actual = [statistic(self.actual) for statistic in statistics]

        def all_of(u: Array) -> Array:
            pilots = self.actual.of_ranks(u)
            return np.hstack([statistic(pilots) for statistic in statistics])

        is_built_in = self.actual.estimator is not None  # a user's code may not be safe in threads
        found = self.map(all_of, self.source, title, most, in_parallel=is_built_in)
        ends = np.cumsum([each.shape[1] for each in actual])
        return np.hsplit(np.vstack([np.hstack(actual), found]), ends[:-1])

    def jackknife(self, statistic: Statistic) -> Array:
        """Its standard errors from the rows alone: from how it moves when a few are left out.

        Only complete rows are left out, so that all samples have the same gaps. The result is 0 if
        those are too few, and for a user's estimator, which need not be smooth in the rows.
        """
        is_complete = np.isfinite(self.u).all(axis=1)
        complete, others = np.flatnonzero(is_complete), np.flatnonzero(~is_complete)
        if self.actual.estimator is None or len(complete) < LEAST_ROWS:
            return np.zeros(1)
        count = min(len(complete), _GROUPS)
        size = len(complete) // count
        groups = np.arange(count * size).reshape(size, count).T

        def without(some: np.ndarray) -> Array:
            kept = [np.append(np.delete(complete, group), others) for group in some]
            return statistic(self.actual.of_ranks(ranked(self.u[kept]).u))

        batches = np.array_split(groups, min(count, 2 + count * len(self.u) // _ROWS_A_BATCH))
        with one_blas_thread:
            values = np.vstack(list(in_threads(without, batches)))
        return np.nan_to_num(values.std(axis=0, ddof=1) * np.sqrt(len(complete) / size - 1))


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
            f"Use at least {fewest_resamples(level)}."
        )
    return level


def fewest_resamples(level: float) -> int:
    """That can give a limit at this level."""
    return ceil(level / (1 - level) - 1e-9)


def radius(errors: Array, level: float) -> Array:
    """What the size of each column of `errors` stays within, at this level."""
    return np.sort(np.abs(errors), axis=0)[_order(level, len(errors)) - 1]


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
