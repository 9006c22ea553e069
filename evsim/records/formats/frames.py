"""Data in pandas. Parquet, NetCDF and GHCN-Daily come this way too."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from evsim.errors import InputError
from evsim.records.cells import Cell, shown, tidy
from evsim.records.column import Column
from evsim.records.levels import DistinctCells
from evsim.records.request import NoSeries
from evsim.records.roles import Role
from evsim.records.table import MOST_COLUMNS, RawTable

#: Numbers of which so many soon differ are measurements, whose repeats are not worth finding.
_MANY = 2000


def read_frame(
    frame: pd.DataFrame, rows: np.ndarray | None = None, units: Mapping[str, str] = {}
) -> RawTable:
    """Its index comes first, unless that only counts the rows. Those are numbered from 1."""
    if frame.empty or frame.shape[1] > MOST_COLUMNS:
        raise (NoSeries if frame.empty else InputError)(
            f"The data have {len(frame):,} rows and {frame.shape[1]:,} columns. Give a row for "
            f"each time, and a column for each of at most {MOST_COLUMNS} series."
        )
    index, named = frame.index, [(_name(name), values) for name, values in frame.items()]
    if index.name is not None or not index.equals(pd.RangeIndex(len(index))):
        parts = [index.get_level_values(k) for k in range(index.nlevels)]
        named = [(_name(part.name), part) for part in parts] + named
    rows = np.arange(1, len(frame) + 1, dtype=np.int32) if rows is None else rows
    columns = [
        Column(j, name, *_coded(values), rows, units.get(name, ""))
        for j, (name, values) in enumerate(named, 1)
    ]
    return RawTable(columns, decimal=".")


def as_series(table: RawTable, count: int) -> RawTable:
    """Its last `count` columns are series, whatever their names and their values look like."""
    roles = {column.label: Role.MEASURED for column in table.columns[-count:] if column.has_numbers}
    return replace(table, roles=roles)


def _name(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return tidy(" ".join(shown(_cell(part)) for part in parts))


def _coded(values: pd.Series | pd.Index) -> tuple[np.ndarray, DistinctCells]:
    if values.dtype.kind == "f" and values.array[: 2 * _MANY].unique().size > _MANY:
        given = np.append(np.nan, values.to_numpy(float, na_value=np.nan))
        places = np.arange(1, len(given), dtype=np.int32)
        return np.where(np.isnan(given[1:]), 0, places), DistinctCells(pa.array([""]), given)
    try:
        codes, different = pd.factorize(values)
    except TypeError:  # cells that are lists, say
        codes, different = pd.factorize(values.astype(str))
    codes = (codes + 1).astype(np.int32)
    if types.is_any_real_numeric_dtype(different) and not _are_long_codes(different):
        given = np.append(np.nan, different.to_numpy(float))
        return codes, DistinctCells(pa.array([""]), given)
    if isinstance(different, pd.DatetimeIndex):  # by the clock on the wall, as in a text file
        seconds = different.tz_localize(None).to_numpy().astype("datetime64[s]")
        return codes, DistinctCells(
            pa.concat_arrays([pa.array([""]), pa.array(seconds).cast("string")])
        )
    column = Column.of(0, "", ["", *map(_cell, different)], ())
    return column.codes.astype(np.int32)[codes], column.levels


def _are_long_codes(different: pd.Index) -> bool:
    """Whole numbers that a float would round."""
    return types.is_integer_dtype(different) and len(different) > 0 and different.max() > 2**49


def _cell(value: object) -> Cell:
    if isinstance(value, pd.Period):
        value = value if value.freqstr[0] in "YAM" else value.start_time
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else float(value)
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None else tidy(str(value).encode(errors="replace").decode())
