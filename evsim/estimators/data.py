"""A user's array or data frame as a checked table of numbers."""

from typing import Any

import numpy as np

from evsim.checks import Array, floats
from evsim.errors import InputError

#: Fewer rows than this are no basis for an analysis of real data.
LEAST_ROWS = 10


def column_names(data: Any) -> tuple[str, ...] | None:
    """The names of a data frame's columns; None for an array."""
    return tuple(map(str, data.columns)) if hasattr(data, "columns") else None


def observations(data: Any) -> Array:
    """`data` as an (n, p) array that can be ranked: finite, and with no constant column."""
    names = column_names(data)
    x = _frame_values(data) if names and hasattr(data, "items") else floats("The data", data)
    if x.ndim != 2 or min(x.shape) < 2:
        raise InputError(
            f"The data have shape {x.shape}. Give a table with a row for each of n >= 2 "
            "observations and a column for each of p >= 2 variables."
        )
    labels = [repr(name) for name in names] if names else range(x.shape[1])
    for i, j in np.argwhere(~np.isfinite(x)):
        value = "NaN" if np.isnan(x[i, j]) else x[i, j]
        raise InputError(
            f"The data hold {value} in row {i}, column {labels[j]} (counted from 0), which has no "
            "rank. Correct it, or drop the incomplete rows first."
        )
    for j in np.flatnonzero((x == x[0]).all(axis=0)):
        raise InputError(
            f"Column {labels[j]} is constant ({x[0, j]:g} in every row), so it says nothing about "
            "dependence. Leave it out."
        )
    return x


def _frame_values(frame: Any) -> Array:
    for name, dtype in frame.dtypes.items():
        if dtype.kind in "mM":
            raise InputError(f"Column {name!r} holds dates, not maxima. Leave it out.")
    columns = [
        floats(f"Column {name!r}", column.to_numpy(na_value=np.nan) if column.hasnans else column)
        for name, column in frame.items()
    ]
    return np.column_stack(columns)
