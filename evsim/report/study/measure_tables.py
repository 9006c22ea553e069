"""The tables of a study's methods: their measures, their ratios and their times."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from evsim.report.study.arrangement import Shown, arranged
from evsim.report.study.method_layout import MethodLayout, title
from evsim.report.tables import Table, level
from evsim.study.design.record import CellRecord
from evsim.study.measures.performance import Track
from evsim.study.measures.quantity import clearly_best
from evsim.study.measures.results import Results
from evsim.study.measures.series import Row


def measure_tables(results: Results) -> list[Table]:
    """Of each quantity and measure. The best of a row is marked, where it is clearly the best."""
    if not results.design.methods:
        return []
    layout = MethodLayout(results)
    values = [each for cell in results.design.cells for each in _measured(results, layout, cell)]
    note = "Some replications failed and are left out, so the methods rest on different ones."
    return arranged(layout, values, note)


def ratio_tables(results: Results, paired: Sequence[Row]) -> list[Table]:
    """Of the rows of `Performance.paired`."""
    layout, values = MethodLayout(results), []
    for row in paired:
        baseline = layout.label(results.design.method_columns(row["baseline"]), layout.shared)
        what = f"{title(row['quantity'], row['measure'])}, over that of {baseline}"
        values.append(
            Shown(row, what, row["ratio"], row["ratio_se"], row["reps"], row["left_out"] > 0)
        )
    return arranged(layout, values, "Only the replications that both methods have are used.")


def timing_tables(results: Results) -> list[Table]:
    """The mean time of one call."""
    timed = (row for row in results.measures.timing_rows if row["se"] is not None)
    what = "Milliseconds a call"
    values = [Shown(r, what, 1e3 * r["seconds"], 1e3 * r["se"], r["reps"]) for r in timed]
    return arranged(MethodLayout(results), values)


def _measured(results: Results, layout: MethodLayout, cell: CellRecord) -> Iterator[Shown]:
    """Those that will stand in one row are each other's rivals."""
    rivals = defaultdict(list)
    for track in results.measures.tracks(cell):
        row = results.measures.columns(cell, track.label)
        setting = tuple(level(row, option) for option in layout.shared)
        for measure in layout.shown_measures(track):
            rivals[track.name, measure, setting].append((track, row))
    for (name, measure, _), members in rivals.items():
        target, words = _best(layout, members[0][0], measure)
        quantities = [track.quantity for track, _ in members]
        best = None if target is None else clearly_best(quantities, measure, target)
        for place, (track, row) in enumerate(members):
            value, se, used = track.quantity.measure(measure)
            mark = words if place == best else ""
            yield Shown(row, title(name, measure), value, se, track.reps, used < track.reps, mark)


def _best(layout: MethodLayout, track: Track, measure: str) -> tuple[float | None, str]:
    """What the best is nearest to, if anything, and that in words."""
    if track.score:
        end = layout.design.scores[track.score]["best"]
        return {"lowest": -inf, "highest": inf}.get(end), f"the {end}"
    if measure in ("bias", "coverage"):
        target = 0.0 if measure == "bias" else layout.level
        return target, f"the nearest to {target:g}"
    return None if measure == "mean" else -inf, "the lowest"
