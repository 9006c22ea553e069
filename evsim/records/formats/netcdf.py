"""Time series of stations in xarray, and in NetCDF files that follow the CF conventions.

Chapter 9 of those has four ways to store them: as an array of stations by times, whose times are
shared or each station's own, and as one list of observations with a count or an index of stations.
"""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evsim.errors import InputError, some
from evsim.records.column import place_of
from evsim.records.formats.frames import as_series, read_frame
from evsim.records.formats.source import Source, check_size
from evsim.records.headings import is_station_name
from evsim.records.request import NoSeries, Request, Undecided
from evsim.records.roles import Role
from evsim.records.table import RawTable

_GRID = {"lat", "lon", "latitude", "longitude", "x", "y", "rlat", "rlon"}


def read_netcdf(source: Source, request: Request) -> RawTable:
    """xarray applies the fill values, the scales and the calendar."""
    try:
        import netCDF4
        import xarray
    except ImportError:
        raise InputError(
            "This is NetCDF, which needs two more packages: pip install xarray netCDF4"
        ) from None
    try:
        with netCDF4.Dataset("memory", memory=source.read()) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the calendars that numpy lacks
            size = sum(8 * variable.size for variable in file.variables.values())
            check_size(source.name, size, bool(request.maxima))
            store = xarray.backends.NetCDF4DataStore(file)
            data = xarray.open_dataset(store, decode_timedelta=False)
            for name, variable in data.data_vars.items():  # what was never written has no value
                default = netCDF4.default_fillvals.get(variable.dtype.str[1:])
                if variable.dtype.kind == "f" and variable.ndim:
                    data[name] = variable.where(variable != default)
            return read_xarray(data, request)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"This is not readable as NetCDF ({error}). Save the series as CF time series or CSV."
        ) from None


def is_xarray(data: object) -> bool:
    """Without importing it."""
    return type(data).__module__.startswith("xarray.")


def read_xarray(data: Any, request: Request) -> RawTable:
    """Of a Dataset or a DataArray: a long table, or a wide one if there is only one station."""
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name="value" if data.name is None else data.name)
    time = _time(data, request)
    along = set(data[time].dims)
    names = [
        str(name)
        for name, each in data.variables.items()
        if along <= set(each.dims) and name != time and _is_listed(name, data, time)
    ]
    if request.value:
        wanted = data[names[place_of(request.value, names, "--value")]]
        names = [name for name in names if set(data[name].dims) <= set(wanted.dims)]
    if len({frozenset(data[name].dims) for name in names if name in data.data_vars}) != 1:
        choices = [name for name in names if name in data.data_vars]
        if not choices:
            raise NoSeries(f"No variable varies with {time!r}. Give time series.")
        raise Undecided(
            f"The variables have different dimensions: {some(choices)}.", value=choices[0]
        )
    template = max((data[name] for name in names), key=lambda each: each.ndim)
    dims = sorted(template.dims, key=lambda dim: dim in along and data[time].dims[-1] == dim)
    others = [dim for dim in dims[:-1] if data.sizes[dim] > 1]
    if sum(str(dim).lower() in _GRID for dim in others) > 1:
        raise InputError(
            f"These data are a grid, over {' and '.join(map(str, others))}. Pick the cells first, "
            'as with xarray\'s data.stack(station=["lat", "lon"]).isel(station=[...]).'
        )
    sizes = {dim: data.sizes[dim] for dim in dims}
    columns = {str(dim): _spread(_names(data, dim), sizes, [dim]) for dim in others}
    columns |= _ragged(data, dims[-1])
    keys = list(columns)
    columns[time] = _spread(data[time].to_numpy().ravel(), sizes, list(data[time].dims))
    columns |= {name: data[name].variable.set_dims(sizes).to_numpy().ravel() for name in names}
    units = {name: str(data[name].attrs.get("units", "")) for name in names}
    table = as_series(read_frame(pd.DataFrame(columns, copy=False), units=units), len(names))
    flags = [n for n in names if {"flag_values", "flag_masks"} & data[n].attrs.keys()]
    roles = table.roles | dict.fromkeys(flags, Role.FLAG) | dict.fromkeys(keys, Role.STATION)
    roles |= {name: Role.COORDINATE for name in names if name in data.coords}
    return replace(table, roles=roles | {time: Role.DATE}, keys=keys)


def _time(data: Any, request: Request) -> str:
    """The variable that is marked as time, or holds dates, or is named so."""
    names = [str(name) for name, each in data.variables.items() if each.ndim]
    if request.time:
        return names[place_of(request.time[0], names, "--time")]
    marked = [n for n in names if "time" in (n.lower(), data[n].attrs.get("standard_name"))]
    dated = [n for n in names if data[n].dtype.kind == "M" or _holds_other_dates(data[n])]
    for name in (*marked, *dated, *(n for n in names if n.lower() in ("year", "date"))):
        return name
    raise NoSeries(f"None of {some(names, most=12)} is a time. Name it with --time.")


def _holds_other_dates(variable: Any) -> bool:
    return variable.dtype == object and variable.size and hasattr(variable.values.flat[0], "year")


def _is_listed(name: object, data: Any, time: str) -> bool:
    """Whether it is data, and does not only say how those are stored."""
    bounds = {data[time].attrs.get("bounds"), data[time].encoding.get("bounds")}
    is_index = "instance_dimension" in data[name].attrs or name in data.dims
    return name not in bounds and not is_index and data[name].dtype.kind in "iufbSU"


def _names(data: Any, dim: object) -> np.ndarray:
    """Of the stations along a dimension: their marked identifiers, or else its coordinate."""
    own = [each for each in data.variables if data[each].dims == (dim,)]
    marked = [each for each in own if data[each].attrs.get("cf_role") == "timeseries_id"]
    named = [each for each in own if is_station_name(str(each)) or data[each].dtype.kind in "SU"]
    for name in (*marked, *(each for each in own if each == dim), *named):
        labels = data[name].to_numpy()
        used = [label for label in labels.tolist() if label not in ("", b"")]
        if used and len(set(used)) == len(used):  # room for later stations has no names
            return np.asarray(labels)
    if dim in own:
        raise InputError(f"The dimension {dim!r} has one name twice. Name each station once.")
    return np.arange(1, data.sizes[dim] + 1)


def _spread(labels: np.ndarray, sizes: dict[object, int], dims: list[object]) -> pd.Categorical:
    """The `labels` along some `dims`, for each cell of an array with these `sizes`."""
    codes, different = pd.factorize(labels)
    codes = codes.astype(np.int32).reshape([sizes[dim] for dim in dims])
    codes = codes.transpose([dims.index(dim) for dim in sizes if dim in dims])
    shaped = codes.reshape([size if dim in dims else 1 for dim, size in sizes.items()])
    everywhere = np.broadcast_to(shaped, list(sizes.values())).ravel()
    return pd.Categorical.from_codes(everywhere, pd.Index(different, tupleize_cols=False))


def _ragged(data: Any, along: object) -> dict[str, Any]:
    """The station of each observation, if they are all in one list."""
    for variable in data.variables.values():
        # Room for later observations has no station, which is -1 here.
        if variable.attrs.get("sample_dimension") == along:
            dim, counts = variable.dims[0], np.nan_to_num(variable.to_numpy()).astype(int)
            places = np.repeat(np.arange(len(counts)), counts)
            places = np.append(places, np.full(data.sizes[along] - len(places), -1))
        elif dim := variable.attrs.get("instance_dimension"):
            places = np.nan_to_num(variable.to_numpy(), nan=-1).astype(int)
        else:
            continue
        return {str(dim): pd.Categorical(_names(data, dim)).take(places, allow_fill=True)}
    return {}
