"""From a table to `Records`, as the options say: each value gets its series and its time."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evsim.errors import InputError
from evsim.records import plausibility
from evsim.records.account import Account
from evsim.records.calendars import Calendar
from evsim.records.cells import is_missing, shown
from evsim.records.column import BaseColumn, Column, Role, distinct_names
from evsim.records.headings import is_station_name
from evsim.records.records import Observations, RawSeries, Records, Shape
from evsim.records.request import FaultyRow, NoSeries
from evsim.records.table import RawTable
from evsim.records.times import read_times, time_columns

_ROWS_A_CHUNK = 1_000_000


def assemble(table: RawTable, account: Account) -> Records:
    """With `by` and `value` it is a long table. With `by` alone, its stations are pooled."""
    request = account.request
    key = table.key(request.by) if request.by else None
    variables = _variables(table, account, key)
    is_long = bool(key and request.value)
    is_split = is_long or bool(key and request.maxima)
    if is_split or account.station or isinstance(request.maxima, str) or request.months:
        _check_times(table, account, variables)
    series = list(_series(table, account, variables))
    if key and is_split:
        series = list(_split(table, series, key, is_pooled=not is_long))
    if key and not is_long:
        account.warnings.append(plausibility.about_pooling(key.label))
    account.notes += plausibility.about_cells(variables)
    others = [column for column in table.columns if column not in (*variables, key)]
    for column in others:
        account.left_out.setdefault(column.label, Role.MEASURED.value)
    shape = Shape.TRANSPOSED if request.transpose else Shape.COLUMNS
    records = records_of(series, Shape.APART if is_long or account.station else shape, account)
    stations = (c for c in table.coded if c in others and is_station_name(c.name))
    place = " ".join(shown(column.sample()[0]) for column in stations if len(column.present) == 1)
    records = replace(records, year_starts=table.year_starts, place=place)
    if not (key and is_long):
        return records
    value = variables[0].label
    note = f"A long table: {key.label!r} names the series, and {value!r} has the values."
    return replace(records, notes=(*records.notes, note), key=key.label, value=value)


def records_of(series: list[RawSeries], shape: Shape, account: Account) -> Records:
    """With what the `account` has to say of them."""
    notes, times = account.notes, series[0].column.times if series else None
    if times and times.calendar is not Calendar.USUAL:
        notes = [*notes, f"The dates are of {times.calendar.value}."]
    said = tuple(notes), tuple(account.warnings), account.left_out
    return Records(tuple(series), shape, account.request, *said)


def _variables(table: RawTable, account: Account, key: Column | None) -> list[BaseColumn]:
    """By default, all columns that are not the time or the key."""
    request = account.request
    if request.value:
        return [table.named(request.value, "--value")]
    excluded = [table.named(name, "--exclude") for name in request.exclude if not account.station]
    if request.columns is None:
        excluded += time_columns(table, request.time).values()
        chosen = [column for column in table.columns if column is not key]
    else:
        chosen = [table.named(name, "--columns") for name in request.columns]
    return [column for column in chosen if column not in excluded]


def _check_times(table: RawTable, account: Account, variables: list[BaseColumn]) -> None:
    """Every row that has a value has a time."""
    if (times := read_times(table, account)) is None:
        raise NoSeries(
            f"{account.source} has no column of years or dates that evsim recognises, so its "
            "values cannot be put into blocks. Name it with --time."
        )
    if not (is_untimed := np.isnan(times.stamps)).any():
        return
    parts = list(time_columns(table, account.request.time).values())
    is_wrong = is_untimed & ~np.all([column.is_missing for column in variables], axis=0)
    for position in np.flatnonzero(is_wrong)[:1]:
        cells, row = " ".join(shown(part[position]) for part in parts), parts[0].rows[position]
        count = np.count_nonzero(is_wrong)
        remedy = "Correct or remove it."
        if count > 1:
            remedy = f"So it is in {count:,} rows. Correct them, or name the --time."
        raise FaultyRow(
            f"Row {row} has a value, but {cells!r} in column {parts[0].label!r} is no date. "
            + remedy,
            row,
        )


def _series(table: RawTable, account: Account, variables: list[BaseColumn]) -> Iterator[RawSeries]:
    times = read_times(table, account)
    for name, column in zip(distinct_names(variables), variables, strict=True):
        own = account.station if account.station and len(variables) == 1 else name
        values = Observations(column.values(account.request.decimal), column.rows, times)
        in_heading = re.search(r"[(\[]([^()\[\]]+)[)\]]$", column.name)
        unit = column.unit or (in_heading[1] if in_heading else _unit(table, slice(None)))
        yield RawSeries(own, values, unit)


def _split(
    table: RawTable, whole: list[RawSeries], key: Column, is_pooled: bool
) -> Iterator[RawSeries]:
    """Each series into one for each category of the `key`."""
    for positions in sorted(_groups(key), key=lambda positions: positions[0]):
        name = shown(key[positions[0]])
        for series in (replace(each, positions=positions) for each in whole):
            if is_missing(name) and not name.isalpha():
                for row in series.data.observed().rows[:1]:
                    raise InputError(
                        f"Row {row} has a value but no {key.label!r}. Fill that in on every row, "
                        "or --skip it."
                    )
            elif is_pooled:
                yield replace(series, pool=name)
            else:
                yield replace(series, name=name, unit=series.unit or _unit(table, positions))


def _groups(key: Column) -> list[np.ndarray]:
    """The rows of each category. Sorting all at once would take more memory than the values."""
    positions, ends = np.empty(len(key.codes), np.int32), key.counts.cumsum()
    free = ends - key.counts
    for start in range(0, len(key.codes), _ROWS_A_CHUNK):
        codes = key.codes[start : start + _ROWS_A_CHUNK]
        order, counts = np.argsort(codes, kind="stable"), np.bincount(codes, minlength=len(free))
        moves = np.repeat(free - (counts.cumsum() - counts), counts)
        positions[np.arange(len(codes)) + moves] = start + order
        free += counts
    return [own for own in np.split(positions, ends[:-1]) if len(own)]


def _unit(table: RawTable, positions: slice | np.ndarray) -> str:
    """What a column of units says in these rows, if it is the same in all."""
    for column in table.coded:
        if column.name.lower() in ("unit", "units") and np.ptp(column.codes[positions]) == 0:
            return shown(column.categories[column.codes[positions][0]])
    return ""
