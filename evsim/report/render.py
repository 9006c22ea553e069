"""Tables as plain text, Markdown and LaTeX. Users' names and labels stay text in each."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from textwrap import wrap

from evsim.report.tables import Entry, Figure, Marked, Table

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
    "×": r"$\times$",
    "†": r"$\dagger$",
}
#: So many columns fit a page with their standard errors beside them.
_ROOMY = 4
_LATEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))


def plain(cell: Entry, errors: bool = True) -> str:
    """A cell as text, with its standard error in parentheses."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Marked):
        error = f" ({cell.error})" if errors and cell.error else ""
        return f"{cell.value}{error}{'†' if cell.has_failures else ''}"
    shown = "none" if cell.mean is None else _number(cell.mean)
    if errors and cell.mean is not None and cell.error is not None:
        shown += f" ({cell.error:.1e})" if "e" in shown else f" ({cell.error:.3f})"
    return shown + _failures(cell)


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


def latex(tables: Iterable[Table]) -> str:
    """The tables with booktabs rules, in a file that compiles alone and can be input."""

    floats = []
    for count, table in enumerate(tables, 1):
        floats.append(_latex_table(table))
        if count % 12 == 0:  # LaTeX can hold back only so many floats
            floats[-1] += "\\clearpage\n"
    return "\n".join([_LATEX_HEAD, *floats, "\\evsimend\n"])


def _latex_table(table: Table) -> str:
    is_marked = any(isinstance(cell, Marked) for row in table.groups[0] for cell in row)
    columns = len(table.header) - table.keys
    size, header = "\\small", list(map(_latex, table.header))
    if is_marked:
        header[table.keys :] = (
            _latex_heading(name, columns) for name in table.header[table.keys :]
        )
    if is_marked and columns > _ROOMY:
        size = "\\footnotesize\\setlength{\\tabcolsep}{3pt}"
    groups = ("".join(_latex_row(row, columns > _ROOMY) for row in group) for group in table.groups)
    note = f"\\par\\smallskip\n{_latex(table.note)}\n" if table.note else ""
    return (
        f"\\begin{{table}}[htbp]\n\\centering{size}\n\\caption{{{_latex(table.title)}}}\n"
        f"\\begin{{tabular}}{{{'l' * table.keys}{('r' if is_marked else 'c') * columns}}}\n"
        f"\\toprule\n{_latex_line(header)}\\midrule\n"
        + "\\addlinespace\n".join(groups)
        + f"\\bottomrule\n\\end{{tabular}}\n{note}\\end{{table}}\n"
    )


def _latex_heading(name: str, columns: int) -> str:
    """On several lines, if the columns would not fit the page otherwise."""
    lines = wrap(name.replace(" = ", "=").replace("_", "_ "), 90 // columns, break_long_words=False)
    lines = [line.replace("_ ", "_") for line in lines]
    if len(lines) < 2:
        return _latex(name)
    stacked = "\\\\".join(map(_latex, lines))
    return f"\\begin{{tabular}}[b]{{@{{}}r@{{}}}}{stacked}\\end{{tabular}}"


def _latex_row(row: Sequence[Entry], is_crowded: bool) -> str:
    """In a crowded table, the standard errors stand on a line of their own."""
    errors = [f"({cell.error})" if isinstance(cell, Marked) and cell.error else "" for cell in row]
    values = list(map(_latex_cell, row))
    if is_crowded and any(errors):
        return _latex_line(values) + _latex_line(
            f"{{\\scriptsize {x}}}" if x else "" for x in errors
        )
    return _latex_line(f"{x} {error}".rstrip() for x, error in zip(values, errors, strict=True))


def _latex_line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + " \\\\\n"


def _number(value: float) -> str:
    return f"{value:.3f}" if value == 0 or 0.1 <= abs(value) < 100 else f"{value:.2e}"


def _failures(cell: Figure) -> str:
    return f", {cell.failed} failed" if cell.failed else ""


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def markdown_text(text: str) -> str:
    """So that Markdown shows it as it is."""
    return re.sub(r"([\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", printable(text))


def _latex_cell(cell: Entry) -> str:
    if isinstance(cell, Marked):
        value = cell.value.replace("-", "$-$", 1) if cell.value.startswith("-") else cell.value
        value = f"\\textbf{{{value}}}" if cell.is_best else value
        return f"{value}$^\\dagger$" if cell.has_failures else value
    if isinstance(cell, str) or cell.mean is None:
        return _latex(plain(cell))
    mantissa, exponent = f"{cell.mean:.2e}".split("e")
    return f"${mantissa} \\cdot 10^{{{int(exponent)}}}${_failures(cell)}"


def _latex(text: str) -> str:
    escaped = "".join(map(_latex_character, printable(text)))
    return re.sub(r"\b(alpha|theta|phi|psi)(?= = )", r"$\\\1$", escaped)


def _latex_character(character: str) -> str:
    """In ASCII, which every engine compiles."""
    if character.isascii() or character in _LATEX_SPECIAL:
        return _LATEX_SPECIAL.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(character):04X})"
