"""What a user should know of records that could be read."""

import re
import shlex
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from evsim.errors import InputError, some
from evsim.estimators.data import LEAST_ROWS
from evsim.records.calendars import Precision
from evsim.records.cells import is_missing, is_text, shown
from evsim.records.column import Column
from evsim.records.dates import month_number
from evsim.records.headings import PARTS, says
from evsim.records.records import RawSeries
from evsim.records.request import as_flags
from evsim.records.roles import Role

#: A change of the clocks repeats far less than this share of a series' times.
_FEW_REPEATS = 0.005


def about_cells(variables: Sequence[Column]) -> Iterator[str]:
    """How many were traces, or numbers with a mark."""
    if count := sum(column.count(column.levels.is_annotated) for column in variables):
        yield (
            f"Traces and marked numbers count as observed ({count:,} in all): T is 0, <0.1 is half "
            "of that, and 2.5* is 2.5."
        )


def about_flags(labels: dict[Column, Role]) -> Iterator[str]:
    """Columns of quality flags, and how to apply them."""
    for column, role in labels.items():
        if role is Role.FLAG and len(levels := column.by_frequency()) > 1:
            flags = shlex.join(as_flags({"where": {column.label: levels[0]}}))
            yield (
                f"Column {column.label!r} looks like quality flags, which are not applied: flagged "
                f"values are used. To keep only the rows with its usual value, pass {flags}"
            )


def about_roles(variables: Sequence[Column], roles: dict[Column, Role]) -> Iterator[str]:
    """Labels that are used as variables."""
    for column in variables:
        if (role := roles[column]) not in (Role.MEASURED, Role.PICKED, Role.EMPTY):
            yield f"Column {column.label!r} is used as asked, but it looks like {role.value}."


def about_pooling(key: Column) -> str:
    """The rows of several stations as one sample."""
    return (
        f"The rows are of several stations, by {key.label!r}, and are pooled: each station's "
        "blocks count as further blocks of one sample. To fit the stations against each other, "
        f"pass --by {shlex.quote(key.label)} and --value in place of --columns."
    )


def about_years(labels: dict[Column, Role], series: Sequence[RawSeries]) -> Iterator[str]:
    """A word among years is an error, as of a subtotal. A gap or a repeat is a warning."""
    for column in (column for column, role in labels.items() if role is Role.YEAR):
        words = [k for k, text in column.levels.odd.items() if is_text(text)]
        words = [k for k in words if not re.search(r"\d", shown(column.levels[k]))]
        for place in np.flatnonzero(np.isin(column.codes, words))[:1]:
            remedy = f"Pass --skip {column.rows[place]}"
            raise column.error(place, f"suggests a row that is no data. {remedy}")
        if Role.DATE in labels.values() or not series:
            continue  # with months beside them, years may repeat
        used = np.flatnonzero(np.any([~np.isnan(each.values) for each in series], axis=0))
        codes = column.codes[used]
        is_odd = pd.Series(codes).duplicated().to_numpy() | column.levels.is_missing[codes]
        for place in used[is_odd][:1]:
            row, year = column.rows[place], column[place]
            fault = f"repeats the {column.label} {shown(year)}"
            if is_missing(year):
                fault = f"has no {column.label}"
            yield f"Row {row} {fault}. If it is not a block of its own, pass --skip {row}"


def about_maxima(series: RawSeries) -> Iterator[str]:
    """A column of a table of maxima that is sorted, or that may be days."""
    x, name = series.values[~np.isnan(series.values)], series.name
    steps = np.diff(x)
    says_day = says(name, PARTS["day"] | PARTS["doy"]) and not re.search(r"(?i)\d ?-?day", name)
    if len(steps) >= LEAST_ROWS and ((steps > 0).all() or (steps < 0).all()):
        yield (
            f"Column {name!r} is sorted. If it is a time, leave it out with --exclude; "
            "if columns were sorted one by one, their dependence is lost."
        )
    elif says_day and len(x) and (x % 1 == 0).all() and x.min() >= 1 and 200 < x.max() <= 366:
        yield f"Column {name!r} may be days of the year. If so, leave it out with --exclude."


def about_blocks(table: pd.DataFrame, unit: str | None) -> Iterator[str]:
    """Rows that are too short to be blocks, or columns that are months."""
    months = sorted(month_number(name) if name.isalpha() else 0 for name in table.columns[:12])
    if unit in ("hour", "day", "week"):
        yield (
            f"The rows are {'hours or shorter' if unit == 'hour' else f'{unit}s'}, so a return "
            "period counts those and not years. If this is a raw series and not maxima, pass "
            "--maxima year or --maxima month."
        )
    elif months == list(range(1, 13)):
        yield (
            "The columns are the twelve months, so this fits months against each other. "
            "For stations against each other, give each station a column or a file."
        )


def about_repeats(summary: pd.DataFrame) -> Iterator[str]:
    """Values of one series that share a time, as at a change of the clocks."""
    if counts := [f"{name} {count:,}" for name, count in summary.repeats.items() if count]:
        yield (
            f"{summary.repeats.sum():,} values repeat a time of their series ({some(counts)}). All "
            "count toward their block's extreme."
        )


def about_many_repeats(series: Sequence[RawSeries], summary: pd.DataFrame) -> Iterator[str]:
    """More than clocks explain. Years and months may repeat, since they tell little."""
    is_many = summary.repeats > 2 + _FEW_REPEATS * summary["count"]
    times = {s.name: s.times for s, many in zip(series, is_many, strict=True) if many and s.times}
    if names := [name for name in times if times[name].has_short_years]:
        raise InputError(
            f"The years have two digits, and many times repeat in {some(names)}, as if two "
            "centuries fell together. Write the years in full."
        )
    if names := [name for name in times if times[name].precision is Precision.DAY]:
        yield (
            f"Many times repeat in {some(names)}, and no column tells those rows apart. If they "
            "are of several stations, give each a file, or a name in a column."
        )


def about_steps(summary: pd.DataFrame) -> Iterator[str]:
    """Series whose step changes."""
    if names := [str(name) for name, step in summary.step.items() if "then" in step]:
        yield (
            f"The step changes in {some(names)}. Blocks count as complete at their own step, but "
            "fewer readings tend to give less extreme values."
        )
