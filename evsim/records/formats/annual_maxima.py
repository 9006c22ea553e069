"""The annual maximum (.AM) files of the UK's National River Flow Archive.

They have sections in brackets. [AM Values] has a date, a flow and a stage for each water year.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.calendars import DAY, years_of
from evsim.records.categories import DistinctCells
from evsim.records.cells import Cell, tidy
from evsim.records.column import Column, Role
from evsim.records.dates import WrittenDates, in_centuries, month_number
from evsim.records.table import RawTable

_Rows = list[tuple[int, list[str]]]
_ALIASES = {"flow": "column 2", "stage": "column 3", "": "column 2"}


def is_annual_maxima(head: Iterable[str]) -> bool:
    """By the first lines."""
    return any(_bare(line).lower() == "[am values]" for line in head)


def read_annual_maxima(lines: dict[int, str], account: Account) -> RawTable:
    """Without the years that the file rejects."""
    sections: dict[str, _Rows] = {}
    current = ""
    for number, line in lines.items():
        if _bare(line).startswith("["):
            current = _bare(line).strip("[]").lower()
        elif _bare(line) and not _bare(line).startswith("#"):
            cells = [tidy(cell).strip('"') for cell in line.split(",")]
            sections.setdefault(current, []).append((number, cells))
    details = (cell for _, cells in sections.get("am details", []) for cell in cells)
    starts = next((int(m) for c in details if c.isalpha() and (m := month_number(c)) > 0), 10)
    peaks = {number: _peak(number, cells) for number, cells in sections.get("am values", [])}
    years, rejected = _water_years(peaks, starts), _rejected(sections.get("am rejected", []))
    note = "Read as a UK annual maximum file: column 2 is the flow and column 3 the stage."
    if dropped := [str(year) for year in years.values() if year in rejected]:
        note += f" Left out {len(dropped)} rejected water years: {', '.join(dropped)}."
    rows = [row for row, year in years.items() if year not in rejected]
    # A day early in its water year stands for a peak's date, which on the first day is ambiguous.
    columns = [Column.of(1, "", [f"{years[row]}-{starts:02d}-15" for row in rows], rows)]
    columns += [Column.of(j + 1, "", [peaks[row][j] for row in rows], rows) for j in (1, 2)]
    account.notes.append(note)
    return RawTable([replace(columns[0], role=Role.DATE), *columns[1:]], ",", starts, _ALIASES)


def _bare(line: str) -> str:
    return line.strip(' ,;\t"')


def _peak(number: int, cells: list[str]) -> list[Cell]:
    if len(cells) < 2 or any(cells[3:]):
        raise InputError(
            f"Row {number} of [AM Values] is not a date, a flow and a stage. Correct it."
        )
    return ["" if re.fullmatch(r"-9999(\.\d*)?", cell) else cell for cell in [*cells, ""][:3]]


def _water_years(peaks: dict[int, list[Cell]], starts: int) -> dict[int, int]:
    """By row. Each is named by the year in which it starts, at 9 in the morning."""
    if not peaks:
        raise InputError("[AM Values] has no rows. Download the file again.")
    dates = [cells[0] for cells in peaks.values()]
    times = WrittenDates(DistinctCells.of(dates), np.arange(len(dates))).read("dmy")
    stamps = (in_centuries(times, None) if times.has_short_years else times).stamps
    for position in np.flatnonzero(np.isnan(stamps))[:1]:
        raise InputError(
            f"Row {list(peaks)[position]}: {dates[position]!r} is not a date. Correct it."
        )
    earlier, later = years_of(stamps - 9 * 3600, starts), years_of(stamps, starts)
    if not (stamps % DAY).any():
        # A peak on the first day, with no hour, belongs to whichever year has no other.
        earlier = np.where(np.isin(later, later[earlier == later]), earlier, later)
    return dict(zip(peaks, earlier.tolist(), strict=True))


def _rejected(rows: _Rows) -> set[int]:
    """Pairs of a first and a last year."""
    years: set[int] = set()
    for number, cells in rows:
        ends = [cell for cell in cells if cell]
        if not all(re.fullmatch(r"\d{4}", end) for end in ends):
            raise InputError(f"Row {number} of [AM Rejected] is not years. Write it as 1970,1972.")
        for first, last in zip(ends[::2], [*ends[1::2], *ends[-1:]], strict=False):
            years.update(range(int(first), int(last) + 1))
    return years
