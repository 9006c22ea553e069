"""Tables for the terminal. rich's own take a tenth of the time of a short command."""

import os
import sys
from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from evsim.report.render import is_best, plain, printable
from evsim.report.tables import Entry, Table

_GAP = "   "


def show(tables: Iterable[Table]) -> None:
    """Print the tables. One that is too wide runs on, because a cropped number would mislead."""
    for table in tables:
        rows = [table.header, *(row for group in table.groups for row in group)]
        columns = zip(*rows, strict=True)
        widths = [max(cell_len(_text(cell)) for cell in column) for column in columns]
        rule = f" {_dash() * (sum(widths) + len(_GAP) * (len(widths) - 1))} "
        lines = [_bold(printable(table.title)), rule, _bold(_line(table.header, widths)), rule]
        for group in filter(None, table.groups):
            lines += [*(_line(row, widths) for row in group), rule]
        if table.note:
            lines += [*map(printable, table.note.splitlines()), ""]
        print("\n".join(lines), flush=True)


def _line(row: Sequence[Entry], widths: Sequence[int]) -> str:
    cells = []
    for cell, width in zip(row, widths, strict=True):
        text = _text(cell)
        padding = " " * (width - cell_len(text))
        cells.append((_bold(text) if is_best(cell) else text) + padding)
    return f" {_GAP.join(cells)} "


def _text(cell: Entry) -> str:
    text = printable(plain(cell, errors=False))
    return f"{text}*" if is_best(cell) else text


def _dash() -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "─" if encoding.lower().startswith("utf") else "-"


def _bold(text: str) -> str:
    """Only for a terminal that says what it is, which Windows' old console does not."""
    if sys.stdout.isatty() and os.environ.get("TERM", "dumb") != "dumb":
        return f"\x1b[1m{text}\x1b[0m"
    return text
