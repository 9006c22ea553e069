"""What a user should know of records that could be read."""

import re
import shlex
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from evsim.errors import InputError, some
from evsim.estimators.data import LEAST_ROWS
from evsim.records.calendars import Precision
from evsim.records.column import BaseColumn, Column
from evsim.records.dates import month_number
from evsim.records.headings import PARTS, says
from evsim.records.records import RawSeries

#: A change of the clocks repeats far less than this share of a series' times.
_FEW_REPEATS = 0.005


def about_cells(variables: Sequence[BaseColumn]) -> Iterator[str]:
    """How many were traces, or numbers with a mark."""
    coded = (column for column in variables if isinstance(column, Column))
    if count := sum(column.count(column.categories.is_annotated) for column in coded):
        yield (
            f"Traces and marked numbers count as observed ({count:,} in all): T is 0, <0.1 is half "
            "of that, and 2.5* is 2.5."
        )


def about_pooling(key: str) -> str:
    """The rows of several stations as one sample."""
    return (
        f"The rows are of several stations, by {key!r}, and are pooled: each station's "
        "blocks count as further blocks of one sample. To fit the stations against each other, "
        f"pass --by {shlex.quote(key)} and --value in place of --columns."
    )


def about_maxima(series: RawSeries) -> Iterator[str]:
    """A column of a table of maxima that is sorted, or that may be days."""
    x, name = series.values[~np.isnan(series.values)], series.name
    steps = np.diff(x)
    says_day = says(name, PARTS["day"] | PARTS["doy"]) and not re.search(r"(?i)\d ?-?day", name)
    is_sorted = (steps > 0).all() or (steps < 0).all()
    are_counts = len(x) > 0 and (x % 1 == 0).all() and x.min() >= 1
    if is_sorted and len(steps) >= LEAST_ROWS:
        yield (
            f"Column {name!r} is sorted. If it is a time, leave it out with --exclude; "
            "if columns were sorted one by one, their dependence is lost."
        )
    elif says_day and are_counts and 200 < x.max() <= 366:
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
    many = (each for each, has_many in zip(series, is_many, strict=True) if has_many)
    times = {each.name: each.column.times for each in many if each.column.times}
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


def about_steps(series: Sequence[RawSeries], summary: pd.DataFrame) -> Iterator[str]:
    """Series whose step changes."""
    stepped = (each for each, step in zip(series, summary.step, strict=True) if step)
    if names := [
        x.name for x in stepped if x.frequency.is_regular and len(x.frequency.in_turn) > 1
    ]:
        yield (
            f"The step changes in {some(names)}. Blocks count as complete at their own step, but "
            "fewer readings tend to give less extreme values."
        )
