"""From the arguments that all parts of an analysis share, to the fit and its bootstrap."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Seed, flag
from evsim.errors import InputError
from evsim.estimators.data import as_floats, column_names, observations
from evsim.estimators.observed import places_of, variable_names
from evsim.estimators.registry import AnyMethod
from evsim.inference.bootstrap import Bootstrap, check_level, recipe_for
from evsim.inference.intervals.coefficients import MOST_ON_A_GRID
from evsim.models.places import Coordinates
from evsim.projection.lattice.resolution import check_resolution
from evsim.simplex.rules import MOST_DIMENSIONS

MOST_JOINT = MOST_DIMENSIONS


@dataclass(frozen=True)
class FitSettings:
    """As in `analyse`."""

    level: float
    method: AnyMethod
    resamples: int
    rng: Seed
    m: int | str | None
    ties: str | None
    progress: bool
    incomplete: str | None
    detrend: bool
    minima: bool
    coordinates: Coordinates | None

    def names(self, data: ArrayLike) -> tuple[str, ...]:
        """Of the variables, if these settings can fit so many together."""
        dim = observations(data, gaps=True).shape[1]
        if dim > MOST_JOINT:
            raise InputError(
                f"{dim} columns are more than the {MOST_JOINT} that a joint analysis takes. "
                "Choose a subset, with the help of evsim.analyse_pairs."
            )
        if not is_joint(dim, self.m):
            raise InputError(
                f"{dim} columns are more than the {MOST_ON_A_GRID} that a fit on a lattice takes. "
                f"Leave m = {self.m} out, or use evsim.analyse_pairs."
            )
        return variable_names(column_names(data), dim)

    def maxima(self, data: Any) -> Any:
        """The data, negated if they are minima. A data frame keeps its names and its times."""
        if not flag("minima", self.minima):
            return data
        return data * -1 if hasattr(data, "columns") else -as_floats(data)

    def bootstrap(self, data: ArrayLike) -> Bootstrap:
        """Its fit's `settings` say all that is needed to repeat the analysis."""
        self.names(data)
        level = check_level(self.level, self.resamples)
        recipe = recipe_for(
            self.method,
            self.incomplete,
            m=self.m,
            ties=self.ties,
            detrend=self.detrend,
            places=places_of(data, self.coordinates),
        )
        found = Bootstrap(self.maxima(data), recipe, self.resamples, self.rng, self.progress)
        found.fit.settings["minima"] = bool(self.minima)
        if isinstance(self.rng, int | np.integer):
            found.fit.settings["seed"] = int(self.rng)
        found.fit.settings |= {"level": level, "resamples": found.resamples}
        return found


def is_joint(dim: int, m: int | str | None) -> bool:
    """Whether `analyse` takes so many variables with this m."""
    return dim <= (MOST_ON_A_GRID if isinstance(check_resolution(m), int) else MOST_JOINT)
