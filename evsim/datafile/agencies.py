"""Formats of hydrological agencies, which say for themselves what their columns are."""

import csv
import re
from collections.abc import Container

import numpy as np

from evsim.datafile.cells import Cell, Line, tidy
from evsim.datafile.dates import parse_dates, year_of
from evsim.datafile.layout import Table
from evsim.errors import InputError

_WIDTH = re.compile(r"\d*[sdn]|\d+", re.IGNORECASE)
#: What the USGS writes in place of a value: ice, equipment, season, discontinued and so on.
_NO_VALUE = re.compile(r"Ice|Eqp|Ssn|Dis|Bkw|Rat|Mnt|Fld|Dry|Pr|Pmp|Tst|\*\*\*")
_RDB_LABELS = {
    r".*_cd": "a flag",
    r"site_no|.*_id": "a station's number",
    r".*_tm|year_last_pk|ag_dt": "a date",
    r"ag_gage_ht": "not of the same peak",
}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def read_agency(lines: list[str], skip: Container[int], notes: list[str]) -> Table | None:
    """The table of a USGS RDB file or of a UK .AM file; None if the `lines` are neither."""
    numbered = [(i, line) for i, line in enumerate(lines, 1) if line.strip() and i not in skip]
    if any(line.strip(' ,;\t"').lower() == "[am values]" for _, line in numbered[:500]):
        return _annual_maxima(numbered, notes)
    rows = [(i, line) for i, line in numbered if not line.lstrip('"').startswith("#")]
    for separator in "\t;,":  # a spreadsheet may have saved it again as CSV
        if any(_is_widths(line.split(separator)) for _, line in rows[1:5]):
            return _rdb([(i, _cells(line, separator)) for i, line in rows], notes)
    return None


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split("\t") if separator == "\t" else next(csv.reader([line], delimiter=separator))
    return [tidy(cell).strip('"') for cell in cells]


def _is_widths(cells: list[str]) -> bool:
    filled = [cell.strip(' "') for cell in cells if cell.strip(' "')]
    # Units or durations, such as 1d and 5d, may stand there too. RDB always has a column of text.
    has_text = any(re.fullmatch(r"\d+s", cell.lower()) for cell in filled)
    return len(filled) > 1 and all(map(_WIDTH.fullmatch, filled)) and has_text


def _rdb(split: list[tuple[int, list[str]]], notes: list[str]) -> Table:
    """Comments, a row of names, a row of widths, and tabs. A file of several sites repeats them."""
    heads = [k - 1 for k, (_, cells) in enumerate(split) if k and _is_widths(cells)]
    records: list[tuple[int, dict[str, str]]] = []
    names: dict[str, None] = {}
    for head, end in zip(heads, [*heads[1:], len(split)], strict=True):
        own = split[head][1]
        if len(heads) > 1:  # each site's columns start with the number of its own series
            own = [re.sub(r"^\d+_(?=\d{5})", "", name) for name in own]
        names |= dict.fromkeys(own)
        for number, cells in split[head + 2 : end]:
            if any(cells[len(own) :]):
                raise InputError(
                    f"Row {number} has more cells than names. Correct it, or --skip it."
                )
            records.append((number, dict(zip(own, cells, strict=False))))
    lines = [Line(i, [record.get(name, "") for name in names]) for i, record in records]
    labels = {n: why for n in names for form, why in _RDB_LABELS.items() if re.fullmatch(form, n)}
    blanked = 0
    for line in lines:
        for j, name in enumerate(names):
            if name not in labels and _NO_VALUE.fullmatch(str(line.cells[j])):
                line.cells[j], blanked = "", blanked + 1
    coded = f" {blanked:,} codes such as Ice stand for missing values." * bool(blanked)
    notes.append(f"Read as USGS RDB. Flags are not applied: flagged values are used.{coded}")
    first_row = split[heads[0] + 2][0] if len(split) > heads[0] + 2 else 0
    year_starts = 10 if "peak_dt" in names else None
    return Table(list(names), lines, labels=labels, year_starts=year_starts, first_row=first_row)


def _annual_maxima(numbered: list[tuple[int, str]], notes: list[str]) -> Table:
    """Sections in brackets. [AM Values] has a date, a flow and a stage for each water year."""
    sections: dict[str, list[tuple[int, list[str]]]] = {}
    current = ""
    for number, line in numbered:
        if (bare := line.strip(' ,;\t"')).startswith("["):
            current = bare.strip("[]").lower()
        elif not bare.startswith("#"):
            sections.setdefault(current, []).append(
                (number, [tidy(c).strip('"') for c in line.split(",")])
            )
    details = [cell[:3].lower() for _, cells in sections.get("am details", []) for cell in cells]
    starts = next((1 + _MONTHS.index(cell) for cell in details if cell in _MONTHS), 10)
    lines = [Line(i, _peak(i, cells)) for i, cells in sections.get("am values", []) if any(cells)]
    years = _water_years(lines, starts)
    rejected = _rejected(sections.get("am rejected", []))
    dropped = [year for year in years if year in rejected]
    notes.append(
        "Read as a UK annual maximum file: column 2 is the flow and column 3 the stage."
        + f" Left out {len(dropped)} rejected water years: {', '.join(map(str, dropped))}."
        * bool(dropped)
    )
    # A day early in its water year stands for a peak's date, which on the first day is ambiguous.
    kept = [
        Line(line.number, [f"{year}-{starts:02d}-15", *line.cells[1:]])
        for line, year in zip(lines, years, strict=True)
        if year not in rejected
    ]
    aliases = {"flow": "column 2", "stage": "column 3", "": "column 2"}
    return Table(
        ["", "", ""], kept, labels={"column 1": "a date"}, year_starts=starts, aliases=aliases
    )


def _peak(number: int, cells: list[str]) -> list[Cell]:
    if len(cells) < 2 or any(cells[3:]):
        raise InputError(
            f"Row {number} of [AM Values] is not a date, a flow and a stage. Correct it."
        )
    return ["" if re.fullmatch(r"-9999(\.\d*)?", cell) else cell for cell in [*cells, ""][:3]]


def _water_years(lines: list[Line], starts: int) -> list[int]:
    """Each is named by the year in which it starts, at 9 in the morning."""
    parsed = parse_dates([line.cells[0] for line in lines], "dmy")
    for line, stamp in zip(lines, parsed.stamps, strict=True):
        if np.isnat(stamp):
            raise InputError(f"Row {line.number}: {line.cells[0]!r} is not a date. Correct it.")
    earlier, later = (
        year_of(parsed.stamps - np.timedelta64(hours, "h"), starts) for hours in (9, 0)
    )
    if parsed.unit == "second":
        return list(earlier.tolist())
    # A peak on the first day, with no hour, belongs to whichever year has no other.
    certain = set(later[earlier == later].tolist())
    return [a if b in certain else b for a, b in zip(earlier.tolist(), later.tolist(), strict=True)]


def _rejected(rows: list[tuple[int, list[str]]]) -> set[int]:
    """Pairs of a first and a last year."""
    years: set[int] = set()
    for number, cells in rows:
        ends = [cell for cell in cells if cell]
        if not all(re.fullmatch(r"\d{4}", end) for end in ends):
            raise InputError(f"Row {number} of [AM Rejected] is not years. Write it as 1970,1972.")
        for first, last in zip(ends[::2], [*ends[1::2], *ends[-1:]], strict=False):
            years.update(range(int(first), int(last) + 1))
    return years
