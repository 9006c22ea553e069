"""Values and times under the CF conventions, as far as xarray's `decode_cf` leaves them undone."""

from dataclasses import replace
from typing import Any

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import InputError
from evsim.records.calendars import MONTH, Precision, Times, calendar_named, in_chunks
from evsim.records.formats.frames import column_of
from evsim.records.typed import TypedColumn

#: What a cell holds that was never written, by its type, unless the file names a fill value.
_UNWRITTEN = {"i2": -32767, "i4": -(2**31) + 1, "i8": -(2**63) + 2, "u2": 2**16 - 1}
_UNWRITTEN |= {"u4": 2**32 - 1, "u8": 2**64 - 2, "f4": 15 * 2**119, "f8": 15 * 2**119}


def values_of(variable: Any) -> np.ndarray:
    """With NaN outside the valid range, and in the cells that were never written (CF 2.5.1).

    Both are stated in packed numbers, and the values are unpacked already.
    """
    x, encoding, attributes = variable.to_numpy(), variable.encoding, variable.attrs
    if x.dtype.kind not in "iuf":
        return x
    stored = np.dtype(encoding.get("dtype", x.dtype))
    scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
    is_packed = stored.kind in "iu" and (scale, offset) != (1, 0)
    slack, is_missing = abs(scale) / 2 if is_packed else 0, np.zeros(x.shape, bool)
    fill = _UNWRITTEN.get(stored.str[1:])
    if fill and "dtype" in encoding and encoding.get("_FillValue") is None:
        fill = float(fill) * scale + offset
        is_missing |= (x >= fill - slack) & (x <= fill + slack)
    valid = [attributes.get("valid_min"), attributes.get("valid_max")]
    for limit, side in zip(attributes.get("valid_range", valid), (-1, 1), strict=True):
        if limit is None:
            continue
        limit = np.asarray(limit).ravel()[0]
        # Packed integers with limits in floats have those in the unpacked unit.
        if not (is_packed and limit.dtype.kind == "f"):
            limit, side = limit * np.float64(scale) + offset, side * np.sign(scale)
        is_missing |= x > limit + slack if side > 0 else x < limit - slack
    return np.where(is_missing, np.nan, x) if is_missing.any() else x


def has_dates(variable: Any) -> bool:
    """Whether it holds dates, or counts time since one."""
    if " since " in str(variable.attrs.get("units", "")) or variable.dtype.kind == "M":
        return True
    return variable.dtype == object and variable.size and hasattr(variable.values.flat[0], "year")


def bounds_name(variable: Any) -> str | None:
    """Of the variable that has the start and the end of each time step (CF 7.1)."""
    return variable.attrs.get("bounds") or variable.encoding.get("bounds")


def times_of(data: Any, name: str) -> Times:
    """Of a variable that `has_dates`, flattened. A step with bounds counts at its middle."""
    variable = data[name]
    x, bounds = values_of(variable), data.variables.get(bounds_name(variable))
    if bounds is not None and bounds.ndim == variable.ndim + 1:
        ends = values_of(bounds.transpose(*variable.dims, ...))
        x = ends[..., 0] + (ends[..., -1] - ends[..., 0]) / 2
    if x.dtype.kind in "iuf":
        units, calendar = variable.attrs["units"], variable.attrs.get("calendar", "standard")
        return _since(x.ravel(), units, calendar.lower())
    column = column_of(0, name, x.ravel())
    assert isinstance(column, TypedColumn) and column.times
    return column.times


def _since(x: np.ndarray, units: str, calendar: str) -> Times:
    """cftime tells where each month starts. An object for each time would take too much memory."""
    import cftime

    try:
        first, last = cftime.num2date([np.nanmin(x), np.nanmax(x)], units, calendar)
        months = np.arange(12 * first.year, 12 * last.year + 13)
        midnight = first.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
        starts = [midnight.replace(year=m // 12, month=m % 12 + 1) for m in months.tolist()]
        counted = cftime.date2num(starts, units, calendar).astype(float)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"The times count {units!r} in the calendar {calendar!r}, which cannot be read: "
            f"{error}. Count them in days, or in a shorter unit."
        ) from None
    unit = (starts[1] - starts[0]).total_seconds() / (counted[1] - counted[0])
    edges = np.rint(counted * unit)

    def stamps(part: np.ndarray) -> Array:
        seconds = np.rint(part.astype(float) * unit)
        positions = np.searchsorted(edges, seconds, "right").clip(1) - 1
        return months[positions] * MONTH + seconds - edges[positions]

    times = Times(in_chunks(stamps, x), Precision.DAY)
    return replace(times, calendar=calendar_named(calendar, last.year))
