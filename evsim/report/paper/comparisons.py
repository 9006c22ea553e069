"""What a run writes and prints of a comparison: with the paper, or with a table of the user's."""

from dataclasses import dataclass
from pathlib import Path

from evsim.errors import InputError
from evsim.report import render
from evsim.report.paper import values
from evsim.report.paper.findings import CLEAR, findings
from evsim.report.paper.published import Published, Verdict, judge, limits, read_published
from evsim.report.tables import Table, text, varying
from evsim.study.results import Results
from evsim.study.series import Row

_SCORES = ("measure", "reps", "ours", "ours_se", "published", "published_se", "z")


@dataclass(frozen=True)
class Comparison:
    """The `rows` go in a CSV file and the `page` in a Markdown one; `closing` is printed."""

    rows: list[Row]
    page: str
    closing: str
    verdict: Verdict


def with_paper(results: Results) -> Comparison:
    """Against Tables 1 and 2, and the findings that the paper draws from them."""
    compared, found = values.comparison(results.rows), findings(results)
    verdict = values.verdict(compared)
    head = f"The paper's findings, judged at {CLEAR:g} standard errors, paired within cells:\n"
    cells = render.markdown([values.comparison_table(compared)])
    page = "\n".join(
        [cells, head, *(finding.markdown() for finding in found), "", verdict.text, ""]
    )
    closing = "\n".join([head, *(finding.line() for finding in found), "", verdict.text])
    return Comparison(compared, page, closing, verdict)


def read_for(planned: Results, file: Path) -> Published:
    """A user's table, checked against the rows that the study will have."""
    design = planned.design
    measures = [design.loss(loss).column for loss in design.losses if design.estimators]
    table = read_published(file, _keys(planned), measures + ["mean"] * bool(design.outcomes))
    # The names of outcomes are not known before the run.
    cells = [planned.describe(cell) | {"mean": None} for cell in design.cells]
    named = {entry.cell.get("outcome") for entry in table.entries}
    rows = planned.rows + [cell | {"outcome": name} for cell in cells for name in named]
    if not any(map(table.entries_for, rows)):
        first = table.entries[0]
        raise InputError(
            f"No row of {file} names a cell of this study. Row {first.line} has {first.cell}. "
            "Write the values as summary.csv does."
        )
    return table


def with_table(results: Results, table: Published, name: str) -> Comparison:
    """Against a user's table, of this `name`."""
    compared, keys = table.compare(results.rows + results.outcome_rows), _keys(results)
    notes = list(table.notes)
    if unmatched := sorted({entry.line for entry in table.entries} - {r["line"] for r in compared}):
        lines = ", ".join(map(str, unmatched[:10])) + ", ..." * (len(unmatched) > 10)
        notes.append(f"{len(unmatched)} of its rows match nothing in this study: {lines}.")
    rows = [{key: row.get(key) for key in (*keys, *_SCORES)} for row in compared]
    verdict = Verdict(False, "Verdict: FAIL, nothing could be compared.")
    if rows:
        cells = {cell.name: cell for cell in results.design.cells}
        used = (cells[row["cell"]] for row in compared)
        draws = {repr([c.model, c.parameters, c.dim, c.n, c.seed]) for c in used}
        verdict = judge(rows, *limits(rows, len(draws)))
    shown = [key for key in varying(rows, [*keys, "measure"]) if key not in ("cell", "m")]
    grid = Table(
        f"Against {name}", [*shown, "ours", "published", "z"], [[_line(r, shown) for r in rows]]
    )
    closing = "\n".join([*(f"{name}: {note}" for note in notes), verdict.text])
    return Comparison(rows, f"{render.markdown([grid])}\n{closing}\n", closing, verdict)


def _keys(results: Results) -> list[str]:
    design = results.design
    names = ["estimator", *design.options] * bool(design.estimators)
    return [*results.describe(design.cells[0]), *names, *["outcome"] * bool(design.outcomes)]


def _line(row: Row, keys: list[str]) -> list[str]:
    levels = ["" if row[key] is None else text(row[key]) for key in keys]
    ours = "none" if row["ours"] is None else f"{row['ours']:.4g}"
    return [*levels, ours, f"{row['published']:.4g}", f"{row['z']:+.2f}"]
