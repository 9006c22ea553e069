"""What the text of one cell means: a number in either convention, a missing value, or text."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple, TypeAlias

#: A workbook's numbers arrive as floats; everything else is text.
Cell: TypeAlias = str | float

_MISSING = {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "<na>", "null", "none", "nil", "missing"}
_MISSING |= {"nd", "n.d.", "-", "--", "---", "\u2013", "\u2014", ".", "..", "...", "?", "\\n"}
_MISSING |= {"nat", "lücke", "luecke"}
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


def annotated(cell: Cell, decimal: str) -> float | None:
    """The value of a trace (T is 0, and <0.1 is 0.05), or of a number with a mark, as in 2.5*."""
    text = shown(cell).lower()
    if text in ("t", "tr", "trace"):
        return 0.0
    if text.startswith("<"):
        limit = to_number(text.lstrip("<= "), decimal)
        return limit / 2 if limit and limit > 0 else None
    return to_number(text.rstrip("*#† "), decimal) if text.endswith(("*", "#", "†")) else None


def any_number(cell: Cell) -> float | None:
    """The cell's value with a decimal point, or failing that with a decimal comma."""
    value = to_number(cell, ".")
    return to_number(cell, ",") if value is None else value


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any_number(cell) is not None


def is_annotated(cell: Cell) -> bool:
    """Whether the cell is a trace or a marked number, with either decimal mark."""
    return any(annotated(cell, decimal) is not None for decimal in ".,")


def is_text(cell: Cell) -> bool:
    """Whether the cell is neither a number nor missing."""
    return not is_number(cell) and not is_missing(cell)


def shown(cell: Cell) -> str:
    """The cell as a name, or in a message."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"
