"""Tables as plain text and Markdown. Users' names and labels stay text in each."""

import re
from collections.abc import Iterable

from evsim.report.formulas import in_letters, rendered
from evsim.report.tables import Entry, Marked, Table

#: In a formula, where a bar would end the cell.
_BAR = r"\vert "


def plain(cell: Entry, errors: bool = True) -> str:
    """A cell as text, with its standard error in parentheses."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Marked):
        error = f" ({cell.error})" if errors and cell.error else ""
        return f"{cell.value}{error}{f' †{cell.failed}' if cell.failed else ''}"
    shown = "none" if cell.mean is None else _number(cell.mean)
    if errors and cell.mean is not None and cell.error is not None:
        shown += f" ({cell.error:.1e})" if "e" in shown else f" ({cell.error:.3f})"
    return f"{shown}, {cell.failed} failed" if cell.failed else shown


def is_best(cell: Entry) -> bool:
    """Whether it is marked as the best of those that it is compared with."""
    return isinstance(cell, Marked) and cell.is_best


def markdown(tables: Iterable[Table]) -> str:
    """The tables in GitHub's Markdown."""

    def line(cells: Iterable[Entry]) -> str:
        return "| " + " | ".join(map(_markdown_cell, cells)) + " |\n"

    return "\n".join(
        f"### {markdown_text(table.title)}\n\n{line(table.header)}{'|---' * len(table.header)}|\n"
        + "".join(line(row) for group in table.groups for row in group)
        + (f"\n{markdown_text(table.note)}\n" if table.note else "")
        for table in tables
    )


def _markdown_cell(cell: Entry) -> str:
    text = markdown_text(plain(cell))
    return f"**{text}**" if is_best(cell) else text


def _number(value: float) -> str:
    return f"{value:.3f}" if value == 0 or 0.1 <= abs(value) < 100 else f"{value:.2e}"


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return rendered(text, _without_controls, in_letters)


def _without_controls(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def markdown_text(text: str) -> str:
    """So that Markdown shows it as it is."""
    return rendered(text, _escaped, lambda formula: f"${formula.replace('|', _BAR)}$")


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", printable(text))
