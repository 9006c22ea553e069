"""A user's data after the stages that lead to their ranks, and the same for any resample."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed, generator
from evsim.errors import InputError
from evsim.estimators.data import column_names, observations
from evsim.estimators.gaps import Gaps, with_gaps_of
from evsim.estimators.ranks import ranked
from evsim.estimators.row_times import RowTimes
from evsim.estimators.ties import Ties, in_order_of, recorded_like
from evsim.estimators.trend import Trend
from evsim.models.places import Coordinates, Places


@dataclass(frozen=True, eq=False)
class Observed:
    """Checked maxima `x`, in which NaN is a gap, and the stages that apply to them."""

    x: Array
    #: The time of each row, in any unit.
    times: Array
    columns: tuple[str, ...] | None
    ties: Ties
    gaps: Gaps
    trend: Trend = field(default_factory=Trend)
    #: For random ties.
    rng: Seed = None

    @classmethod
    def of(cls, data: ArrayLike, ties: Ties, gaps: Gaps, trend: Trend, rng: Seed) -> "Observed":
        """From an array or a data frame."""
        x = observations(data, gaps.are_allowed)
        is_kept, columns = gaps.rows(x), column_names(data)
        x, times = x[is_kept], RowTimes.of(data, len(x)).years[is_kept]
        if not is_kept.all():
            observations(x, gaps=True, names=columns)  # a column may be constant in what is left
        observed = cls(x, times, columns, ties.decided(x), gaps, trend, generator(rng))
        trend.check(x, times, observed.names)
        return observed

    @property
    def names(self) -> tuple[str, ...]:
        """A data frame's names, or else x1, x2, ..."""
        return self.columns or variable_names(None, self.x.shape[1])

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any value is missing."""
        return bool(np.isnan(self.x).any())

    @cached_property
    def values(self) -> Array:
        """What is ranked. Its seed is fixed, so that a fit depends on the data alone."""
        return self._residuals(self.x[None], np.random.default_rng(0))[0]

    @cached_property
    def u(self) -> Array:
        """The pseudo-observations."""
        return self.ties.ranks(self.values[None], generator(self.rng))[0]

    @property
    def settings(self) -> dict[str, object]:
        """How the data were treated, as a fit reports it."""
        settings: dict[str, object] = {"n": len(self.x), "ties": self.ties.rule}
        if self.gaps.rule:
            settings["incomplete"] = self.gaps.rule
        if self.trend.is_removed:
            settings["detrend"] = True
        return settings

    @property
    def is_distorted(self) -> bool:
        """Whether gaps, ties or detrending make the ranks differ from those of exact values."""
        has_ties = (np.diff(np.sort(self.x, axis=0), axis=0) == 0).any()
        return bool(self.has_gaps or has_ties or self.trend.is_removed)

    def ranks_of(self, rows: np.ndarray) -> Array:
        """The pseudo-observations, had only these rows been recorded. Ties break as in `u`."""
        values = self._residuals(self.x[None], np.random.default_rng(0), rows)
        in_order = ranked(values).u + self.u[rows] / (2 * len(rows) + 2)
        return ranked(in_order, self.ties.ranking).u[0]

    def like_data(self, draws: Array, rng: np.random.Generator) -> Array:
        """The pseudo-observations of draws (batch, n, p), had those been recorded like the data.

        They get the data's gaps, trends and ties, and then pass through the same stages.
        """
        draws = with_gaps_of(draws, self.x)
        if self.trend.is_removed:
            # The data's own values would bring their uneven spacings, which no line takes out.
            recorded = recorded_like(self.trend.added_to(draws, self.x, self.times, rng), self.x)
        elif self.ties.rule == "random":
            recorded = in_order_of(draws, self.x)
        else:
            return in_order_of(draws, self.u)
        return self.ties.ranks(self._residuals(recorded, rng), rng)

    def _residuals(
        self, values: Array, rng: np.random.Generator, rows: np.ndarray | slice = slice(None)
    ) -> Array:
        return self.trend.residuals(values, self.x, self.times, self.ties.are_intervals, rng, rows)


def variable_names(columns: tuple[str, ...] | None, dim: int) -> tuple[str, ...]:
    """The given names, or else x1, x2, ..."""
    names = columns or tuple(f"x{j + 1}" for j in range(dim))
    if len(set(names)) < dim:
        raise InputError(f"The columns {list(names)} repeat a name. Name each differently.")
    return names


def places_of(data: ArrayLike, coordinates: Coordinates | None) -> Places | None:
    """Of the columns of `data`, if there are `coordinates`."""
    if coordinates is None:
        return None
    return Places.of(coordinates, column_names(data), observations(data, gaps=True).shape[1])
