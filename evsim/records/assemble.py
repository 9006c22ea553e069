"""From a table to `Records`: give each column its role, and each value its series and its time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from evsim.errors import InputError, some
from evsim.parallel import in_threads
from evsim.records import doubts
from evsim.records.calendars import Calendar, Times
from evsim.records.cells import is_missing, shown
from evsim.records.column import Column, distinct_names
from evsim.records.headings import is_station_name
from evsim.records.keys import find_keys, is_fixed_within
from evsim.records.records import RawSeries, Records, Shape, likeliest
from evsim.records.request import NoSeries, Request, Undecided
from evsim.records.roles import Role, role_of
from evsim.records.table import RawTable
from evsim.records.times import find_time, named_time, read_time, side_by_side
from evsim.records.transposed import has_years_across, transposed

#: A column to which its format gives one of these roles is no key.
_NEVER_KEYS = (Role.MEASURED, Role.DATE, Role.YEAR)


def records_of(table: RawTable, request: Request, source: str, station: str = "") -> Records:
    """`source` is for messages. One of several sources has a `station`, to name its one series."""
    picked = {table.named(name, "--where").label for name, _ in request.where}
    table = table.where(request).without_codes(request)
    table = replace(table, columns=[c for c in table.columns if c.name or len(c.present)])
    reading = _Reading(table, request, source, station, picked)
    is_plain = request.columns is None and not request.by and not request.time
    if not (request.transpose or (is_plain and has_years_across(reading.roles))):
        return reading.records()
    table, left_out = transposed(table)
    records = _Reading(table, request, source, station, set()).records(may_be_long=False)
    return replace(records, shape=Shape.TRANSPOSED, left_out=left_out | records.left_out)


class _Reading:
    """One table, with the role of each of its columns."""

    def __init__(
        self, table: RawTable, request: Request, source: str, station: str, picked: set[str]
    ) -> None:
        self.table, self.request, self.source, self.station = table, request, source, station
        self.marks, names = table.decimal_marks(request.decimal), [c.name for c in table.columns]

        def role(column: Column) -> Role:
            return table.roles.get(column.label) or role_of(
                column, self.marks[column] or ".", names
            )

        self.roles = dict(zip(table.columns, in_threads(role, table.columns), strict=True))
        for column in self._measured():
            if column.label in picked:
                self.roles[column] = Role.PICKED
        if request.time:
            self.parts = named_time([table.named(name, "--time") for name in request.time])
        else:
            self.parts = find_time(self.roles, is_raw=bool(request.maxima))
        # The parts of a time are no series, even if another column tells it.
        self.spare = side_by_side(table.columns) if request.maxima else {}
        self.roles |= {c: Role.DATE for c in self._measured() if c in self.spare.values()}
        # In a table of maxima, whole numbers under the name "hour" may be the largest rain in one.
        for part, column in self.parts.items():
            is_time = request.time or request.maxima or part == "day" or not column.has_numbers
            if is_time and self.roles[column] is not Role.YEAR:
                self.roles[column] = Role.DATE

    @cached_property
    def times(self) -> Times | None:
        if not self.parts:
            return None
        may_count = not isinstance(self.request.maxima, str)
        return read_time(self.parts, self.request.date_order, self.source, may_count)

    def records(self, may_be_long: bool = True) -> Records:
        request, key = self.request, self._key() if may_be_long else None
        if key and not self._pools(key):
            return self._long(key)
        variables = self._of_one_kind(None) if self.station else self._variables()
        is_split = key is not None and bool(request.maxima)
        if is_split or self.station or isinstance(request.maxima, str) or request.months:
            self._check_times(variables)
        series, warnings = list(self._series(variables)), [doubts.about_pooling(key)] if key else []
        if key and is_split:
            series = list(self._split(series, key, is_pooled=True))
        if not (self.station or request.maxima):
            warnings += doubts.about_years(self._labels(variables, key), series)
        found = self._account(series, variables, key)
        shape = Shape.APART if self.station else Shape.COLUMNS
        return replace(found, shape=shape, warnings=(*found.warnings, *warnings))

    def _long(self, key: Column) -> Records:
        (value,) = variables = self._of_one_kind(key)
        self._check_times(variables)
        series = list(self._split(list(self._series(variables)), key, is_pooled=False))
        found = self._account(series, variables, key)
        note = f"A long table: {key.label!r} names the series, and {value.label!r} has the values."
        return replace(found, notes=(*found.notes, note), key=key.label, value=value.label)

    def _account(self, series: list[RawSeries], used: list[Column], key: Column | None) -> Records:
        """The `series`, with what there is to say of the table."""
        labels = self._labels(used, key)
        notes = [*self.table.notes, *doubts.about_cells(used), *doubts.about_flags(labels)]
        if self.times and self.times.calendar is not Calendar.USUAL:
            notes.append(f"The dates are of {self.times.calendar.value}.")
        places = (c for c in labels if is_station_name(c.name) and len(c.present) == 1)
        return Records(
            tuple(series),
            Shape.APART,
            tuple(notes),
            tuple(doubts.about_roles(used, self.roles)),
            left_out={column.label: _why(column, role) for column, role in labels.items()},
            year_starts=self.table.year_starts,
            place=" ".join(shown(column.sample()[0]) for column in places),
        )

    def _labels(self, used: list[Column], key: Column | None) -> dict[Column, Role]:
        return {column: role for column, role in self.roles.items() if column not in (*used, key)}

    def _pools(self, key: Column) -> bool:
        """Whether the user has asked for columns of a long table, and not for its stations."""
        if self.request.by or self.request.value or self.station:
            return False
        return bool(asked := self._asked()) and key not in asked

    def _asked(self) -> list[Column]:
        """Those that `columns` names, or none if it names the series of a long table."""
        with suppress(InputError):
            return [self.table.named(name, "--columns") for name in self.request.columns or ()]
        return []

    def _measured(self) -> list[Column]:
        return [column for column, role in self.roles.items() if role is Role.MEASURED]

    def _key(self) -> Column | None:
        """The column of the stations. With a second key, the user has to pick one of its values."""
        request, measured = self.request, self._measured()
        given = self.table.named(request.by, "--by") if request.by else None
        if request.value:
            values = [self.table.named(request.value, "--value")]
        else:
            values = measured if len(measured) == 1 else [c for c in self._asked() if c in measured]
        of_time = [*self.parts.values(), *self.spare.values()]
        others = [c for c in self.roles if c not in (*of_time, *values)]
        others = [c for c in others if self.table.roles.get(c.label) not in _NEVER_KEYS]
        others = [column for column in others if column.label not in request.exclude]
        declared = [c for c in others if c.label in self.table.keys and len(c.present) > 1]
        declared.sort(key=lambda column: (not is_station_name(column.name), -len(column.present)))
        known = list(dict.fromkeys([given, *declared] if given else declared))
        keys = find_keys(others, self.times, bool(request.maxima), known)
        if len(keys) > 1:
            levels = keys[-1].by_frequency()
            raise Undecided(
                f"The rows of each {keys[0].label!r} are of several series, which differ in "
                f"{keys[-1].label!r}: {some(levels, most=12)}.",
                where={keys[-1].label: levels[0]},
            )
        if keys and keys[0] in measured:
            self.roles[keys[0]] = Role.STATION
        return keys[0] if keys else None

    def _variables(self) -> list[Column]:
        """Of a table with a column for each series."""
        request = self.request
        for name in request.exclude:
            self.roles[self.table.named(name, "--exclude")] = Role.EXCLUDED
        if request.value:
            return [self.table.named(request.value, "--value")]
        if request.columns is None:
            return self._measured()
        chosen = [self.table.named(name, "--columns") for name in request.columns]
        return [column for column in chosen if self.roles[column] is not Role.EXCLUDED]

    def _of_one_kind(self, key: Column | None) -> list[Column]:
        """The column of values of a long table, or those of one station's file."""
        if wanted := self.request.value or self.table.aliases.get(""):
            return [self.table.named(wanted, "--value")]
        for column in self._measured():
            if key and is_fixed_within(column, [key]):
                self.roles[column] = Role.FIXED
        measured = self._measured()
        if not measured:
            raise NoSeries(f"{self.source} has no column of values. Name one with --value.")
        if key and len(measured) > 1:
            raise Undecided(
                f"This is a long table, with the station in {key.label!r}, and its columns of "
                f"values are: {some([column.label for column in measured], most=30)}.",
                **({} if self.station else {"by": key.label}),
                value=likeliest({column.label: len(column.present) for column in measured}),
            )
        return measured

    def _check_times(self, variables: list[Column]) -> None:
        """Every row that has a value has a time."""
        if self.times is None:
            raise NoSeries(
                f"{self.source} has no column of years or dates that evsim recognises, so its "
                "values cannot be put into blocks. Name it with --time."
            )
        untimed = np.flatnonzero(np.isnan(self.times.stamps))
        for column in variables:
            for place in untimed[~column.levels.is_missing[column.codes[untimed]]][:1]:
                cells = " ".join(shown(part[place]) for part in self.parts.values())
                row, first = column.rows[place], next(iter(self.parts.values()))
                raise InputError(
                    f"Row {row} has a value, but {cells!r} in column {first.label!r} is no date. "
                    f"Correct it, or pass --skip {row}"
                )

    def _series(self, variables: list[Column]) -> Iterator[RawSeries]:
        names = distinct_names(variables, strict=self.request.columns is None)
        for name, column in zip(names, variables, strict=True):
            own = self.station if self.station and len(variables) == 1 else name
            values = column.values(self.marks[column])[column.codes]
            in_heading = re.search(r"[(\[]([^()\[\]]+)[)\]]$", column.name)
            unit = column.unit or (in_heading[1] if in_heading else self._unit(slice(None)))
            yield RawSeries(own, values, column.rows, self.times, unit)

    def _split(self, whole: list[RawSeries], key: Column, is_pooled: bool) -> Iterator[RawSeries]:
        """Each series into one for each level of the `key`."""
        order = np.argsort(key.codes, kind="stable")
        groups = [own for own in np.split(order, key.counts.cumsum()[:-1]) if len(own)]
        for own in sorted(groups, key=lambda own: own[0]):
            name = shown(key[own[0]])
            for series in (each.take(own) for each in whole):
                if is_missing(name) and not name.isalpha():
                    for row in series.rows[~np.isnan(series.values)][:1]:
                        raise InputError(
                            f"Row {row} has a value but no {key.label!r}. Fill that in on every "
                            "row, or --skip it."
                        )
                elif is_pooled:
                    yield replace(series, pool=name)
                else:
                    yield replace(series, name=name, unit=series.unit or self._unit(own))

    def _unit(self, places: slice | np.ndarray) -> str:
        """What a column of units says in these rows, if it is the same in all."""
        for column in self.roles:
            if column.name.lower() in ("unit", "units") and np.ptp(column.codes[places]) == 0:
                return shown(column.levels[column.codes[places][0]])
        return ""


def _why(column: Column, role: Role) -> str:
    if role is Role.TEXT:
        return f"{role.value}, such as {shown(column.sample()[0])[:30]!r}"
    return role.value
