"""What the text of one cell means: a number in either convention, a missing value, or text."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, TypeAlias

#: A workbook's numbers arrive as floats; everything else is text.
Cell: TypeAlias = str | float

_MISSING = {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "<na>", "null", "none", "nil", "missing"}
_MISSING |= {"nd", "n.d.", "-", "--", "---", "\u2013", "\u2014", ".", "..", "...", "?", "\\n"}
_SPREADSHEET_ERROR = re.compile(r"#(n/a( n/a)?|na|nv|n/d|n/b|[a-z/0]+[!?])")
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)")
_NUMBERS = {
    decimal: re.compile(
        rf"[+-]?(?=[{decimal}]?\d)"
        rf"(\d*|[1-9]\d{{0,2}}(?P<group>[{group} '\u2019])(\d{{2,3}}(?P=group))*\d{{3}})"
        rf"([{decimal}]\d*)?(e[+-]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}


class Line(NamedTuple):
    """A row of a file, with the number under which an editor or a spreadsheet shows it."""

    number: int
    cells: list[Cell]


@dataclass
class Sheet:
    """The rows of a file that are not blank."""

    lines: list[Line]
    #: Rows that start with #. The last one above the data may be the header.
    comments: list[Line] = field(default_factory=list)
    #: None in a workbook, and " " in a whitespace table, where an empty cell leaves no trace.
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    encoding: str | None = None
    #: The decimal mark, if the format fixes it.
    decimal: str | None = None
    #: In a whitespace table, the rows with text, split only where two spaces or more stand.
    phrases: dict[int, list[Cell]] = field(default_factory=dict)


def tidy(text: str) -> str:
    """Without invisible characters, and with single spaces inside and none around."""
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFC", text) if unicodedata.category(c) != "Cf"
        )
    return " ".join(text.split())


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty, or says that it has no value."""
    return isinstance(cell, str) and (
        cell.lower() in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(cell.lower()))
    )


@lru_cache(maxsize=100_000)
def to_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value if `decimal` is the decimal mark, or None if it is then no number."""
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFKC", cell).lower().replace("\u2212", "-").removeprefix("'")
    if _INFINITY.fullmatch(text):
        return float("-inf" if text[0] == "-" else "inf")
    if not (match := _NUMBERS[decimal].fullmatch(text)):
        return None
    return float(text.replace(match["group"] or " ", "").replace(decimal, "."))


def any_number(cell: Cell) -> float | None:
    """The cell's value with a decimal point, or failing that with a decimal comma."""
    value = to_number(cell, ".")
    return to_number(cell, ",") if value is None else value


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any_number(cell) is not None


def is_text(cell: Cell) -> bool:
    """Whether the cell is neither a number nor missing."""
    return not is_number(cell) and not is_missing(cell)


def shown(cell: Cell) -> str:
    """The cell as a name, or in a message."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"
