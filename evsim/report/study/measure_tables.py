"""Measures as a paper shows them: a row for each setting, and a column for each method."""

from collections.abc import Callable, Iterator, Sequence
from math import ceil, floor, inf, isfinite, log10

import numpy as np

from evsim.report.study.method_layout import MethodLayout, level, title
from evsim.report.tables import Marked, Table, assignments, grouped, span, text, varying
from evsim.study.measures import CLEAR, clearly_best
from evsim.study.performance import Track
from evsim.study.results import Results
from evsim.study.series import Row

_MOST_ROWS, _MOST_COLUMNS, _MOST_DECIMALS = 18, 10, 4
_FAILED = "† Some replications failed and are left out, so the methods rest on different ones."


def measure_tables(results: Results) -> list[Table]:
    """Of each quantity and measure. The best of a row is marked, where it is clearly the best."""
    if not results.design.methods:
        return []
    layout = MethodLayout(results)
    return _arranged(layout, list(_entries(results, layout)))


def ratio_tables(results: Results, paired: Sequence[Row]) -> list[Table]:
    """Of the rows of `Performance.paired`."""
    layout, entries = MethodLayout(results), []
    for row in paired:
        baseline = results.design.method_columns(row["baseline"])
        name = layout.label(baseline, layout.shared)
        heading = f"{title(row['quantity'], row['measure'])}, over that of {name}"
        found = {"value": row["ratio"], "se": row["ratio_se"], "failed": row["left_out"]}
        entries.append(row | found | {"title": heading})
    return _arranged(layout, entries, "† Only the replications that both methods have are used.")


def timing_tables(results: Results) -> list[Table]:
    """The mean time of one call."""
    entries = [
        row
        | {
            "title": "Milliseconds a call",
            "value": 1e3 * row["seconds"],
            "se": 1e3 * (row["se"] or 0),
        }
        for row in results.measures.timing_rows
        if row["seconds"] is not None
    ]
    return _arranged(MethodLayout(results), entries)


def _entries(results: Results, layout: MethodLayout) -> Iterator[Row]:
    for cell in results.design.cells:
        rows = [
            results.measures.columns(cell, track.label)
            | {"quantity": track.name, "measure": measure, "track": track}
            for track in results.measures.tracks(cell)
            for measure in layout.shown_measures(track)
        ]
        for rivals in grouped(rows, ["quantity", "measure", *layout.shared]):
            tracks, measure = [row.pop("track") for row in rivals], rivals[0]["measure"]
            target, words = _best(layout, tracks[0], measure)
            quantities = [track.quantity for track in tracks]
            best = None if target is None else clearly_best(quantities, measure, target)
            for place, (row, track) in enumerate(zip(rivals, tracks, strict=True)):
                value, se, used = track.quantity.measure(measure)
                found = {"value": value, "se": se, "reps": track.reps, "failed": track.reps - used}
                marks = {"is_best": place == best, "best": words}
                yield row | found | marks | {"title": title(track.name, measure)}


def _best(layout: MethodLayout, track: Track, measure: str) -> tuple[float | None, str]:
    """What the best is nearest to, if anything, and that in words."""
    if track.score:
        end = layout.design.scores[track.score]["best"]
        return {"lowest": -inf, "highest": inf}.get(end), f"the {end}"
    if measure in ("bias", "coverage"):
        target = 0.0 if measure == "bias" else layout.level
        return target, f"the nearest to {target:g}"
    return None if measure == "mean" else -inf, "the lowest"


def _arranged(layout: MethodLayout, entries: list[Row], failed: str = _FAILED) -> list[Table]:
    """One method has its measures side by side, and one setting has them one below the other."""
    for row in entries:
        row |= {"column": layout.label(row, layout.shared), "what": row["title"]}
        row |= {option: level(row, option) for option in layout.shared}
    for rows in grouped(entries, ["cell"]):
        for option in layout.following:  # also for a method that lacks it
            value = next((row[option] for row in rows if row[option] is not None), None)
            for row in rows:
                row[option] = value
    axes = [*layout.cell_axes, *layout.shared]
    if entries and varying(entries, ["title"]) and not varying(entries, ["column"]):
        entries = [row | {"title": row["column"], "column": row["title"]} for row in entries]
    elif varying(entries, ["title"]) and not axes:
        entries, axes = [row | {"title": "Performance"} for row in entries], ["what"]
    tables = []
    for rows in grouped(entries, ["title"]):
        outer = 0
        while outer < len(axes) - 1 and _most_lines(rows, axes, outer) > _MOST_ROWS:
            outer += 1
        for part in grouped(rows, axes[:outer]):
            columns = list(dict.fromkeys(row["column"] for row in part))
            size = ceil(len(columns) / ceil(len(columns) / _MOST_COLUMNS))
            for first in range(0, len(columns), size):
                tables.append(
                    _table(layout, part, axes[outer:], columns[first : first + size], failed)
                )
    return tables


def _most_lines(rows: list[Row], axes: list[str], outer: int) -> int:
    return max(len(grouped(part, axes)) for part in grouped(rows, axes[:outer]))


def _table(
    layout: MethodLayout, rows: list[Row], axes: list[str], columns: list[str], failed: str
) -> Table:
    keys = [key for key in axes if key not in layout.shared and varying(rows, [key])]
    keys += varying(rows, [*layout.following, *layout.shared])
    fixed = [
        key for key in (*layout.factors[1:], *layout.following, *layout.shared) if key not in keys
    ]
    if "seed" not in layout.cell_axes:
        fixed.remove("seed")
    power, printed = (
        _format(rows) if "what" not in keys and len({r["what"] for r in rows}) == 1 else (0, None)
    )
    groups, is_nested = [], len(grouped(rows, keys[:1])) < len(grouped(rows, keys))
    for group in grouped(rows, keys[:1] if is_nested else []):
        lines, before = [], list[str]()
        for line in grouped(group, keys):
            levels = ["" if line[0][key] is None else text(line[0][key]) for key in keys]
            same = next((i for i, x in enumerate(levels) if before[i : i + 1] != [x]), 0)
            cells = {row["column"]: _cell(row, printed, rows) for row in line}
            lines.append([*[""] * same, *levels[same:], *(cells.get(name, "") for name in columns)])
            before = levels
        groups.append(lines)
    scale = f" × {10**power:,}" if 0 < power < 6 else f" × 10^{power}" if power else ""
    setting = [] if "model" in keys else [rows[0]["model"]]
    setting += filter(None, [assignments(rows[0], fixed)])
    reps = span(row["reps"] for row in rows)
    caption = f"{rows[0]['title']}{scale}: {', '.join(setting)}; {reps} replications"
    header = ["measure" if key == "what" else key for key in keys]
    return Table(caption, [*header, *columns], groups, len(keys), _note(rows, failed))


def _note(rows: list[Row], failed: str) -> str:
    notes = []
    if bests := dict.fromkeys(row["best"] for row in rows if row.get("is_best")):
        margin = f"by more than {CLEAR:g} paired standard errors"
        notes.append(f"Marked: {' or '.join(bests)} in its row, {margin}.")
    if any(row.get("failed") for row in rows):
        notes.append(failed)
    return " ".join(notes)


def _format(rows: list[Row], may_scale: bool = True) -> tuple[int, Callable[[float], str]]:
    """A power of ten to multiply by, and how to print, so that most errors show a digit or two."""
    sizes = [row["se"] for row in rows if row["se"]]
    sizes = sizes or [
        abs(row["value"]) / 100 for row in rows if row["value"] and isfinite(row["value"])
    ]
    decimals = max(0, -floor(log10(np.quantile(sizes, 0.25) / 2))) if sizes else 2
    power = decimals - 2 if may_scale and decimals > _MOST_DECIMALS else 0

    def printed(value: float) -> str:
        scaled = value * 10.0**power
        if abs(scaled) >= 1e6 or decimals - power > 2 * _MOST_DECIMALS:
            return f"{scaled:.2e}"
        return f"{scaled:z.{decimals - power}f}"

    return power, printed


def _cell(row: Row, printed: Callable[[float], str] | None, rows: list[Row]) -> Marked:
    """Where a table holds several measures, each has its own digits."""
    printed = printed or _format([each for each in rows if each["what"] == row["what"]], False)[1]
    value = "none" if row["value"] is None else printed(row["value"])
    error = "" if row["se"] is None else printed(row["se"])
    return Marked(value, error, bool(row.get("is_best")), bool(row.get("failed")))
