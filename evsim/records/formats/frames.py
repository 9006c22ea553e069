"""Data in pandas. Times and measurements stay the arrays that they are.

Only a column that may be a label, such as a year, a station or a flag, is coded for detection.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from evsim.errors import InputError
from evsim.estimators.row_times import LEAST_YEAR
from evsim.records.calendars import Precision, Times, in_chunks, of_datetimes, of_objects
from evsim.records.categories import DistinctCells
from evsim.records.cells import Cell, shown, tidy
from evsim.records.column import BaseColumn, Column, Role, code_type
from evsim.records.detect.roles import is_ordered
from evsim.records.headings import is_coordinate_name
from evsim.records.request import NoSeries
from evsim.records.table import MOST_COLUMNS, RawTable
from evsim.records.typed import TypedColumn

_SAMPLE = 3000
_NO_ROWS = np.empty(0, np.int32)
#: A column's name, and its values.
Named = tuple[object, Any]


def read_frame(frame: pd.DataFrame) -> RawTable:
    """Its index comes first. The rows are numbered from 1."""
    return table_from([*of_index(frame.index), *frame.items()], frame.shape)


def read_series(series: pd.Series) -> RawTable:
    """Its values are a variable, whatever they look like."""
    name = "value" if series.name is None else series.name
    *index, values = table_from([*of_index(series.index), (name, series)], (len(series), 1)).columns
    return RawTable([*index, as_measured(values)])


def of_index(index: pd.Index) -> list[Named]:
    """Its levels as columns; none if it only counts the rows."""
    is_unnamed = index.name is None and types.is_integer_dtype(index)
    if is_unnamed and index.is_unique and (index.empty or index.min() < LEAST_YEAR):
        return []
    return [(index.names[k], index.get_level_values(k)) for k in range(index.nlevels)]


def table_from(columns: Iterable[Named], shape: tuple[int, int]) -> RawTable:
    """The `columns` are taken one at a time, so that the caller need not hold them all."""
    if not all(shape) or shape[1] > MOST_COLUMNS:
        raise (InputError if all(shape) else NoSeries)(
            f"The data have {shape[0]:,} rows and {shape[1]:,} columns. Give a row for each time, "
            f"and a column for each of at most {MOST_COLUMNS} series."
        )
    # A loop's variable would keep each column's source alive while the next is read.
    found = list(map(lambda j, named: column_of(j, *named), count(1), columns))
    rows = np.arange(1, shape[0] + 1, dtype=np.int32)
    return RawTable([replace(column, rows=rows) for column in found])


def column_of(number: int, name: object, values: Any, rows: np.ndarray = _NO_ROWS) -> BaseColumn:
    """From a Series, an Index or an array."""
    parts = name if isinstance(name, tuple) else (name,)
    name = tidy(" ".join(shown(_cell(part)) for part in parts))
    if values.dtype.kind == "M":
        times = _times(pd.DatetimeIndex(values, copy=False))
        return TypedColumn(number, name, times.stamps, times, rows=rows, role=Role.DATE)
    if values.dtype.kind == "f":
        is_plain = isinstance(values.dtype, np.dtype)
        x = np.asarray(values) if is_plain else values.to_numpy(float, na_value=np.nan)
        if not (_may_be_labels(x) or is_coordinate_name(name)):
            return TypedColumn(number, name, x, rows=rows, role=Role.MEASURED)
    codes, different = _factorized(values)
    if len(different) and hasattr(different[0], "month") and _are_all_dates(different):
        times = _times(different)
        times = replace(times, stamps=np.append(np.nan, times.stamps)[codes])
        return TypedColumn(number, name, times.stamps, times, rows=rows, role=Role.DATE)
    if types.is_any_real_numeric_dtype(different) and not _are_long_codes(different):
        categories = DistinctCells(pa.array([""]), np.append(np.nan, different.to_numpy(float)))
        return Column(number, name, codes, categories, rows=rows)
    cells = Column.of(0, "", ["", *map(_cell, different)], ())
    return Column(number, name, cells.codes.astype(codes.dtype)[codes], cells.categories, rows=rows)


def as_measured(column: BaseColumn) -> BaseColumn:
    """A column of numbers that its source declares to be a variable."""
    is_numbers = isinstance(column, Column) and column.has_numbers
    return replace(column, role=Role.MEASURED) if is_numbers else column


def _may_be_labels(x: np.ndarray) -> bool:
    """Floats may be, if they are whole, take few values, or only rise or fall."""
    some = x[:: 1 + len(x) // _SAMPLE]
    some = some[np.isfinite(some)]
    if not len(some):
        return bool(np.isnan(x).all())
    are_few = len(np.unique(some)) <= min(MOST_COLUMNS, len(some) / 3)
    return bool(are_few or (some % 1 == 0).all() or is_ordered(some))


def _factorized(values: Any) -> tuple[np.ndarray, pd.Index]:
    """The code 0 is that of a missing value, and k that of the kth of the different ones."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, different = pd.Categorical(values).codes, values.dtype.categories
    elif isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf":
        # factorize would take 8 bytes a row.
        different = pd.Index(pd.unique(values)).dropna()
        codes = in_chunks(different.get_indexer, np.asarray(values), np.int32)
    else:
        try:
            codes, different = pd.factorize(values)
        except TypeError:  # cells that are lists, say
            codes, different = pd.factorize(np.array(list(map(str, values)), object))
    codes = codes.astype(code_type(len(different) + 1))
    codes += 1
    return codes, pd.Index(different, tupleize_cols=False)


def _are_all_dates(different: pd.Index) -> bool:
    return different.dtype != object or all(hasattr(each, "month") for each in different)


def _times(dates: pd.Index) -> Times:
    """By the clock on the wall, as in a text file."""
    if isinstance(dates, pd.PeriodIndex):
        precision = {"Y": Precision.YEAR, "M": Precision.MONTH}.get(dates.freqstr[0], Precision.DAY)
        if precision is Precision.YEAR:
            dates = dates.asfreq("Y")
        return replace(_times(dates.to_timestamp()), precision=precision)
    if isinstance(dates, pd.DatetimeIndex):
        local = dates if dates.tz is None else dates.tz_localize(None)
        return Times(of_datetimes(local.to_numpy()), Precision.DAY)
    return of_objects(dates)


def _are_long_codes(different: pd.Index) -> bool:
    """Whole numbers that a float would round."""
    return types.is_integer_dtype(different) and len(different) > 0 and different.max() > 2**49


def _cell(value: object) -> Cell:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else float(value)
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None else tidy(str(value).encode(errors="replace").decode())
