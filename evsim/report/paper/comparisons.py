"""What a run writes and prints of a comparison: with the paper, or with a table of the user's."""

from dataclasses import dataclass, replace
from math import log10
from pathlib import Path
from statistics import median

from evsim.errors import InputError
from evsim.records.cells import Line, shown
from evsim.report import render
from evsim.report.paper import values
from evsim.report.paper.facts import LATE_KEYS, facts, vocabulary
from evsim.report.paper.findings import findings
from evsim.report.paper.headings import Vocabulary
from evsim.report.paper.matching import Index, match
from evsim.report.paper.printed import read_printed
from evsim.report.paper.published import header_of, read_lines, read_published
from evsim.report.paper.verdict import Verdict, judge, limits, scored
from evsim.report.tables import Table, text, varying
from evsim.study.measures.quantity import CLEAR
from evsim.study.measures.results import Results
from evsim.study.measures.series import Row

_SCORES = ("measure", "reps", "ours", "ours_se", "published", "published_se", "z")
_NOTHING = Verdict(False, "Verdict: FAIL, nothing could be compared.")
#: In decades; and the ratio of their standard errors to ours.
_NEAR_A_POWER, _LARGE_ERRORS = 0.15, 8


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


def read_for(planned: Results, file: Path) -> list[Line]:
    """The rows of a user's table, checked against what is known of the study before it runs."""
    lines, rows = read_lines(file), facts(planned)
    words = vocabulary(planned, rows)
    if planned.design.methods or planned.design.outcomes:
        words = replace(words, values={**words.values, **_possible_quantity(lines, words)})
    entries, index = read_published(file, lines, words).entries, Index(rows)
    early = ({k: v for k, v in entry.cell.items() if k not in LATE_KEYS} for entry in entries)
    if not any(map(index.find, early)):
        raise InputError(
            f"No row of {file} names a cell of this study. Row {entries[0].line} has "
            f"{entries[0].cell}. Write the values as the study's own CSV files do."
        )
    return lines


def with_table(results: Results, lines: list[Line], file: Path) -> Comparison:
    """Against the `lines` of a user's table."""
    ours = facts(results)
    try:
        table = read_published(file, lines, vocabulary(results, ours))
    except InputError as error:  # a column is named for a key that no function returned
        return Comparison([], "", f"{error}\n{_NOTHING.text}", _NOTHING)
    pairs, doubts = match(table.entries, ours)
    keys, verdict = _keys(results), _NOTHING
    compared = [row | scored(row, entry) | _measure(results, row) for row, entry in pairs]
    rows = [{key: row.get(key) for key in (*keys, *_SCORES)} for row in compared]
    if rows:
        cells = {cell.name: cell for cell in results.design.cells}
        used = (cells[row["cell"]] for row in compared)
        draws = {repr([c.model, c.parameters, c.dim, c.n, c.seed]) for c in used}
        counts = len({row["line"] for row in compared}), len({e.line for e in table.entries})
        verdict = judge(rows, *limits(rows, len(draws)), counts)
    notes = [*table.notes, *doubts, *_suspicions(rows, verdict)]
    unsaid = ["cell", "m"] if results.design.shows_lattice else ["cell"]
    apart = [key for key in varying(rows, [*keys, "measure"]) if key not in unsaid]
    header = [*apart, "ours", "published", "z"]
    grid = Table(f"Against {file.name}", header, [[_line(row, apart) for row in rows]])
    said = [f"{file.name}: {note}" for note in notes]
    page = "\n\n".join([*map(render.markdown_text, said), verdict.text])
    closing = "\n".join([*map(render.printable, said), verdict.text])
    return Comparison(rows, f"{render.markdown([grid])}\n{page}\n", closing, verdict)


def _possible_quantity(lines: list[Line], words: Vocabulary) -> dict[str, Row]:
    """The keys that a function returns are not known yet, so a column of numbers may be one."""
    start, headings = header_of(lines, words)
    if any(heading.role == "value" for heading in headings):
        return {}
    for place, heading in enumerate(headings):
        cells = (shown(line.cells[place]) for line in lines[start + 1 :] if place < len(line.cells))
        is_numbers = all(read_printed(c, ".") or read_printed(c, ",") for c in cells if c)
        if heading.role == "unknown" and heading.text and is_numbers:
            return {heading.text: {"quantity": heading.text}}
    return {}


def _suspicions(rows: list[Row], verdict: Verdict) -> list[str]:
    """Signs that the table's numbers are not what they were taken for."""
    notes = []
    ratios = [
        r["published"] / r["ours"] for r in rows if r["ours"] and r["published"] / r["ours"] > 0
    ]
    if ratios and not verdict.passed:
        power = median(map(log10, ratios))
        if round(power) and abs(power - round(power)) < _NEAR_A_POWER:
            by = "x" if power > 0 else "/"
            notes.append(
                f"Its values are about 10^{round(power)} times ours. If the paper scaled them, say "
                f'so in their heading, as in "value {by} 10^{abs(round(power))}".'
            )
    errors = [r["published_se"] / r["ours_se"] for r in rows if r["published_se"] and r["ours_se"]]
    if errors and verdict.passed and median(errors) > _LARGE_ERRORS:
        notes.append(
            f"Its standard errors are about {median(errors):.0f} times ours, so this verdict is "
            "weak. If they are standard deviations, divide them by the root of its replications."
        )
    return notes


def _measure(results: Results, row: Row) -> Row:
    """A study without methods names the mean of a loss as its summary does."""
    if results.design.methods or not row["is_loss"]:
        return {}
    if row["measure"] == "mean":
        return {"measure": results.design.loss(row["quantity"]).column}
    return {"measure": f"{row['measure']} of {row['quantity']}"}


def _keys(results: Results) -> list[str]:
    design, keys = results.design, list(results.describe(results.design.cells[0]))
    if design.methods:
        return [*keys, "method", *dict.fromkeys(design.options + design.method_options), "quantity"]
    if design.estimators:
        keys += ["estimator", *design.options]
    return [*keys, "outcome"] if design.outcomes else keys


def _line(row: Row, keys: list[str]) -> list[str]:
    levels = ["" if row[key] is None else text(row[key]) for key in keys]
    ours = "none" if row["ours"] is None else f"{row['ours']:.4g}"
    return [*levels, ours, f"{row['published']:.4g}", f"{row['z']:+.2f}"]
