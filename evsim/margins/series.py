"""A user's record of one variable, and its times as years."""

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, floats, number
from evsim.errors import InputError
from evsim.estimators.data import as_floats

_DAYS_A_YEAR = 365.2425


def checked_series(x: ArrayLike, times: ArrayLike | None, detrend: bool) -> tuple[Array, Array]:
    """The values, with NaN for a gap, and their years."""
    values = as_floats(x)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise InputError(
            f"x has shape {values.shape}. Give one variable's maxima; for several, call "
            'evsim.analyse with margins="gev".'
        )
    for place in np.flatnonzero(np.isinf(values))[:1]:
        raise InputError(f"x holds {values[place]} at place {place} (from 0). Correct it.")
    if times is None:
        return values, years_of_rows(x, len(values))
    if not detrend:
        raise InputError("times are for a trend. Pass detrend=True, or leave them out.")
    years = _years(times)
    if years.shape != values.shape or not np.isfinite(years).all() or not np.ptp(years):
        raise InputError(
            f"times has shape {years.shape} for {len(values)} values, or a gap, or one time only. "
            "Give a year or a date for each value."
        )
    return values, years


def years_of_rows(data: object, n: int) -> Array:
    """From the index of a pandas object, if that holds dates or numbers; else 0, 1, ..."""
    index = getattr(data, "index", None)
    if getattr(getattr(index, "dtype", None), "kind", "O") in "iufM" or hasattr(index, "freq"):
        years = _years(index)
        if np.isfinite(years).all() and len(np.unique(years)) > 1:
            return years
    return np.arange(float(n))


def counted_from(
    years: Array, year: float | None, detrend: bool
) -> tuple[Array | None, float | None]:
    """With a trend, the times since the wanted `year`, and that year: by default the last."""
    if not detrend:
        if year is not None:
            raise InputError(
                f"Levels for the year {year} need a trend. Pass --detrend (in Python, "
                "detrend=True), or leave the year out."
            )
        return None, None
    first, last = years.min(initial=np.inf), years.max(initial=-np.inf)
    year = float(np.round(last, 1)) if year is None else number("year", year, -np.inf)
    if not first - 10 * (last - first) <= year <= last + 10 * (last - first):
        raise InputError(
            f"The year {year:g} is far from the record's times, {first:g} to {last:g}. Give a "
            "nearer one, or give the record its years."
        )
    return years - year, year


def _years(times: object) -> Array:
    if hasattr(times, "to_timestamp") and hasattr(times, "freq"):
        times = times.to_timestamp()
    if getattr(getattr(times, "dtype", None), "kind", "O") != "M":
        return floats("times", times)
    days = (np.asarray(times, "datetime64[s]") - np.datetime64("2000")) / np.timedelta64(1, "D")
    return 2000 + days / _DAYS_A_YEAR
