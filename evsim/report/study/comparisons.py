"""What a run writes and prints of a comparison: with the paper, or with a table of the user's."""

from dataclasses import dataclass
from pathlib import Path

from evsim.compare import paper
from evsim.compare.findings import Finding, findings
from evsim.compare.table import SCORES, compare_with_table
from evsim.compare.verdict import Verdict
from evsim.records.cells import Line
from evsim.report import render
from evsim.report.tables import Table, text
from evsim.study.results.quantity import CLEAR
from evsim.study.results.results import Results
from evsim.study.results.series import Row, varying


@dataclass(frozen=True)
class Comparison:
    """The `rows` go in a CSV file and the `page` in a Markdown one; `closing` is printed."""

    rows: list[Row]
    page: str
    closing: str
    verdict: Verdict


def with_paper(results: Results) -> Comparison:
    """Against Tables 1 and 2, and the findings that the paper draws from them."""
    compared, found = paper.comparison(results.rows), findings(results)
    verdict = paper.verdict(compared)
    layout = "{model}|{alpha:g}|{n}|{estimator}|{ours:.2e}|{paper:.2e}|{z:+.2f}"
    header = ["model", "alpha", "n", "estimator", "ours", "paper", "z"]
    grid = Table("Cell by cell", header, [[layout.format_map(r).split("|") for r in compared]])
    head = f"The paper's findings, judged at {CLEAR:g} standard errors, paired within cells:\n"
    page = "\n".join([render.markdown([grid]), head, *map(_in_full, found), "", verdict.text, ""])
    closing = "\n".join([head, *map(_counts, found), "", verdict.text])
    return Comparison(compared, page, closing, verdict)


def with_table(results: Results, lines: list[Line], file: Path) -> Comparison:
    """Against the `lines` of a user's table."""
    compared = compare_with_table(results, lines, file)
    rows, verdict = compared.rows, compared.verdict
    unsaid = {"cell", *SCORES[1:], *(["m"] if results.design.shows_lattice else [])}
    apart = varying(rows, [key for key in (rows[0] if rows else ()) if key not in unsaid])
    header = [*apart, "ours", "published", "z"]
    grid = Table(f"Against {file.name}", header, [[_line(row, apart) for row in rows]])
    rest = f" Columns not checked: {', '.join(verdict.unchecked)}." if verdict.unchecked else ""
    page, closing = (
        gap.join([*map(escaped, compared.notes), verdict.text + escaped(rest)])
        for gap, escaped in [("\n\n", render.markdown_text), ("\n", render.printable)]
    )
    return Comparison(rows, f"{render.markdown([grid])}\n{page}\n", closing, verdict)


def _counts(finding: Finding) -> str:
    undecided, contradicted = len(finding.undecided), len(finding.contradicted)
    rest = {"too close to call": undecided, "the other way": contradicted}
    others = "".join(f", {count} {name}" for name, count in rest.items() if count)
    held = finding.cases - contradicted - undecided
    return f"- {finding.claim}: holds in {held} of {finding.cases} cases{others}."


def _in_full(finding: Finding) -> str:
    """One item of a list, with the cases in which it does not clearly hold."""
    lines = [_counts(finding)]
    lines += [f"  - does not hold: {case}" for case in finding.contradicted]
    lines += [f"  - undecided: {case}" for case in finding.undecided]
    return "\n".join(lines)


def _line(row: Row, keys: list[str]) -> list[str]:
    axis_values = ["" if row[key] is None else text(row[key]) for key in keys]
    ours = "none" if row["ours"] is None else f"{row['ours']:.4g}"
    return [*axis_values, ours, f"{row['published']:.4g}", f"{row['z']:+.2f}"]
