"""Tables in LaTeX. Of a user's text, only the formulas in labels are typeset."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from textwrap import wrap

from evsim.report.formulas import rendered, spelt_out
from evsim.report.render import plain, printable
from evsim.report.tables import Entry, Marked, Table

_HEAD = r"""% Compile this file twice, or \input it in a document that loads PACKAGES.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\evsimend{}\else
\documentclass{article}\usepackage[margin=2cm]{geometry}\usepackage{amsmath,amssymb,PACKAGES}
\def\evsimend{\end{document}}\begin{document}\fi
"""
_SPECIAL = {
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
#: So many columns fit a page with their standard errors beside them, and so many lines a float.
_ROOMY, _MOST_LINES = 4, 40
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))


def latex(tables: Iterable[Table]) -> str:
    """With booktabs rules, in a file that compiles alone and can be input.

    A label is made of its table's title up to the colon, as in tab:bias, tab:bias:2 and so on.
    """
    parts, counts = [], Counter[str]()
    for table in tables:
        words = re.findall("[a-z0-9]+", spelt_out(table.title).partition(":")[0].lower())
        counts[name := "-".join(words[:8])] += 1
        number = f":{counts[name]}" if counts[name] > 1 else ""
        parts.append(_table(table, f"tab:{name}{number}"))
        if len(parts) % 12 == 0:  # LaTeX can hold back only so many floats
            parts[-1] += "\\clearpage\n"
    has_long_table = any("\\begin{longtable}" in part for part in parts)
    packages = "booktabs,longtable" if has_long_table else "booktabs"
    return "\n".join([_HEAD.replace("PACKAGES", packages), *parts, "\\evsimend\n"])


def _table(table: Table, label: str) -> str:
    """One that is too long for a page breaks across several, and repeats its header."""
    is_marked = any(isinstance(cell, Marked) for row in table.groups[0] for cell in row)
    columns = len(table.header) - table.keys
    size, header, is_crowded = "\\small", list(map(_text, table.header)), columns > _ROOMY
    if is_marked:
        header[table.keys :] = (_heading(name, columns) for name in table.header[table.keys :])
    if is_marked and is_crowded:
        size = "\\footnotesize\\setlength{\\tabcolsep}{3pt}"
    groups = ("".join(_row(row, is_crowded) for row in group) for group in table.groups)
    body = "\\addlinespace\n".join(groups)
    alignment = f"{{{'l' * table.keys}{('r' if is_marked else 'c') * columns}}}"
    caption = f"\\caption{{{_text(table.title)}}}\\label{{{label}}}"
    top, note = f"\\toprule\n{_line(header)}\\midrule\n", _text(table.note)
    if is_marked:
        note = f"Monte Carlo standard errors are in parentheses. {note}".strip()
    if body.count("\n") > _MOST_LINES:
        return (
            f"\\begingroup{size}\n\\begin{{longtable}}{alignment}\n{caption}\\\\\n"
            f"{top}\\endfirsthead\n\\caption[]{{(continued)}}\\\\\n{top}\\endhead\n"
            f"\\bottomrule\n\\endfoot\n{body}\\end{{longtable}}\n"
            f"\\noindent {note}\\par\\endgroup\n"
        )
    return (
        f"\\begin{{table}}[htbp]\n\\centering{size}\n{caption}\\smallskip\n"
        f"\\begin{{tabular}}{alignment}\n{top}{body}\\bottomrule\n\\end{{tabular}}\n"
        + (f"\\par\\smallskip\n{note}\n" if note else "")
        + "\\end{table}\n"
    )


def _heading(name: str, columns: int) -> str:
    """On several lines, if the columns would not fit the page otherwise."""
    lines = wrap(name.replace(" = ", "=").replace("_", "_ "), 80 // columns, break_long_words=False)
    lines = [line.replace("_ ", "_") for line in lines]
    if len(lines) < 2:
        return _text(name)
    stacked = "\\\\".join(map(_text, lines))
    return f"\\begin{{tabular}}[b]{{@{{}}r@{{}}}}{stacked}\\end{{tabular}}"


def _row(row: Sequence[Entry], is_crowded: bool) -> str:
    """In a crowded table, the standard errors stand on a line of their own, on the same page."""
    errors = [f"({cell.error})" if isinstance(cell, Marked) and cell.error else "" for cell in row]
    values = list(map(_cell, row))
    if is_crowded and any(errors):
        return _line(values, "*") + _line(f"{{\\scriptsize {x}}}" if x else "" for x in errors)
    return _line(f"{x} {error}".rstrip() for x, error in zip(values, errors, strict=True))


def _line(cells: Iterable[str], star: str = "") -> str:
    return " & ".join(cells) + f" \\\\{star}\n"


def _cell(cell: Entry) -> str:
    if isinstance(cell, Marked):
        minus = "\\boldmath$-$" if cell.is_best else "$-$"
        value = cell.value.replace("-", minus, 1) if cell.value.startswith("-") else cell.value
        value = f"\\textbf{{{value}}}" if cell.is_best else value
        return f"{value}$^{{\\dagger {cell.failed}}}$" if cell.failed else value
    if isinstance(cell, str) or cell.mean is None:
        return _text(plain(cell))
    mantissa, exponent = f"{cell.mean:.2e}".split("e")
    failed = f", {cell.failed} failed" if cell.failed else ""
    return f"${mantissa} \\cdot 10^{{{int(exponent)}}}${failed}"


def _text(text: str) -> str:
    return rendered(text, _escaped, lambda formula: f"${formula}$")


def _escaped(text: str) -> str:
    escaped = "".join(map(_character, printable(text)))
    return re.sub(r"\b(alpha|theta|phi|psi)(?= = )", r"$\\\1$", escaped)


def _character(character: str) -> str:
    """In ASCII, which every engine compiles."""
    if character.isascii() or character in _SPECIAL:
        return _SPECIAL.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(character):04X})"
