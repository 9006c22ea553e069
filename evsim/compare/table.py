"""A study against a published table of the user's."""

from dataclasses import dataclass, replace
from math import log10
from pathlib import Path
from statistics import median

from evsim.compare.facts import LATE_KEYS, facts, vocabulary
from evsim.compare.headings import Vocabulary
from evsim.compare.matching import Index, match
from evsim.compare.printed import read_printed
from evsim.compare.published import Entry, Published, header_of, read_lines, read_published
from evsim.compare.verdict import Verdict, judge, limits, scored
from evsim.errors import InputError
from evsim.records.cells import Line, shown
from evsim.study.design.record import Design
from evsim.study.results.results import Results
from evsim.study.results.series import Row

SCORES = ("measure", "reps", "ours", "ours_se", "published", "published_se", "z")
_NOTHING = Verdict(False, "Verdict: FAIL, nothing could be compared.")
#: In decades; and the ratio of their standard errors to ours.
_NEAR_A_POWER, _LARGE_ERRORS = 0.15, 8


@dataclass(frozen=True)
class Compared:
    """A row for each published value that the study has too, and what a reader should know."""

    rows: list[Row]
    notes: list[str]
    verdict: Verdict


def read_for(planned: Results, file: Path) -> list[Line]:
    """The rows of a user's table, checked against what is known of the study before it runs."""
    lines, rows = read_lines(file), facts(planned)
    words = vocabulary(planned, rows)
    if any(not score.column for method in planned.design.methods for score in method.scores):
        words = replace(words, values={**words.values, **_possible_quantity(lines, words)})
    entries, index = read_published(file, lines, words).entries, Index(rows)
    early = ({k: v for k, v in entry.cell.items() if k not in LATE_KEYS} for entry in entries)
    if not any(map(index.find, early)):
        raise InputError(
            f"No row of {file} names a cell of this study. Row {entries[0].line} has "
            f"{entries[0].cell}. Write the values as the study's own CSV files do."
        )
    return lines


def compare_with_table(results: Results, lines: list[Line], file: Path) -> Compared:
    """Against the `lines` that `read_for` gave."""
    ours, design = facts(results), results.design
    try:
        table = read_published(file, lines, vocabulary(results, ours))
    except InputError as error:  # a column is named for a key that no function returned
        return Compared([], [str(error)], _NOTHING)
    pairs, mismatches = match(table.entries, ours)
    keys, verdict = _keys(results), _NOTHING
    compared = [row | scored(row, entry) | _measure(design, row) for row, entry in pairs]
    rows = [{key: row.get(key) for key in (*keys, *SCORES)} for row in compared]
    if rows:
        cells = {cell.name: cell for cell in design.cells}
        used = (cells[row["cell"]] for row in compared)
        draws = {repr([c.model, c.parameters, c.dim, c.n, c.seed]) for c in used}
        counts = len({row["line"] for row in compared}), len({e.line for e in table.entries})
        verdict = judge(rows, *limits(rows, len(draws)), counts, _unchecked(table, pairs))
    notes = [*table.notes, *mismatches, *_suspicions(rows, verdict)]
    return Compared(rows, [f"{file.name}: {note}" for note in notes], verdict)


def _unchecked(table: Published, pairs: list[tuple[Row, Entry]]) -> list[str]:
    """The columns that have a number which was not compared, in a row of which others were."""
    compared = {(entry.line, entry.column) for _, entry in pairs}
    lines, columns = map(set, zip(*compared, strict=True))
    left = (x for x in table.entries if (x.line, x.column) not in compared)
    names = [
        f"{x.column} (in some rows)" if x.column in columns else x.column
        for x in left
        if x.line in lines or x.column not in columns
    ]
    return list(dict.fromkeys([*names, *table.unknown]))


def _possible_quantity(lines: list[Line], words: Vocabulary) -> dict[str, Row]:
    """The keys that a function returns are not known yet, so a column of numbers may be one."""
    start, headings = header_of(lines, words)
    if any(heading.role == "value" for heading in headings):
        return {}
    for position, heading in enumerate(headings):
        cells = (
            shown(line.cells[position]) for line in lines[start + 1 :] if position < len(line.cells)
        )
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


def _measure(design: Design, row: Row) -> Row:
    """Without performance.csv, the mean of a loss is named as in the summary."""
    if design.has_performance or not row["heading"]:
        return {}
    is_mean = row["measure"] == "mean"
    return {"measure": row["heading"] if is_mean else f"{row['measure']} of {row['quantity']}"}


def _keys(results: Results) -> list[str]:
    """As in the study's own files."""
    design, measures = results.design, results.measures
    keys = list(design.describe(design.cells[0]))
    if design.has_performance:
        return [
            *keys,
            "method",
            *design.options(),
            *measures.indexes,
            "quantity",
            *measures.of_tests,
        ]
    return keys + [key for view in design.views for key in (view, *design.options(view))]
