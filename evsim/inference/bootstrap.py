"""A parametric bootstrap that treats every resample as it did the data.

Resamples come from a fit of the default pilot, whatever the method. That fit is nearly unbiased, so
the method's errors against it show the method's own bias. A CFG fit would not serve: near
independence it is too dependent, and there CFG's bias is smaller.

On a lattice, each resample is projected. Where that would be slow or add nothing (free atoms,
smooth fits, gaps, heavy ties, large samples), each gets the pilot alone, and limits are the
pilot's.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed, generator, integer, number
from evsim.errors import ConvergenceWarning, InputError
from evsim.estimators.batch import Batch, Pilots, built_in
from evsim.estimators.joint import joint_stdf
from evsim.estimators.pilot import Pilot
from evsim.estimators.ranks import ranked, reranking
from evsim.estimators.registry import DEFAULT, AnyMethod, BuiltIn, Estimator, find_methods
from evsim.inference.observed import Observed
from evsim.models.logistic_mixture import LogisticMixture
from evsim.progress import progress_bar
from evsim.projection.estimate import fit_pilot, projection_for
from evsim.projection.fit import Fit
from evsim.projection.projection import Fits
from evsim.simplex.rules import Integration

MOST_RESAMPLES = 100_000
#: Above so many rows, projecting a resample costs far more than it changes.
MOST_ROWS_PROJECTED = 1000
_BATCH, _OBSERVATIONS_A_BATCH = 50, 200_000
_UNTYING_ROUNDS, _UNTYING_ROWS = 4, 20_000


@dataclass(frozen=True)
class Options:
    """The arguments that the public functions of inference share; `confidence_band` has them."""

    method: AnyMethod = DEFAULT
    resamples: int = 1000
    rng: Seed = None
    m: int | str | None = None
    integration: str | Integration = "accurate"
    solver: str = "active-set"
    ties: str = "average"
    incomplete: str | None = None
    detrend: bool = False
    progress: bool = False


@dataclass(frozen=True)
class Resamples:
    """A batch of samples with their `pilots`, and their `fits` if those are made."""

    pilots: Pilots
    fits: Fits | None

    @property
    def u(self) -> Array:
        """The pseudo-observations, of shape (batch, n, p)."""
        return self.pilots.batch.x

    def stdf(self, z: Array) -> Array:
        """Each one's estimate of l at the rows of `z`."""
        if self.fits:
            return self.fits.at(z)
        top = z.max(axis=1)
        return top * joint_stdf(self.pilots, z / top[:, None])[0]


class Bootstrap:
    """The fit of some data, and the means to resample it.

    Attributes
    ----------
    fit, source : Fit or LogisticMixture
        The method's fit, and the model that resamples come from: the truth of their world.
    projects : bool
        Whether resamples are projected.
    actual : Resamples
        The data as a batch of one, treated like the resamples.
    """

    fit: Fit | LogisticMixture
    source: Fit | LogisticMixture

    def __init__(self, data: ArrayLike, options: Options) -> None:
        self.resamples, self.progress = check_resamples(options.resamples), options.progress
        (method,) = find_methods([options.method])
        self._estimator, self._suffix = method.pilot, method.suffix or "-pr"
        if method.has("known_margins") or method.has("takes_k"):
            needs = "known margins" if method.has("known_margins") else "a series and not maxima"
            raise InputError(
                f"{method.pilot.name} needs {needs}, so it cannot be resampled. Use another method."
            )
        if method.has("family") or method.suffix == "-bp":
            raise InputError(
                f"{method.name} is a rival for studies, and has no intervals. "
                "Use a name with -pr or -sm; to compare parametric fits, pass --families."
            )
        self._rng = generator(options.rng)
        incomplete = options.incomplete or ("use" if method.has("takes_gaps") else None)
        seed = int(self._rng.integers(2**63))
        self.observed = Observed.of(data, options.ties, incomplete, options.detrend, seed)
        self.u = self.observed.u
        method.check_dimension(self.u.shape[1])
        self._make_fits(options)
        self.fit.columns = self.observed.columns
        self.fit.settings |= {"ties": self.observed.ties}
        self.fit.settings |= {"incomplete": incomplete} if incomplete else {}
        self.fit.settings |= {"detrend": True} if options.detrend else {}
        fits = _Alone(self.fit) if self.projects else None
        self.actual = Resamples(self._pilots(self.u[None], self._estimator), fits)

    def run(self, *statistics: Callable[[Resamples], Array]) -> list[Array]:
        """For each of the `statistics`, its values in all resamples, one a row."""
        rows = []
        for pilots in self._batches(self.resamples, "Resampling"):
            fits = self.projection.apply(self._suffix, pilots) if self.projects else None
            if fits and np.isnan(fits.at(np.ones((1, pilots.dim)))).any():
                raise self._not_finite()
            rows.append([statistic(Resamples(pilots, fits)) for statistic in statistics])
        return [np.concatenate(column) for column in zip(*rows, strict=True)]

    def unshrunk_fit(self) -> Any:
        """The data's fit without the shrinking that free atoms and smooth fits get."""
        from evsim.projection.mixture.fits import unshrunk

        pilots = self._pilots(self.u[None], self._estimator)
        pilots.correction = self._correction
        return (not self.projects and unshrunk(pilots)) or self.fit

    def refits(self, count: int) -> Iterator[Any]:
        """The fits of so many more resamples."""
        for pilots in self._batches(count, "Refitting", most=1):
            pilots.correction = self._correction
            if (fit := self.projection.apply(self._suffix, pilots).model(0)) is None:
                raise self._not_finite()
            yield fit

    def _make_fits(self, options: Options) -> None:
        observed, default = self.observed, find_methods([DEFAULT])[0].pilot
        is_default = self._estimator is default
        pilot = self._pilot(self._estimator)
        standard = pilot if is_default else self._pilot(default)
        if observed.ties == "intervals":
            self._untie(standard, default)
            pilot.pilots.correction = self._correction_of(self._estimator)
        self._correction = pilot.pilots.correction
        self.projection = projection_for(pilot, options.m, options.integration, options.solver)
        self.fit = fit_pilot(pilot, self._suffix, self.projection)
        is_plain = not observed.has_gaps and observed.ties != "intervals"
        is_lattice = is_plain and self.projection.is_on_lattice(self._suffix)
        self.projects = is_lattice and len(self.u) <= MOST_ROWS_PROJECTED
        suffix = "-pr" if self.projects else "-sm"
        if is_default and suffix == self._suffix:
            self.source = self.fit
        else:
            self.source = self._quiet_fit(standard, suffix)

    def _pilot(self, estimator: BuiltIn | Estimator) -> Pilot:
        observed = self.observed
        incomplete = "use" if observed.has_gaps else None
        ties, seed = observed.rank_ties, observed.seed
        return Pilot(observed.values, estimator, ties=ties, rng=seed, incomplete=incomplete)

    def _quiet_fit(self, pilot: Pilot, suffix: str) -> Any:
        projection = (
            self.projection
            if suffix == "-pr"
            else projection_for(pilot, "free", "accurate", "active-set")
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return fit_pilot(pilot, suffix, projection)

    def _untie(self, standard: Pilot, default: BuiltIn | Estimator) -> None:
        """Find the source whose samples, once tied like the data, look like the data."""
        for _ in range(_UNTYING_ROUNDS):
            self.source = self._quiet_fit(standard, "-sm")
            standard.pilots.correction = self._correction_of(default)

    def _correction_of(self, estimator: BuiltIn | Estimator) -> Callable[[Array], Array]:
        """What the ties do to a pilot: the same draws from the source, untied over tied."""
        (n, dim), observed = self.u.shape, self.observed
        count = int(np.clip(_UNTYING_ROWS // n, 10, 200))
        draws = self.source.sample(count * n, observed.seed).reshape(count, n, dim)
        both = ranked(observed.with_gaps(draws)).u, observed.like_data(draws)

        def correction(z: Array) -> Array:
            untied, tied = (joint_stdf(self._pilots(u, estimator), z)[0] for u in both)
            is_known = np.isfinite(untied + tied)
            sums = [np.where(is_known, each, 0).sum(axis=0) + 1e-100 for each in (untied, tied)]
            return sums[0] / sums[1]

        return correction

    def _batches(self, total: int, title: str, most: int = _BATCH) -> Iterator[Pilots]:
        n, dim = self.u.shape
        size = max(1, min(most, _OBSERVATIONS_A_BATCH // n))
        with progress_bar(title, self.progress) as show:
            for start in range(0, total, size):
                count = min(size, total - start)
                x = self.source.sample(count * n, self._rng, margins="frechet")
                yield self._pilots(
                    self.observed.like_data(x.reshape(count, n, dim)), self._estimator
                )
                show(start + count, total)

    def _pilots(self, u: Array, estimator: BuiltIn | Estimator) -> Pilots:
        batch = Batch(u, reranking(self.observed.ties), untied=u)
        if isinstance(estimator, BuiltIn):
            return Pilots(batch, built_in(estimator), "use", estimator)

        def evaluate(part: Batch, _: np.ndarray, w: Array) -> Array:
            return np.array([estimator(sample, w, self._rng) for sample in part.x])

        return Pilots(batch, evaluate, "use")

    def _not_finite(self) -> InputError:
        return InputError(
            f"{self._estimator.name} gave no finite estimate in some resamples. "
            "Use another method, or more data."
        )


class _Alone:
    """A fit as a batch of one."""

    def __init__(self, fit: Fit | LogisticMixture) -> None:
        self.fit, self.failures = fit, dict[int, str]()

    def at(self, w: Array) -> Array:
        return self.fit.stdf(w)[None]

    def model(self, row: int) -> Fit | LogisticMixture:
        return self.fit


def check_level(level: float, resamples: int) -> float:
    """`level` as a float, if so many resamples can estimate that quantile."""
    level = number("level", level, 0, 1)
    if _order(level, check_resamples(resamples)) > resamples:
        raise InputError(
            f"resamples = {resamples} is too few for level = {level}. "
            f"Use at least {ceil(level / (1 - level) - 1e-9)}."
        )
    return level


def radius(errors: Array, level: float) -> Array:
    """What the size of each column of `errors` stays within, at this level.

    The errors are not centred, so that an interval of this radius allows for bias as well. One
    that subtracts the bias instead collapses near independence, where no error can be positive.
    """
    return np.sort(np.abs(errors), axis=0)[_order(level, len(errors)) - 1]


def check_resamples(resamples: int) -> int:
    """19 are the fewest that give a 95% limit, or a p-value of 0.05."""
    return integer("resamples", resamples, 19, MOST_RESAMPLES)


def _order(level: float, resamples: int) -> int:
    return max(1, ceil(level * (resamples + 1) - 1e-9))
