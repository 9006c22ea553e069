"""Time series of stations in xarray.

Chapter 9 of the CF conventions has four ways to store them. Two are arrays of stations by times,
whose times are shared or each station's own: those become `Records` at once. Two are one list of
observations with a count or an index of stations, which is a long table.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evsim.errors import InputError, some
from evsim.records import plausibility
from evsim.records.account import Account
from evsim.records.assemble import records_of
from evsim.records.calendars import Times
from evsim.records.cells import shown
from evsim.records.column import BaseColumn, Role, position_of
from evsim.records.formats.cf import bounds_name, has_dates, times_of, values_of
from evsim.records.formats.frames import column_of
from evsim.records.headings import is_station_name
from evsim.records.records import Observations, RawSeries, Records, Shape
from evsim.records.request import NoSeries, Undecided
from evsim.records.table import RawTable, is_one_of
from evsim.records.times import as_written
from evsim.records.typed import TypedColumn

_GRID = {"lat", "lon", "latitude", "longitude", "x", "y", "rlat", "rlon"}


def is_xarray(data: object) -> bool:
    """Without importing it."""
    return type(data).__module__.startswith("xarray.")


def read_xarray(data: Any, account: Account) -> RawTable | Records:
    """Of a Dataset or a DataArray, decoded or not."""
    import xarray

    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name="value" if data.name is None else data.name)
    with warnings.catch_warnings(action="ignore"):  # such as of several fill values, which is fine
        data = xarray.decode_cf(data, decode_times=False, decode_timedelta=False)
    time = _time(data, account)
    account.fill(time=[time])
    if (bounds := bounds_name(data[time])) and bounds not in data.variables:
        account.notes.append(f"The data lack the bounds {bounds!r}, so each time counts as it is.")
    names = _along(data, time, account)
    widest = max((data[name] for name in names), key=lambda each: each.ndim)
    others = [dim for dim in widest.dims if dim != data[time].dims[-1]]
    data = data.isel({dim: 0 for dim in others if data.sizes[dim] == 1})
    if others := [dim for dim in others if dim in data.dims]:
        return _of_array(data, time, names, others, account)
    return _of_list(data, time, names)


def _time(data: Any, account: Account) -> str:
    """The variable that is marked as time, or holds dates, or is named so."""
    names = [str(name) for name, each in data.variables.items() if each.ndim]
    if account.request.time:
        return names[position_of(account.request.time[0], names, "--time")]
    marked = [n for n in names if "time" in (n.lower(), data[n].attrs.get("standard_name"))]
    dated = [name for name in names if has_dates(data[name])]
    for name in (*marked, *dated, *(n for n in names if n.lower() in ("year", "date"))):
        return name
    raise NoSeries(f"None of {some(names, most=12)} is a time. Name it with --time.")


def _along(data: Any, time: str, account: Account) -> list[str]:
    """The variables that vary with time, without those that only say how the data are stored."""
    names = [
        str(name)
        for name, each in data.variables.items()
        if set(data[time].dims) <= set(each.dims)
        and name not in (time, bounds_name(data[time]), *data.dims)
        and each.dtype.kind in "iufbSUO"
        and not ("instance_dimension" in each.attrs or has_dates(each))
    ]
    if value := account.request.value:
        wanted = data[names[position_of(value, names, "--value")]]
        return [name for name in names if set(data[name].dims) <= set(wanted.dims)]
    if not (choices := [name for name in names if _role(data, name) is Role.MEASURED]):
        raise NoSeries(f"No variable varies with {time!r}. Give time series.")
    if len({frozenset(data[name].dims) for name in choices}) > 1:
        widest = max(choices, key=lambda name: data[name].ndim)
        raise Undecided(f"The variables have different dimensions: {some(choices)}.", value=widest)
    return [name for name in names if set(data[name].dims) <= set(data[choices[0]].dims)]


def _role(data: Any, name: str) -> Role | None:
    """None for text."""
    if data[name].dtype.kind in "SUO":
        return None
    if {"flag_values", "flag_masks"} & data[name].attrs.keys():
        return Role.FLAG
    return Role.COORDINATE if name in data.coords else Role.MEASURED


def _of_list(data: Any, time: str, names: list[str]) -> RawTable:
    """A table with a row for each observation, or for each time of one station."""
    rows, columns = np.arange(1, data[time].size + 1, dtype=np.int32), list[BaseColumn]()
    for name, stations in _ragged(data, data[time].dims[-1]):
        columns.append(replace(column_of(1, name, stations, rows), role=Role.KEY))
    columns.append(replace(_time_column(data, time, rows), number=len(columns) + 1))
    for name in names:
        x, role, number = values_of(data[name]), _role(data, name), len(columns) + 1
        if role is Role.MEASURED and x.dtype.kind == "f":
            column: BaseColumn = TypedColumn(number, name, x, rows=rows)
        else:
            column = column_of(number, name, x, rows)
        columns.append(replace(column, role=role, unit=str(data[name].attrs.get("units", ""))))
    return RawTable(columns)


def _time_column(data: Any, time: str, rows: np.ndarray) -> BaseColumn:
    if has_dates(data[time]):
        times = times_of(data, time)
        return TypedColumn(0, time, times.stamps, times, rows=rows, role=Role.DATE)
    return replace(column_of(0, time, values_of(data[time]).ravel(), rows), role=Role.DATE)


def _of_array(data: Any, time: str, names: list[str], dims: list[str], account: Account) -> Records:
    """Each series is a view of one line of the array. Its rows count the time steps."""
    request = account.request
    data = data.drop_indexes(list(data.xindexes))
    data = data.assign_coords({dim: _labels(data, dim, request.by) for dim in dims})
    data, masks = _where(data, dims, account)
    key = _key(data, dims, request.by)
    data = data.isel({dim: 0 for dim in dims if dim != key})
    variables = _variables(data, names, key, account)
    along, stations = data[time].dims[-1], column_of(0, key, data[key].to_numpy())
    rows = np.arange(1, data.sizes[along] + 1, dtype=np.int32)
    times, series = _station_times(data, time, key, account), []
    for name in variables:
        values = _values(data, name, masks, account).transpose(key, along).to_numpy()
        if request.skip:  # which counts through one station after the other
            is_skipped = request.skips(np.arange(1, values.size + 1))
            values = np.where(is_skipped.reshape(values.shape), np.nan, values)
        for j, (line, own) in enumerate(zip(values, times, strict=True)):
            station = shown(stations[j])
            _check(f"{name} at {station or j + 1}", line, own, has_name=bool(station))
            found = RawSeries(
                station, Observations(line, rows, own), data[name].attrs.get("units", "")
            )
            if station:
                series.append(
                    found if account.request.value else replace(found, name=name, pool=station)
                )
    account.left_out |= {
        n: (_role(data, n) or Role.TEXT).value for n in names if n not in variables
    }
    if not account.request.value:
        account.warnings.append(plausibility.about_pooling(key))
        return records_of(series, Shape.COLUMNS, account)
    account.notes.append(
        f"An array: {key!r} names the series, and {variables[0]!r} has the values."
    )
    return replace(records_of(series, Shape.APART, account), key=key, value=variables[0])


def _where(data: Any, dims: list[str], account: Account) -> tuple[Any, list[str]]:
    """The stations that `where` picks, and the names of masks for its other conditions."""
    known, masks = list(map(str, data.variables)), []
    for name, categories in account.request.conditions.items():
        variable = data[known[position_of(name, known, "--where")]].variable
        x = values_of(variable).ravel()
        is_kept = is_one_of(column_of(0, name, x, np.broadcast_to(0, len(x))), categories, None)
        if variable.ndim == 1 and variable.dims[0] in dims:
            data = data.isel({variable.dims[0]: is_kept})
        else:
            masks.append(f"\t{name}")
            data = data.assign({masks[-1]: (variable.dims, is_kept.reshape(variable.shape))})
        account.notes.append(f"--where {name} keeps {is_kept.sum():,} of its {len(x):,} values.")
    return data, masks


def _key(data: Any, dims: list[str], by: str | None) -> str:
    """The dimension of the stations. Of any other, the user has to pick one value."""
    if sum(str(dim).lower() in _GRID and data.sizes[dim] > 1 for dim in dims) > 1:
        raise InputError(
            f"These data are a grid, over {' and '.join(map(str, dims))}. Pick the cells first, "
            'as with xarray\'s data.stack(station=["lat", "lon"]).isel(station=[...]).'
        )
    known = [str(name) for name, each in data.variables.items() if each.dims in zip(dims)]
    chosen = by and data[known[position_of(by, known, "--by")]].dims[0]
    key, *others = sorted(
        dims,
        key=lambda d: (d != chosen, data.sizes[d] == 1, not is_station_name(d), -data.sizes[d]),
    )
    for dim in (dim for dim in others if data.sizes[dim] > 1):
        categories = [str(label) for label in data[dim].to_numpy()]
        raise Undecided(
            f"The values of each {key!r} are of several series, which differ in {dim!r}: "
            f"{some(categories, most=12)}.",
            where={dim: categories[0]},
        )
    return key


def _variables(data: Any, names: list[str], key: str, account: Account) -> list[str]:
    """One; or those that `columns` names, whose stations are then pooled."""
    request, measured = account.request, [n for n in names if _role(data, n) is Role.MEASURED]
    if request.value:
        return [names[position_of(request.value, names, "--value")]]
    if request.columns and not request.by and set(request.columns) <= set(measured):
        return request.columns
    if len(measured) > 1:
        raise Undecided(
            f"Each {key!r} has several variables: {some(measured, most=30)}.", value=measured[0]
        )
    account.fill(value=measured[0])
    return measured


def _values(data: Any, name: str, masks: list[str], account: Account) -> Any:
    """As floats, without what `na` names and what `where` rules out."""
    x = values_of(data[name])
    x = x.astype(np.result_type(x, np.float32), copy=False)
    if account.request.na:
        whole = TypedColumn(0, name, x.ravel(), rows=np.empty(0))
        x = RawTable([whole]).without_sentinels(account).columns[0].values(None).reshape(x.shape)
    variable = data[name].variable.copy(deep=False, data=x)
    for mask in masks:
        variable = variable.where(data[mask].variable)
    return variable


def _station_times(data: Any, time: str, key: str, account: Account) -> list[Times]:
    """For each station."""
    column = _time_column(data, time, np.broadcast_to(0, data[time].size))
    times = as_written({"date": column}, account.request)
    times = replace(times, origin=f"{time!r} of {account.source}")
    if data[time].ndim == 1:
        return [times] * data.sizes[key]
    return [replace(times, stamps=own) for own in times.stamps.reshape(data[time].shape)]


def _check(what: str, values: np.ndarray, times: Times, has_name: bool) -> None:
    """Room for later stations and observations has no names and no times, and no values either."""
    if (is_wrong := np.isinf(values)).any():
        fault = "is infinite. Correct it, or call it missing with --na inf"
    elif (is_wrong := (np.isnan(times.stamps) | (not has_name)) & ~np.isnan(values)).any():
        fault = "has no time or no station. Correct it, or name another --time."
    else:
        return
    raise InputError(f"The value of {what} in step {is_wrong.argmax() + 1:,} {fault}")


def _labels(data: Any, dim: object, by: str | None = None) -> np.ndarray:
    """Of the stations along a dimension: their marked identifiers, or else its coordinate."""
    own = [each for each in data.variables if data[each].dims == (dim,)]
    marked = [each for each in own if data[each].attrs.get("cf_role") == "timeseries_id"]
    named = [each for each in own if is_station_name(str(each)) or data[each].dtype.kind in "SUO"]
    asked = [each for each in own if each == by != dim]
    for name in (*asked, *marked, *(each for each in own if each == dim), *named):
        labels = data[name].to_numpy()
        labels = np.array(list(map(str, labels))) if isinstance(labels[0], tuple) else labels
        used = [label for label in labels.tolist() if label not in ("", b"")]
        if used and len(set(used)) == len(used):  # room for later stations has no names
            return np.asarray(labels)
    if dim in own:
        raise InputError(f"The dimension {dim!r} has one name twice. Name each station once.")
    return np.arange(1, data.sizes[dim] + 1)


def _ragged(data: Any, along: object) -> Iterator[tuple[str, pd.Categorical]]:
    """The name of the stations' dimension and the station of each observation, if it tells."""
    for variable in data.variables.values():
        # Room for later observations has no station, which is -1 here.
        if variable.attrs.get("sample_dimension") == along:
            dim, counts = variable.dims[0], np.nan_to_num(values_of(variable)).astype(int)
            stations = np.append(np.arange(len(counts)), -1).astype(np.int32)
            positions = np.repeat(stations, [*counts, data.sizes[along] - counts.sum()])
        elif dim := variable.attrs.get("instance_dimension"):
            positions = np.nan_to_num(values_of(variable), nan=-1).astype(np.int32)
        else:
            continue
        labels = pd.Categorical(_labels(data, dim))
        codes = np.append(labels.codes, -1).astype(labels.codes.dtype)
        yield str(dim), pd.Categorical.from_codes(codes[positions], dtype=labels.dtype)
        return
