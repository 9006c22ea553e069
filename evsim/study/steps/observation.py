"""How a drawn series is observed: serial dependence, gaps, censoring, and then block maxima."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from evsim._utils.checks import Array, flag, integer, number
from evsim._utils.compiled import kernel
from evsim.errors import InputError
from evsim.estimators.gaps import check_incomplete
from evsim.estimators.maxima import batch_maxima, check_block_size
from evsim.estimators.ties import Ties


@dataclass(frozen=True, order=True)
class Observation:
    """The stages between a draw and its estimators. One at its default does nothing.

    `Study` describes each. `ties` and `incomplete` say how the estimators treat the result.
    """

    memory: float = 0.0
    missing: float = 0.0
    censored: float = 0.0
    block_size: int = 1
    sliding: bool = False
    ties: str = "average"
    incomplete: str = ""

    @classmethod
    def checked(cls, given: Mapping[str, object]) -> "Observation":
        """From a user's values, where None is the default."""
        values = {name: _checked(name, value) for name, value in given.items() if value is not None}
        return cls(**values | ({"sliding": False} if values.get("block_size", 1) == 1 else {}))

    @cached_property
    def changes(self) -> dict[str, object]:
        """The settings that are not at their defaults: all that a cell's key and record hold."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in values if value != field.default}

    @property
    def unblocked(self) -> "Observation":
        """The same, without block maxima."""
        return replace(self, block_size=1, sliding=False)

    def check_length(self, n: int) -> None:
        """Refuse a series that is too short for its blocks."""
        size = check_block_size(self.block_size, n)
        if (n - size + 1 if self.sliding else n // size) < 2:
            raise InputError(
                f"block_size = {size} leaves one maximum in a series of n = {n}, which is too few. "
                "Use a shorter block or a longer series."
            )

    def series(self, u: Array, uniforms: Array | None) -> Array:
        """Draws of shape (batch, n, p) as they are recorded. The `uniforms` make the gaps."""
        if self.memory:
            with np.errstate(divide="ignore"):
                exponentials = -np.log(np.array(u, order="C"))
            _max_autoregress(exponentials, self.memory)
            u = np.exp(-exponentials)
        if uniforms is not None:
            u = np.where(uniforms < self.missing, np.nan, u)
        return np.maximum(u, self.censored) if self.censored else u

    @cached_property
    def acts_on_data(self) -> bool:
        """False if a draw is observed as it is."""
        return bool(self.changes.keys() - {"ties"})

    def of_any_margins(self, name: str, data: Any, rng: np.random.Generator) -> Any:
        """The data of the scenario `name` as they are observed, in their own units and form.

        Serial dependence and censoring go by the ranks in each column, since its distribution is
        unknown.
        """
        is_frame = hasattr(data, "columns") and hasattr(data, "to_numpy")
        values = data.to_numpy() if is_frame else data
        is_array = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
        if not is_array or values.ndim not in (1, 2):
            raise InputError(
                f"{', '.join(self.changes)} applies to an array of numbers with a row for each "
                f"time, but the scenario {name} returned another {type(data).__name__}. Return "
                "such an array, or leave that setting out."
            )
        check_block_size(self.block_size, len(values))
        x = values.reshape(len(values), -1).astype(float, copy=False)
        if self.memory:
            x = np.column_stack([self._remembered(column) for column in x.T])
        if self.censored:
            x = np.maximum(x, np.nanquantile(x, self.censored, axis=0))
        if self.missing:
            x = np.where(rng.random(x.shape) < self.missing, np.nan, x)
        x = self.maxima(x[None])[0]
        if is_frame:
            return type(data)(x, columns=data.columns)
        return x[:, 0] if values.ndim == 1 else x

    def _remembered(self, column: Array) -> Array:
        is_known = ~np.isnan(column)
        ordered = np.sort(column[is_known])
        probabilities = np.arange(1, len(ordered) + 1) / (len(ordered) + 1)
        u = probabilities[np.searchsorted(ordered, column[is_known])]
        dependent = column.copy()
        u = Observation(memory=self.memory).series(u[None, :, None], None)[0, :, 0]
        dependent[is_known] = np.interp(u, probabilities, ordered)
        return dependent

    def maxima(self, series: Array) -> Array:
        """What the estimators get."""
        return (
            batch_maxima(series, self.block_size, self.sliding) if self.block_size > 1 else series
        )


SETTINGS = tuple(field.name for field in fields(Observation))


def _checked(name: str, value: Any) -> Any:
    match name:
        case "block_size":
            return integer(name, value, 1)
        case "sliding":
            return flag(name, value)
        case "ties":
            return Ties(value).rule
        case "incomplete":
            return check_incomplete(value)
    return number(name, value, 0, 1, "[)")


@kernel
def _max_autoregress(exponentials: Array, memory: float) -> None:
    """X_1 = Z_1 and X_t = max(a X_(t-1), (1 - a) Z_t) on the Fréchet scale, in reciprocals."""
    for series in exponentials:
        for t in range(1, len(series)):
            for j in range(series.shape[1]):
                series[t, j] = min(series[t - 1, j] / memory, series[t, j] / (1 - memory))
