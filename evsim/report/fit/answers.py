"""The results of a fit as tables, each with the notes that are about it."""

from dataclasses import dataclass, field

from evsim.events.analysis import EventAnalysis
from evsim.inference.analysis import Analysis
from evsim.inference.fitting import MOST_JOINT
from evsim.inference.intervals.coefficients import MOST_ON_A_GRID
from evsim.inference.margins import MarginAnalysis
from evsim.inference.notes import Note
from evsim.inference.pairs import MOST_RESAMPLED_PAIRS, PairAnalysis
from evsim.records.maxima import Maxima
from evsim.report.fit import level_tables, tables
from evsim.report.fit.event_tables import event_tables
from evsim.report.fit.level_tables import InUnits
from evsim.report.tables import Table

MOST_SERIES_SHOWN, _MOST_PAIRS_SHOWN = 8, 45
#: By what a note is about, the tables that it may stand under. It takes the first that is there.
_TABLES = {
    "margins": ["margins", "return_levels", "level_probabilities"],
    "exceedances": ["exceedances", "level_probabilities", "pairs"],
}


@dataclass
class Answers:
    """All that is printed under the data's description, but for the warnings."""

    tables: list[Table]
    #: Notes that are about no table.
    closing: list[str] = field(default_factory=list)
    #: Tables that only the page has: among the checks, and folded up.
    checks: list[Table] = field(default_factory=list)
    folded: list[Table] = field(default_factory=list)


def answers(
    analysis: Analysis | MarginAnalysis | PairAnalysis,
    maxima: Maxima,
    level: float,
    minima: bool,
    events: EventAnalysis | None = None,
) -> Answers:
    """Of any kind of analysis of the `maxima`."""
    if isinstance(analysis, PairAnalysis):
        return _of_pairs(analysis, level)
    units, block = dict(maxima.series.unit), maxima.unit or "block"
    if isinstance(analysis, MarginAnalysis):
        found = {"margins": level_tables.gev_table(analysis, units)}
        return _with_notes(found | _in_units(analysis, units, block), analysis.notes)
    found = tables.of_analysis(analysis, minima, block)
    if events:
        found |= event_tables(events, minima)
    found |= _in_units(analysis, units, block)
    if analysis.families:
        found["families"] = tables.family_table(analysis.families, level)
    shown = _with_notes(found, analysis.notes + _on_timing(analysis, maxima, minima, block))
    shown.closing.append(f"Test of max-stability: p = {analysis.test.pvalue:.2g}.")
    if analysis.reached:
        shown.checks.append(tables.reached_table(analysis, minima, block))
    if len(analysis.names) > MOST_ON_A_GRID:
        shown.folded.append(tables.member_table(analysis))
    if analysis.return_levels and len(analysis.margins) > MOST_SERIES_SHOWN:
        shown.folded.append(level_tables.level_table(analysis, units, block))
    if analysis.margins:
        shown.folded.append(level_tables.gev_table(analysis, units))
    return shown


def _in_units(analysis: InUnits, units: dict[str, str], block: str) -> dict[str, Table]:
    found = {}
    if analysis.return_levels:
        found["return_levels"] = level_tables.level_table(analysis, units, block, MOST_SERIES_SHOWN)
    if analysis.level_probabilities:
        found["level_probabilities"] = level_tables.probability_table(analysis, block)
    return found


def _on_timing(analysis: Analysis, maxima: Maxima, minima: bool, block: str) -> list[Note]:
    sentences = [maxima.coincidence] if maxima.coincidence else []
    if analysis.exceedances or analysis.level_probabilities:
        extremes = "minima" if minima else "maxima"
        sentences.insert(
            0,
            f"The {extremes} of one {block} need not fall on one day, so these are not "
            "probabilities of "
            "simultaneous events.",
        )
    return [Note(sentence, about="exceedances") for sentence in sentences]


def _with_notes(named: dict[str, Table], notes: list[Note]) -> Answers:
    """The tables are `named` after the fields of the analysis that they show."""
    named, closing = dict(named), list[str]()
    for note in notes:
        tables = [name for name in _TABLES.get(note.about, [note.about]) if name in named]
        if tables:
            named[tables[0]] = named[tables[0]].with_note(note)
        else:
            closing.append(note)
    return Answers(list(named.values()), closing)


def _of_pairs(analysis: PairAnalysis, level: float) -> Answers:
    closest = sorted(analysis.pairs.items(), key=lambda item: item[1].estimate)
    table = tables.coefficient_table(dict(closest[:_MOST_PAIRS_SHOWN]), level)
    if len(closest) > _MOST_PAIRS_SHOWN:
        table = table.with_note(
            f"These are the {_MOST_PAIRS_SHOWN} most dependent of {len(closest):,} pairs; "
            "pairwise.csv in --output has all."
        )
    if len(analysis.rows) > MOST_RESAMPLED_PAIRS:
        table = table.with_note(f"There are no intervals above {MOST_RESAMPLED_PAIRS} pairs.")
    limit, way_on = f"{MOST_ON_A_GRID} that --m", "leave --m out."
    if len(analysis.names) > MOST_JOINT:
        subset = ",".join(list(dict.fromkeys(name for pair, _ in closest for name in pair))[:3])
        limit = f"{MOST_JOINT} that a joint fit"
        way_on = f'choose a subset, as in --columns "{subset}"'
    closing = (
        f"{len(analysis.names)} columns are more than the {limit} takes, so each pair was fitted "
        f"on its own. For a joint fit, return periods and the test, {way_on}"
    )
    return Answers([table], [closing])
