"""Tables for the terminal, Markdown and LaTeX. Users' names and labels stay text in each."""

import re
import unicodedata
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from evsim.report.tables import Figure, Table

_LATEX_HEAD = r"""% Compile this file, or \input it in a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\evsimend{}\else
\documentclass{article}\usepackage[margin=2cm]{geometry}\usepackage{booktabs}
\def\evsimend{\end{document}}\begin{document}\fi
"""
_LATEX_SPECIAL = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_LATEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))


def plain(cell: str | Figure, errors: bool = True) -> str:
    """A cell as text, with its standard error in parentheses."""
    if isinstance(cell, str):
        return cell
    shown = "none" if cell.mean is None else _number(cell.mean)
    if errors and cell.mean is not None and cell.error is not None:
        shown += f" ({cell.error:.1e})" if "e" in shown else f" ({cell.error:.3f})"
    return shown + _failures(cell)


def show(tables: Iterable[Table]) -> None:
    """Print the tables."""
    console = Console()
    for table in tables:
        grid = RichTable(box=box.HORIZONTALS, pad_edge=False)
        for heading in table.header:
            grid.add_column(Text(printable(heading)))
        for group in table.groups:
            for row in group:
                grid.add_row(*(Text(printable(plain(cell, errors=False))) for cell in row))
            grid.add_section()
        console.print(Text(printable(table.title), style="bold"), soft_wrap=True)
        # A table that is too wide runs on, because a cropped number would mislead.
        Console(width=10_000).print(grid)


def markdown(tables: Iterable[Table]) -> str:
    """The tables in GitHub's Markdown."""

    def line(cells: Iterable[str | Figure]) -> str:
        return "| " + " | ".join(_markdown(plain(cell)) for cell in cells) + " |\n"

    return "\n".join(
        f"### {_markdown(table.title)}\n\n{line(table.header)}{'|---' * len(table.header)}|\n"
        + "".join(line(row) for group in table.groups for row in group)
        for table in tables
    )


def latex(tables: Iterable[Table]) -> str:
    """The tables with booktabs rules, in a file that compiles alone and can be input."""

    def line(cells: Iterable[str | Figure]) -> str:
        return " & ".join(map(_latex_cell, cells)) + " \\\\\n"

    floats = [
        "\\begin{table}[htbp]\n\\centering\\small\n"
        f"\\caption{{{_latex(table.title)}}}\n"
        f"\\begin{{tabular}}{{ll{'c' * (len(table.header) - 2)}}}\n\\toprule\n"
        f"{line(table.header)}\\midrule\n"
        + "\\addlinespace\n".join("".join(map(line, group)) for group in table.groups)
        + "\\bottomrule\n\\end{tabular}\n\\end{table}\n"
        + "\\clearpage\n" * (count % 12 == 0)  # LaTeX can hold back only so many floats
        for count, table in enumerate(tables, 1)
    ]
    return "\n".join([_LATEX_HEAD, *floats, "\\evsimend\n"])


def _number(value: float) -> str:
    return f"{value:.3f}" if value == 0 or 0.1 <= abs(value) < 100 else f"{value:.2e}"


def _failures(cell: Figure) -> str:
    return f", {cell.failed} failed" if cell.failed else ""


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", printable(text))


def _latex_cell(cell: str | Figure) -> str:
    if isinstance(cell, str) or cell.mean is None:
        return _latex(plain(cell))
    mantissa, exponent = f"{cell.mean:.2e}".split("e")
    return f"${mantissa} \\cdot 10^{{{int(exponent)}}}${_failures(cell)}"


def _latex(text: str) -> str:
    escaped = "".join(map(_latex_character, printable(text)))
    return re.sub(r"\b(alpha|theta|phi|psi)(?= = )", r"$\\\1$", escaped)


def _latex_character(character: str) -> str:
    """In ASCII, which every engine compiles."""
    if character.isascii():
        return _LATEX_SPECIAL.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(character):04X})"
