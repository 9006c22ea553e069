"""A published table in a CSV file, as values that each name their cell in a study."""

import json
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from statistics import median

from evsim.compare.headings import Heading, Vocabulary
from evsim.compare.printed import Printed, read_printed, unscaling
from evsim.errors import InputError
from evsim.records.cells import Line, is_missing, shown, to_number
from evsim.records.detect import dialect
from evsim.records.formats.source import Source

_MOST_BYTES = 10_000_000
#: The header is among so many first rows.
_TITLE_ROWS = 20
_DITTO = ("", '"')


@dataclass(frozen=True)
class Entry:
    """One published value: where it belongs, and what is known of its precision."""

    line: int
    cell: dict[str, object]
    value: float
    error: float | None
    reps: float | None
    #: How far the printed digits may be from the value that was computed.
    rounding: float
    #: For each key that its row leaves empty, the setting above it. The cells may be merged.
    above: dict[str, object] = field(default_factory=dict)
    #: Those keys left of which nothing has changed, as within a block of merged cells.
    in_block: frozenset[str] = frozenset()
    #: The heading of its column.
    column: str = ""


@dataclass(frozen=True)
class Published:
    """A table whose rows name cells by columns of the summary. The `notes` say how it was read."""

    entries: list[Entry]
    notes: list[str] = field(default_factory=list)
    #: The columns that hold numbers, and mean nothing to the study.
    unknown: list[str] = field(default_factory=list)


def read_lines(file: Path) -> list[Line]:
    """The rows of a CSV file, however it was saved."""
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise InputError(f"{file} is larger than {_MOST_BYTES:,} bytes. Give a table of means.")
        raw = file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Give a CSV file.") from None
    if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{file} is a workbook, which keeps no printed digits. Save it as CSV.")
    return dialect.read_lines(Source.of(str(file), raw))


def header_of(lines: list[Line], vocabulary: Vocabulary) -> tuple[int, list[Heading]]:
    """The position and the headings of the row that has the most names that the study knows."""
    rows = [[vocabulary.heading(shown(c)) for c in line.cells] for line in lines[:_TITLE_ROWS]]

    def merit(position: int) -> tuple[bool, int]:
        roles = [heading.role for heading in rows[position]]
        return "key" in roles, len(roles) - roles.count("unknown")

    return (start := max(range(len(rows)), key=merit), rows[start]) if rows else (0, [])


def read_published(file: Path, lines: list[Line], vocabulary: Vocabulary) -> Published:
    """The table in the `lines` of a file."""
    start, headings = header_of(lines, vocabulary)
    values = [heading for heading in headings if heading.role == "value"]
    if not values:
        raise InputError(
            f"{file} has no column of values. Name it as the study does: "
            f'{", ".join(vocabulary.values)}. A scale factor is written as in "value x 10^4".'
        )
    known = Counter((each.role, each.name) for each in headings if each.role != "unknown")
    for role, name in (each for each, count in known.items() if count > 1):
        raise InputError(f"{file} has two columns named {name or role}. Remove or rename one.")
    if ("se", "") in known and len(values) > 1:
        raise InputError(
            f"{file} has one se for {len(values)} measures. Name it {values[0].name}_se."
        )
    table = _Table(file, headings, lines[start + 1 :])
    entries = sorted((e for each in values for e in table.entries(each)), key=lambda e: e.line)
    if not entries:
        raise InputError(f"{file} has no value under {values[0].text}. Fill in the published ones.")
    unknown = {i: x.text for i, x in enumerate(headings) if x.role == "unknown" and x.text}
    notes = [f"Its column {name} is no column of the study." for name in unknown.values()]
    notes += table.notes
    if any(entry.error is None and entry.reps is None for entry in entries):
        notes.append("Where it gives neither se nor reps, its error is taken to be like ours.")
    numbers = []
    for position, name in unknown.items():
        cells = (line.cells[position] for line in lines[start + 1 :] if position < len(line.cells))
        if any(read_printed(shown(cell), table.decimal) for cell in cells):
            numbers.append(name)
    return Published(entries, notes, numbers)


class _Table:
    def __init__(self, file: Path, headings: list[Heading], lines: list[Line]) -> None:
        self.file, self.notes = file, dict[str, None]()
        self.headings = {(each.role, each.name): each for each in headings}
        self.rows: dict[int, dict[tuple[str, str], str]] = {}
        for line in lines:
            if list(map(shown, line.cells)) == [each.text for each in headings]:
                continue  # the header again, as on a second page
            if any(line.cells[len(headings) :]):
                raise InputError(
                    f"Row {line.number} of {file} has more cells than there are names. Put quotes "
                    "around cells that hold a comma."
                )
            cells = zip(headings, map(shown, line.cells), strict=False)
            self.rows[line.number] = {(h.role, h.name): c for h, c in cells if h.role != "unknown"}
        texts = (text for row in self.rows.values() for text in row.values() if "," in text)
        has_commas = any(not read_printed(text, ".") and read_printed(text, ",") for text in texts)
        self.decimal = "," if has_commas else "."
        self._has_noted_powers = False

    def entries(self, column: Heading) -> Iterator[Entry]:
        """Those of one column of values."""
        printed = {line: self._printed(line, "value", column.name) for line in self.rows}
        usual_rounding = median([each.rounding for each in printed.values() if each] or [0])
        errors = self.headings.get(("se", column.name)) or self.headings.get(("se", ""))
        selects = {
            key: comparable(setting, self.decimal) for key, setting in column.selects.items()
        }
        for line, cell, above, in_block in self._positions():
            if not (number := printed[line]):
                if text := self.rows[line].get(("value", column.name)):
                    self.notes[f"{text} under {column.text} is no value, and is left out."] = None
                continue
            factor = self._factor(line, column)
            if number.value in (0, 1) and factor == 1:  # spreadsheets drop the zeros of 1.000
                rounding = min(number.rounding, usual_rounding)
                number = number._replace(rounding=rounding if rounding < 0.5 else 0.0)
            value, error, rounding, _ = number.times(factor)
            if errors and (given := self._printed(line, "se", errors.name, least=0)):
                error = given.value * (errors.factor or factor)
            count = self._printed(line, "reps", "reps", least=1)
            reps = count.value if count else None
            yield Entry(
                line, cell | selects, value, error, reps, rounding, above, in_block, column.text
            )

    def _positions(
        self,
    ) -> Iterator[tuple[int, dict[str, object], dict[str, object], frozenset[str]]]:
        """Each row's number and settings, and what an `Entry` holds of its empty cells."""
        last: dict[str, object] = {}
        for line, row in self.rows.items():
            cell, above, in_block, has_changed = {}, {}, set(), False
            for (role, key), text in row.items():
                if role == "key" and text not in _DITTO and not is_missing(text):
                    cell[key] = comparable(text, self.decimal)
                    has_changed |= cell[key] != last.get(key)
                elif role == "key" and text in _DITTO and key in last:
                    above[key] = last[key]
                    if not has_changed:
                        in_block.add(key)
            last = above | cell
            yield line, cell, above, frozenset(in_block)

    def _factor(self, line: int, column: Heading) -> float:
        factor = column.factor or 1.0
        if column.factor:
            self.notes[f"The numbers under {column.text} are multiplied by {factor:g}."] = None
        if scale := self._printed(line, "scale", "scale", least=1e-300):
            factor *= unscaling(scale.value)
            self.notes["A scale of 10^4, or of 10^-4, is undone by dividing by 10,000."] = None
        return factor

    def _printed(
        self, line: int, role: str, name: str, least: float | None = None
    ) -> Printed | None:
        if is_missing(text := self.rows[line].get((role, name), "")):
            return None
        number = read_printed(text, self.decimal) or read_printed(text, ".")
        if number is None or (least is not None and number.value < least):
            raise InputError(
                f"Row {line} of {self.file} has {text!r} as {self.headings[role, name].text}. Give "
                "a number, positive for se and reps. A value may have its standard error after it, "
                "as in 0.012 (0.001), and remarks go in a column of their own."
            )
        if number.shares_power and not self._has_noted_powers:
            self._has_noted_powers = True
            self.notes[f"In {text} and its like, the error is read as {number.error:.3g}."] = None
        return number


@lru_cache(maxsize=4096)
def comparable(value: object, decimal: str = ".") -> object:
    """A factor's value, however it is spelt."""
    if isinstance(value, str):
        number = to_number(value, decimal)
        if number is None and value.startswith("["):
            try:
                return json.dumps(json.loads(value, parse_int=float), sort_keys=True)
            except ValueError:
                return value
        if number is None:
            word = unicodedata.normalize("NFKC", value).lower().rstrip(".")
            return {"true": 1.0, "false": 0.0}.get(word, word)
        value = number
    return float(f"{value:.12g}") if isinstance(value, int | float) else value
