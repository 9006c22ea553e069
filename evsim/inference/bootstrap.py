"""A parametric bootstrap that ranks, estimates and projects every resample as it did the data.

Resamples come from the fit of the default estimator, whatever the method. That fit is nearly
unbiased, so the method's errors against it show the method's own bias. A CFG fit would not serve:
near independence it is too dependent, and there CFG's bias is smaller.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import ceil
from typing import Any

import numpy as np

from evsim.checks import Array, Seed, generator, integer, number
from evsim.errors import InputError
from evsim.estimators.ranks import Samples, pseudo_observations, ranked
from evsim.estimators.registry import DEFAULT, BuiltIn, Method, find_methods
from evsim.progress import progress_bar
from evsim.projection.estimate import estimate
from evsim.projection.fit import Fit
from evsim.projection.projector import projector
from evsim.simplex.rules import Integration, as_integration
from evsim.simplex.sums import sum_of_maxima

MOST_RESAMPLES = 100_000
_BATCH, _OBSERVATIONS_A_BATCH = 50, 200_000


@dataclass(frozen=True)
class Resample:
    """One resample's pseudo-observations, and the spectral measure fitted to them."""

    u: Array
    atoms: Array
    masses: Array

    def stdf(self, z: Array) -> Array:
        """The fitted l, or on the simplex A, at the rows of `z`."""
        return sum_of_maxima(self.atoms, z, self.masses)


@dataclass
class Bootstrap:
    """The fit of `data`, and the means to resample it. The arguments are `confidence_band`'s."""

    data: Any
    method: Any = DEFAULT
    resamples: int = 1000
    rng: Seed = None
    m: int | None = None
    integration: str | Integration = "accurate"
    solver: str = "active-set"
    ties: str = "average"
    progress: bool = False
    fit: Fit = field(init=False)
    #: The model that resamples come from: the truth of the bootstrap's world.
    source: Fit = field(init=False)

    def __post_init__(self) -> None:
        self.resamples = _check_resamples(self.resamples)
        self._pilot = find_methods([self.method])[0].pilot
        if isinstance(self._pilot, BuiltIn) and self._pilot.known_margins:
            raise InputError(
                f"{self._pilot.name} needs known margins, which only simulations have. "
                "Drop '-known' from the name."
            )
        self._rng = generator(self.rng)
        # One seed, so that random tie-breaking gives both fits and `u` the same ranks.
        ranks: dict[str, Any] = {"ties": self.ties, "rng": int(self._rng.integers(2**63))}
        program: dict[str, Any] = {
            "m": self.m,
            "integration": self.integration,
            "solver": self.solver,
        }
        self.u = pseudo_observations(self.data, **ranks)
        self.fit = estimate(self.data, Method(self._pilot, "-pr"), **ranks, **program)
        self.source = self.fit
        if self.fit.settings["method"].lower() != DEFAULT:
            self.source = estimate(self.data, **ranks, **program)

    def run(self, *statistics: Callable[[Resample], Any]) -> list[Array]:
        """For each of the `statistics`, its values in all resamples, one a row."""
        rows = []
        with progress_bar("Resampling", self.progress) as show:
            for resample in self._resamples():
                rows.append([statistic(resample) for statistic in statistics])
                show(len(rows), self.resamples)
        return [np.array(column) for column in zip(*rows, strict=True)]

    def _resamples(self) -> Iterator[Resample]:
        (n, dim), integration = self.u.shape, as_integration(self.integration)
        program = projector(dim, self.fit.settings["m"], integration, self.solver)
        pattern, size = np.sort(self.u, axis=0), max(1, min(_BATCH, _OBSERVATIONS_A_BATCH // n))
        for start in range(0, self.resamples, size):
            count = min(size, self.resamples - start)
            x = self.source.sample(count * n, self._rng, margins="frechet").reshape(count, n, dim)
            # Rank r becomes the data's r-th smallest pseudo-observation, ties and all.
            places = np.rint(ranked(x, "max").u * (n + 1)).astype(int) - 1
            u = pattern[places, np.arange(dim)]
            masses = program.masses(self._pilot_values(u, program.rule.points))
            if np.isnan(masses).any():
                raise InputError(
                    f"{self._pilot.name} gave no finite estimate in some resamples. "
                    "Use another method, or more data."
                )
            for sample, row in zip(u, masses, strict=True):
                yield Resample(sample, program.atoms[row > 0], row[row > 0])

    def pilot_stdf(self, u: Array, z: Array) -> Array:
        """The unprojected estimate of l at the rows of `z`, from pseudo-observations `u`."""
        total = z.sum(axis=1)
        return total * self._pilot_values(u[None], z / total[:, None])[0]

    def _pilot_values(self, u: Array, w: Array) -> Array:
        if isinstance(self._pilot, BuiltIn):
            return self._pilot.function(Samples(u), w)
        return np.array([self._pilot(sample, w, self._rng) for sample in u])


def check_level(level: float, resamples: int) -> float:
    """`level` as a float, if so many resamples can estimate that quantile."""
    level = number("level", level, 0, 1)
    if _order(level, _check_resamples(resamples)) > resamples:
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


def _check_resamples(resamples: int) -> int:
    """19 are the fewest that give a 95% limit, or a p-value of 0.05."""
    return integer("resamples", resamples, 19, MOST_RESAMPLES)


def _order(level: float, resamples: int) -> int:
    return max(1, ceil(level * (resamples + 1) - 1e-9))
