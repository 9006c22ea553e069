"""Tables that are not a row for each block and a column for each variable, and how to tell."""

import re
from collections.abc import Sequence

import numpy as np

from evsim.datafile.cells import Line, Sheet, is_missing, is_number, is_text, shown
from evsim.datafile.columns import Column
from evsim.datafile.dates import Dates, month_number
from evsim.datafile.labels import is_coordinate_name, is_season_name, is_station_name, year_in
from evsim.datafile.layout import Table, are_years
from evsim.errors import InputError
from evsim.estimators.data import LEAST_ROWS

_SEASON = re.compile(
    r"winter|spring|summer|autumn|fall|djf|mam|jja|son|wet|dry|[qh][1-4]", re.IGNORECASE
)
_WHOLE = re.compile(r"\d+(\.0*)?|\d{1,3}([,. ']\d{3})+")


def has_years_across(
    table: Table, columns: Sequence[Column], reasons: dict[int, str | None]
) -> bool:
    """Stations may be numbered like years, but then another column tells the time."""
    tells_time = any(
        reasons[c.number] in ("a year", "a date") and not year_in(c.name) for c in columns[:2]
    )
    return are_years(table.names) and not tells_time


def transposed(columns: Sequence[Column]) -> tuple[list[Column], dict[str, str]]:
    """A column of times and one for each row, and why some of the `columns` are not rows now."""
    filled = [i for i in range(len(columns[0].rows)) if _has_value(columns, i)]
    if not filled:
        raise InputError("The file has no rows of numbers under its years. Export it again.")
    columns = [
        Column(c.number, c.name, [c.cells[i] for i in filled], [c.rows[i] for i in filled])
        for c in columns
    ]
    if are_years([column.name for column in columns]):
        blocks = [column for column in columns if year_in(column.name)]
    else:
        blocks = [c for c in columns[1:] if c.kind != "text" and not is_coordinate_name(c.name)]
        blocks = [columns[0], *blocks] if _is_measured(columns[0]) else blocks
    others, rows = [column for column in columns if column not in blocks], columns[0].rows
    naming = next((c for c in others if len(set(c.cells) - {""}) == len(rows)), None)
    if others and naming is None:
        raise InputError(
            f"No column names each row once: {others[0].label!r} repeats or lacks a name. With "
            "years across the top, give each station one row, or --skip the others."
        )
    names = [shown(cell) for cell in naming.cells] if naming else [f"row {row}" for row in rows]
    times = [str(year_in(column.name) or column.label) for column in blocks]
    turned = [Column(1, "time", list(times), [rows[0] - 1] * len(blocks))]
    for i, (name, row) in enumerate(zip(names, rows, strict=True)):
        turned.append(
            Column(i + 2, name, [block.cells[i] for block in blocks], [row] * len(blocks))
        )
    return turned, {c.label: "not a block" for c in others if c is not naming}


def _has_value(columns: Sequence[Column], row: int) -> bool:
    return not all(is_missing(column.cells[row]) for column in columns)


def _is_measured(column: Column) -> bool:
    return column.kind == "numbers" and bool((column.read(".") % 1 > 0).any())


def find_station(columns: Sequence[Column], dates: Dates | None) -> Column | None:
    """The column that tells which station a row belongs to, if this is a long table.

    Times then repeat in the table, but hardly within a station.
    """
    candidates = [column for column in columns if _could_name_stations(column)]
    candidates.sort(key=lambda column: not is_station_name(column.name))
    if dates is None:
        return next((column for column in candidates if is_station_name(column.name)), None)
    for unit in ("s", "Y"):
        times = np.unique(dates.stamps.astype(f"datetime64[{unit}]"), return_inverse=True)[1]
        repeats = len(times) - 1 - times.max()
        for column in candidates if repeats >= 3 else ():
            within = len(times) - len(np.unique(column.coded[0] * np.int64(len(times)) + times))
            if is_station_name(column.name) and within < repeats:
                return column
            if within <= repeats / 5 and repeats > len(times) / 4:
                return column
    return None


def first_station(columns: Sequence[Column]) -> Column | None:
    """In the head of a long table that is sorted by station, the column with the first one."""
    named = (column for column in columns if is_station_name(column.name))
    return next((column for column in named if len(column.coded[1]) == 1), None)


def _could_name_stations(column: Column) -> bool:
    codes, levels = column.coded
    if not 2 <= len(levels) <= len(codes) / 3 or is_season_name(column.name):
        return False
    if column.kind == "text":
        texts = [shown(level) for level in levels]
        is_calendar = all(_SEASON.fullmatch(text) or month_number(text) > 0 for text in texts)
        return is_station_name(column.name) or not is_calendar
    is_whole = all(is_missing(level) or _WHOLE.fullmatch(shown(level)) for level in levels)
    in_runs = np.count_nonzero(np.diff(codes)) < len(levels)
    in_turns = np.ptp(np.bincount(codes)) == 0
    return is_whole and (is_station_name(column.name) or bool(in_runs or in_turns))


def main_table(sheet: Sheet) -> str | None:
    """In a report of several tables, the flags that pick the longest; None if there is but one."""
    runs: list[list[Line]] = []
    for line in sheet.lines:
        if sum(map(is_number, line.cells)) >= 2 and not any(map(is_text, line.cells[1:])):
            if not runs or runs[-1][-1].number + 1 != line.number:
                runs.append([])
            runs[-1].append(line)
    longest = max(runs, key=len, default=[])
    present = {line.number for line in sheet.lines}
    if len(longest) < LEAST_ROWS:
        return None
    first, last, end = longest[0].number, longest[-1].number, sheet.lines[-1].number
    has_more = any(row not in present for row in range(last + 1, end)) or any(
        row not in present
        for run in runs
        if run[0].number < first
        for row in range(run[-1].number, first)
    )
    header = max((row for row in present if row < first), default=0)
    return f"--header {header}" + f" --skip {last + 1}-" * (end > last) if has_more else None
