"""Where the table is in a sheet: its header, its rows, and what stands above and below."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import isclose
from typing import Any

from evsim.datafile.cells import Cell, Line, Sheet, any_number, is_number, is_text, shown
from evsim.datafile.labels import is_label_name, year_in
from evsim.errors import InputError

MOST_COLUMNS = 500
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|max(imum)?|min(imum)?|sd|"
    r"std\.?( ?dev)?|stdev|count|mittel(wert)?|moyenne|media)\W*",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[].*[)\]]|units?|-|%|[kcm]?m|ft|in|cfs|°.*|.*/.*|yyyy.*", re.IGNORECASE)


@dataclass
class Table:
    """Rows of equal length under their headings, which are "" where a column has none."""

    names: list[str]
    lines: list[Line]
    #: What an agency's format says: why some columns are no variables, the month in which its
    #: years start, other names for columns ("" for the usual one), and where the data begin.
    labels: dict[str, str] = field(default_factory=dict)
    year_starts: int | None = None
    aliases: dict[str, str] = field(default_factory=dict)
    first_row: int = 0

    def column(self, j: int) -> list[Cell]:
        """The cells of a column."""
        return [line.cells[j] for line in self.lines]


def find_table(sheet: Sheet, header: int | None) -> Table:
    """`header` is the row of the names, or 0 if there is none. The notes get what is skipped."""
    lines = [line for line in sheet.lines if line.number > (header or 0)]
    if max((len(_filled(line.cells)) for line in lines), default=0) > MOST_COLUMNS:
        raise InputError(
            f"The file has more than {MOST_COLUMNS} columns. It needs a row for each block, such "
            "as a year, and a column for each variable: transpose it, or remove columns."
        )
    numeric = _numeric_columns(lines)
    if not numeric:
        raise InputError(
            "The file has no rows of numbers. It needs a row for each block, such as a year, and a "
            "column for each variable. If it has, name the --separator."
        )
    if header is None:
        start, names = _find_header(sheet, numeric)
    else:
        start, names = 0, _named_header(sheet, header)
    end = _find_end(lines, start, numeric)
    skipped = [line for line in lines[:start] + lines[end:] if line is not names]
    if skipped:
        listing = "; ".join(f"{line.number} ({_excerpt(line)})" for line in skipped[:5])
        sheet.notes.append(f"Skipped as no data, rows {listing}{'; ...' * (len(skipped) > 5)}.")
    return _rectangular(sheet, names, lines[start:end])


def are_years(cells: Sequence[Cell]) -> bool:
    """Whether a row is mostly years in a run, as the names of a table with years across the top."""
    years = [year for cell in cells if (year := year_in(shown(cell)))]
    steps = [later - earlier for earlier, later in pairwise(years)]
    is_run = len(steps) >= 4 and (min(steps) > 0 or max(steps) < 0)
    return (
        is_run
        and sum(abs(step) == 1 for step in steps) > 0.6 * len(steps)
        and 2 * len(years) > len(_filled(list(cells)))
    )


def _filled(cells: list[Cell]) -> list[Cell]:
    """Without the empty cells at the end."""
    return cells[: max((j + 1 for j, cell in enumerate(cells) if cell != ""), default=0)]


def _excerpt(line: Line) -> str:
    return repr(" ".join(shown(cell) for cell in line.cells if cell != "")[:30])


def _numeric_columns(lines: list[Line]) -> list[int]:
    counts = Counter(j for line in lines[-500:] for j, c in enumerate(line.cells) if is_number(c))
    return sorted(j for j, count in counts.items() if count > max(counts.values()) / 4)


def _count(line: Line, numeric: list[int]) -> tuple[int, int]:
    """How many numbers and how many texts a line has in the columns of numbers."""
    cells = [line.cells[j] for j in numeric if j < len(line.cells)]
    return sum(map(is_number, cells)), sum(map(is_text, cells))


def _named_header(sheet: Sheet, header: int) -> Line | None:
    for line in sheet.lines + sheet.comments:
        if line.number == header:
            return line
    if header:
        raise InputError(f"--header {header} is an empty row. Give the row of the names, or 0.")
    return None


def _find_header(sheet: Sheet, numeric: list[int]) -> tuple[int, Line | None]:
    """The place of the first row of data, and the row of names."""
    lines, counts = sheet.lines, [_count(line, numeric) for line in sheet.lines[:1000]]
    for i, line in enumerate(lines[:30]):
        if are_years(line.cells):
            return i + 1, line
    full = (i for i, (x, text) in enumerate(counts) if x >= min(2, len(numeric)) and not text)
    first = next(full, len(counts))
    width = len(_filled(lines[min(first, len(lines) - 1)].cells))
    if first < len(lines) and _has_numbers_for_names(lines[first], lines[first + 1 : first + 30]):
        return first + 1, lines[first]
    above = [i for i in range(first) if _could_be_names(lines[i], counts[i], len(numeric))]
    if above:
        best = max(above, key=lambda i: (_merit(lines[i], width, sheet.separator), i))
        return above[-1] + 1, lines[best]
    start = next((i for i in range(first) if counts[i][0] and len(lines[i].cells) == width), first)
    if start < len(lines):
        _check_is_data(lines[start], lines[start + 1 :], numeric)
    before = [c for c in sheet.comments if c.number < lines[min(start, len(lines) - 1)].number]
    if before and len(before[-1].cells) == width and all(map(is_text, before[-1].cells)):
        return start, before[-1]
    sheet.notes.append("The file has no row of names; --header names one.")
    return start, None


def _check_is_data(line: Line, below: list[Line], numeric: list[int]) -> None:
    """In a file that seems to have no header, the first row has to be like the others."""
    mixed = _count(line, numeric)[1] > 0
    if mixed or _could_be_codes(line, below, numeric):
        doubt = "mixes numbers and text" if mixed else "is unlike the rows below"
        raise InputError(
            f"Row {line.number} ({_excerpt(line)}) {doubt}, so it may be names. "
            f"Pass --header {line.number} if it is, or else --header 0."
        )


def _could_be_names(line: Line, count: tuple[int, int], columns: int) -> bool:
    numbers, texts = count
    if numbers:  # stations may be named by numbers
        return texts > 0 and any(is_label_name(shown(cell)) for cell in line.cells[:2])
    return texts >= min(2, columns) and texts > columns / 2


def _has_numbers_for_names(line: Line, below: list[Line]) -> bool:
    """As in "date,101,102", in ",101,102" over row names, or in pandas's "0,1,2"."""
    first, values = shown(line.cells[0]), [any_number(cell) for cell in line.cells]
    if is_text(first):
        return is_label_name(first) and not any(is_label_name(shown(b.cells[0])) for b in below)
    if first == "":
        distinct = len({b.cells[0] for b in below} - {""}) == len(below)
        return distinct and all(x is not None and x.is_integer() for x in values[1:])
    whole = all((any_number(c) or 0) % 1 == 0 for b in below for c in b.cells)
    return values == list(range(len(values))) and not whole


def _could_be_codes(line: Line, below: list[Line], numeric: list[int]) -> bool:
    """Stations' numbers are whole, and lie far from the values under them in every column."""
    for j in numeric:
        code, *values = _numbers([line, *below], j)
        values = [x for x in values if x is not None]
        if code is None or code % 1 or len(values) < 5:
            return False
        if 2 * min(values) - max(values) <= code <= 2 * max(values) - min(values):
            return False
    return True


def _numbers(lines: list[Line], j: int) -> list[Any]:
    """A column's values with either decimal mark; None where there is no number."""
    return [any_number(line.cells[j]) if j < len(line.cells) else None for line in lines]


def _merit(line: Line, width: int, separator: str | None) -> tuple[bool, int, bool]:
    """Names are many and different, unlike titles, units and the headings of groups."""
    names = {shown(cell) for cell in line.cells} - {""}
    fits = separator != " " or len(line.cells) in (width, width - 1)
    return fits, sum(not _UNIT.fullmatch(n) for n in names), any(map(is_label_name, names))


def _find_end(lines: list[Line], start: int, numeric: list[int]) -> int:
    """Footnotes and rows of totals close many tables."""
    end = len(lines)
    while end > start:
        line, (numbers, texts) = lines[end - 1], _count(lines[end - 1], numeric)
        words = [shown(cell) for cell in line.cells if is_text(cell)]
        opens_with_words = words and words[0] == next(c for c in line.cells if c != "")
        is_note = opens_with_words and not words[0][0].isdigit() and texts >= 2 * numbers
        is_total = numbers and words and _SUMMARY.fullmatch(words[0])
        if not (is_note or is_total or _is_sum(lines[start:end], numeric)):
            break
        end -= 1
    return end


def _is_sum(lines: list[Line], numeric: list[int]) -> bool:
    """Whether the last line holds the sums of two or more columns above it."""
    sums = 0
    for j in numeric[:10] if len(lines) > 5 else ():
        *above, last = (x or 0.0 for x in _numbers(lines, j))
        sums += last > max(above, default=last) * 2 > 0 and isclose(sum(above), last, rel_tol=1e-3)
    return sums >= 2


def _rectangular(sheet: Sheet, header: Line | None, lines: list[Line]) -> Table:
    names = [] if header is None else [shown(cell) for cell in header.cells]
    lengths = Counter(len(line.cells) for line in lines)
    usual = max((k for k, count in lengths.items() if count >= len(lines) / 10), default=len(names))
    firsts = [line.cells[0] for line in lines]
    if header and sheet.separator and lengths.keys() == {len(names) + 1} and _are_row_names(firsts):
        names.insert(0, "" if any(line.cells[-1] != "" for line in lines) else names.pop(0))
    if (
        header
        and sheet.separator == " "
        and len(sheet.phrases.get(header.number, ())) == usual < len(names)
    ):
        names = list(map(shown, sheet.phrases[header.number]))
    if header and sheet.separator == " " and len(names) > usual:
        raise InputError(
            f"Row {header.number} has {len(names)} names for {usual} columns. Put quotes around "
            f"names with spaces, or pass --header 0 --skip {header.number} to do without names."
        )
    width = max(len(names), usual) if header is None or not sheet.separator else len(names)
    if sheet.separator is None:
        width = max([width, *(len(_filled(line.cells)) for line in lines)])
    short = [
        line.number for line in lines if sheet.separator and len(line.cells) < min(usual, width)
    ]
    for line in lines:
        if len(_filled(line.cells)) > width:
            raise InputError(
                f"Row {line.number} has {len(_filled(line.cells))} cells, for {width} "
                "columns. A decimal comma in a comma-separated file does that. Correct the row, "
                "--skip it, or name the --separator."
            )
        if sheet.separator == " " and len(line.cells) < width:
            line.cells.clear()  # which of its cells is the empty one cannot be told
        line.cells[:] = (line.cells + [""] * width)[:width]
    if short:
        sheet.notes.append(f"{len(short)} rows, first row {short[0]}, lack cells: read as missing.")
    return Table((names + [""] * width)[:width], lines)


def _are_row_names(cells: list[Cell]) -> bool:
    """R's write.table gives its row names no heading, not even an empty one."""
    different = len(set(cells)) == len(cells)
    return different and all(is_text(cell) or shown(cell).isdigit() for cell in cells)
