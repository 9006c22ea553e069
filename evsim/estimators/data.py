"""A user's array or data frame as a checked table of numbers."""

from typing import Any

import numpy as np

from evsim._utils.checks import Array, floats
from evsim.errors import InputError

#: Fewer rows than this are no basis for an analysis of real data.
LEAST_ROWS = 10


def column_names(data: object) -> tuple[str, ...] | None:
    """The names of a data frame's columns; None for an array."""
    return tuple(map(str, data.columns)) if hasattr(data, "columns") else None


def as_floats(data: object) -> Array:
    """An array, a masked array or a pandas object as floats, with NaN for what is missing."""
    if hasattr(data, "to_frame"):
        return _frame_values(data.to_frame())[:, 0]
    if column_names(data) and hasattr(data, "items"):
        return _frame_values(data)
    return floats("The data", data)


def observations(data: object, gaps: bool = False, names: tuple[str, ...] | None = None) -> Array:
    """`data` as an (n, p) array that can be ranked: finite but for `gaps`, and not constant."""
    names, x = names or column_names(data), as_floats(data)
    if x.ndim != 2 or min(x.shape) < 2:
        raise InputError(
            f"The data have shape {x.shape}. Give a table with a row for each of n >= 2 "
            "observations and a column for each of p >= 2 variables."
        )
    labels = [repr(name) for name in names] if names else range(x.shape[1])
    for i, j in np.argwhere(np.isinf(x) if gaps else ~np.isfinite(x)):
        value, remedy = x[i, j], "Correct it."
        if np.isnan(value):
            value = "NaN"
            remedy = 'Pass incomplete="drop" to drop the incomplete rows, or incomplete="use".'
        raise InputError(
            f"The data hold {value} in row {i}, column {labels[j]} (counted from 0), which has no "
            f"rank. {remedy}"
        )
    for j in np.flatnonzero(np.isnan(x).all(axis=0)):
        raise InputError(f"Column {labels[j]} has no value at all. Leave it out.")
    for j in np.flatnonzero(~varies(x)):
        raise InputError(
            f"Column {labels[j]} is constant ({np.nanmax(x[:, j]):g} in every row), so it says "
            "nothing about dependence. Leave it out."
        )
    return x


def varies(x: Array) -> np.ndarray:
    """For each column of (..., n, p), whether it has two different observed values."""
    return np.fmax.reduce(x, axis=-2, initial=-np.inf) > np.fmin.reduce(x, axis=-2, initial=np.inf)


def _frame_values(frame: Any) -> Array:
    for name, dtype in frame.dtypes.items():
        if dtype.kind in "mM":
            raise InputError(f"Column {name!r} holds dates, not maxima. Leave it out.")
    columns = [floats(f"Column {name!r}", _with_nan(column)) for name, column in frame.items()]
    return np.column_stack(columns)


def _with_nan(column: Any) -> Any:
    """Nullable integers have no place for NaN."""
    if not column.hasnans:
        return column
    return column.to_numpy(dtype=float if column.dtype.kind in "iufb" else object, na_value=np.nan)


def checked_series(x: object) -> Array:
    """Those of one variable, with NaN for a gap."""
    values = as_floats(x)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise InputError(
            f"x has shape {values.shape}. Give one variable's maxima; for several, call "
            'evsim.analyse with margins="gev".'
        )
    for position in np.flatnonzero(np.isinf(values))[:1]:
        raise InputError(f"x holds {values[position]} at position {position} (from 0). Correct it.")
    return values
