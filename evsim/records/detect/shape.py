"""What a table's columns are: the options `time`, `by`, `value`, `columns` and `decimal`."""

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from evsim._utils.parallel import in_threads
from evsim.errors import InputError, some
from evsim.records.account import Account
from evsim.records.calendars import Precision, Times, months_of
from evsim.records.cells import is_missing, is_text, shown
from evsim.records.column import BaseColumn, Column, Role, check_names
from evsim.records.dates import month_number
from evsim.records.detect.decimal import detect_decimal
from evsim.records.detect.keys import find_keys, is_fixed_within
from evsim.records.detect.roles import role_of
from evsim.records.detect.time import detect_time, side_by_side
from evsim.records.headings import are_years, year_in
from evsim.records.records import likeliest
from evsim.records.request import FaultyRow, NoSeries, Undecided, as_flags
from evsim.records.table import RawTable
from evsim.records.times import read_times

#: A column that is declared as one of these is no key.
_NEVER_KEYS = (Role.MEASURED, Role.DATE, Role.YEAR)


def has_years_across(table: RawTable, account: Account) -> bool:
    """Stations may be numbered like years, but then another column tells the time."""
    request, names = account.request, [column.name for column in table.columns]
    if request.columns is not None or request.by or request.time or not are_years(names):
        return False
    first = (column for column in table.columns[:2] if not year_in(column.name))
    return not any(role_of(c, request.decimal, names) in (Role.YEAR, Role.DATE) for c in first)


class ShapeDetector:
    """One table, with the role of each of its columns."""

    def __init__(self, table: RawTable, account: Account) -> None:
        self.table, self.account, self.asked = table, account, account.request
        names, decimal = [column.name for column in table.columns], self.asked.decimal
        roles = in_threads(lambda column: role_of(column, decimal, names), table.columns)
        self.roles = dict(zip(table.columns, roles, strict=True))
        for name, _ in () if self.asked.transpose else self.asked.where:
            with suppress(InputError):  # an empty column without a name is gone
                if self.roles[column := table.named(name, "--where")] is Role.MEASURED:
                    self.roles[column] = Role.PICKED

    def detect(self) -> None:
        """Fill in the account."""
        table, account, asked = self.table, self.account, self.asked
        of_time = detect_time(table, account, self.roles)
        times = read_times(table, account)
        if not (asked.columns or asked.value or asked.by):
            self._refuse_dates_across(times)
        key = None if asked.transpose else self._key(of_time, times)
        is_long = key is not None and not self._pools(key)
        variables = self._of_one_kind(key) if is_long or account.station else self._side_by_side()
        names = list(map(table.name_of, variables))
        is_one_station = account.station and len(names) == 1
        if is_long or asked.value or is_one_station:
            account.fill(value=names[0])
        else:
            account.fill(columns=names)
        account.fill(by=key and table.name_of(key))
        detect_decimal(table, account, variables)
        labels = {c: role for c, role in self.roles.items() if c not in (*variables, key)}
        account.left_out |= {column.label: _why(column, role) for column, role in labels.items()}
        self._say_what_is_odd(variables, labels)
        if not (is_long or account.station or asked.maxima):
            self._check_years(variables, labels)

    def _measured(self) -> list[BaseColumn]:
        return [column for column, role in self.roles.items() if role is Role.MEASURED]

    def _named(self) -> list[BaseColumn]:
        """Those that `columns` names, or none if it names the series of a long table."""
        with suppress(InputError):
            return [self.table.named(name, "--columns") for name in self.asked.columns or ()]
        return []

    def _pools(self, key: Column) -> bool:
        """Whether the user has asked for columns of a long table, and not for its stations."""
        if self.asked.by or self.asked.value:
            return False
        return bool(named := self._named()) and key not in named

    def _refuse_dates_across(self, times: Times | None) -> None:
        """Twelve columns may be the months of one series, and 31 its days."""
        parts = side_by_side(self.table.coded)
        values = [column for column in self._measured() if column not in parts.values()]
        across = ""
        if len(values) == 12 and not (times and times.are_dates):
            are_named = sorted(month_number(c.name) for c in values) == list(range(1, 13))
            if "day" in parts or (are_named and self.asked.maxima):
                across = "month"
        elif len(values) == 31 and times and times.precision is Precision.MONTH:
            februaries = np.flatnonzero(months_of(np.nan_to_num(times.stamps)) % 12 == 1)
            if len(februaries) > 1 and len({values[-1][position] for position in februaries}) == 1:
                across = "day"
        if across:
            raise InputError(
                f"{self.account.source} has a column for each {across}, a layout that evsim does "
                "not read. Stack those columns, so that each row has a date and one value."
            )

    def _key(self, of_time: Sequence[BaseColumn], times: Times | None) -> Column | None:
        """The column of the stations. With a second key, the user has to pick one of its values."""
        table, asked, measured = self.table, self.asked, self._measured()
        if asked.value:
            values = [table.named(asked.value, "--value")]
        else:
            values = measured if len(measured) == 1 else [c for c in self._named() if c in measured]
        others = [c for c in table.coded if c not in (*of_time, *values)]
        others = [c for c in others if c.role not in _NEVER_KEYS and c.label not in asked.exclude]
        known = [table.key(asked.by)] if asked.by else []
        known += [c for c in others if c.role is Role.KEY and len(c.present) > 1 and c not in known]
        keys = find_keys(others, times, bool(asked.maxima), known)
        if len(keys) > 1:
            categories = keys[-1].by_frequency()
            raise Undecided(
                f"The rows of each {keys[0].label!r} are of several series, which differ in "
                f"{keys[-1].label!r}: {some(categories, most=12)}.",
                where={keys[-1].label: categories[0]},
            )
        if keys and keys[0] in measured:
            self.roles[keys[0]] = Role.STATION
        return keys[0] if keys else None

    def _side_by_side(self) -> list[BaseColumn]:
        """The variables of a table with a column for each series."""
        table, asked = self.table, self.asked
        for name in asked.exclude:
            self.roles[table.named(name, "--exclude")] = Role.EXCLUDED
        if asked.value:
            return [table.named(asked.value, "--value")]
        if asked.columns is None:
            return check_names(self._measured())
        chosen = [table.named(name, "--columns") for name in asked.columns]
        return [column for column in chosen if self.roles[column] is not Role.EXCLUDED]

    def _of_one_kind(self, key: Column | None) -> list[BaseColumn]:
        """The column of values of a long table, or those of one station's file."""
        if wanted := self.asked.value or self.table.aliases.get(""):
            return [self.table.named(wanted, "--value")]
        for column in self.table.coded:
            if key and self.roles[column] is Role.MEASURED and is_fixed_within(column, [key]):
                self.roles[column] = Role.FIXED
        if not (measured := self._measured()):
            raise NoSeries(f"{self.account.source} has no column of values. Name one with --value.")
        if key and len(measured) > 1:
            sizes = {c.label: len(c.present if isinstance(c, Column) else c.rows) for c in measured}
            raise Undecided(
                f"This is a long table, with the station in {key.label!r}, and its columns of "
                f"values are: {some(list(sizes), most=30)}.",
                **({} if self.account.station else {"by": key.label}),
                value=likeliest(sizes),
            )
        return check_names(measured)

    def _say_what_is_odd(self, variables: list[BaseColumn], labels: dict[BaseColumn, Role]) -> None:
        """Quality flags, which are not applied, and labels that are used as variables."""
        for flags in (column for column in self.table.coded if labels.get(column) is Role.FLAG):
            if len(categories := flags.by_frequency()) > 1:
                where = shlex.join(as_flags({"where": {flags.label: categories[0]}}))
                self.account.notes.append(
                    f"Column {flags.label!r} looks like quality flags, which are not applied: "
                    "flagged values are used. To keep only the rows with its usual value, "
                    f"pass {where}"
                )
        for column in variables:
            if (role := self.roles[column]) not in (Role.MEASURED, Role.PICKED, Role.EMPTY):
                self.account.warnings.append(
                    f"Column {column.label!r} is used as asked, but it looks like {role.value}."
                )

    def _check_years(self, variables: list[BaseColumn], labels: dict[BaseColumn, Role]) -> None:
        """A word among years is an error, as of a subtotal. A gap or a repeat is a warning."""
        for column in (column for column in self.table.coded if labels.get(column) is Role.YEAR):
            words = [
                k
                for k, x in column.categories.odd.items()
                if is_text(x) and not re.search(r"\d", x)
            ]
            for position in np.flatnonzero(np.isin(column.codes, words))[:1]:
                error = column.error(position, "is no year. Correct or remove that row.")
                raise FaultyRow(str(error), column.rows[position])
            if Role.DATE in labels.values() or not variables:
                continue  # with months beside them, years may repeat
            used = np.flatnonzero(~np.all([each.is_missing for each in variables], axis=0))
            is_odd = pd.Series(column.codes[used]).duplicated().to_numpy() | column.is_missing[used]
            for position in used[is_odd][:1]:
                row, year = column.rows[position], column[position]
                fault = f"repeats the {column.label} {shown(year)}"
                if is_missing(year):
                    fault = f"has no {column.label}"
                self.account.warnings.append(
                    f"Row {row} {fault}. If it is not a block of its own, pass --skip {row}"
                )


def _why(column: BaseColumn, role: Role) -> str:
    if role is Role.TEXT and isinstance(column, Column):
        return f"{role.value}, such as {shown(column.sample()[0])[:30]!r}"
    return role.value
