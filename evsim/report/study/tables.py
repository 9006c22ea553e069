"""The tables of a study: its measures, its paired ratios and its times."""

from collections.abc import Iterator, Sequence

from evsim.report.study.pivot import arranged
from evsim.report.study.view import Shown, View, views_of
from evsim.report.tables import Table
from evsim.study.design.record import FIGURES, METHOD
from evsim.study.results.results import Results
from evsim.study.results.series import Row


def measure_tables(results: Results, side_by_side: bool = False) -> list[Table]:
    """Of each quantity and measure. The best method is marked, where it is clearly the best.

    The measures that a study names always stand `side_by_side`.
    """
    note = "They are left out, so the methods may rest on different ones."
    tables, side_by_side = [], side_by_side or bool(results.design.measures)
    for view in views_of(results):
        # The main score comes first, which is the one that the figures begin with.
        scores = results.design.scores(view.name)
        main = next((x.title for x in scores if FIGURES in x.shown_in), "")
        values = sorted(view.values(), key=lambda each: each.what != main)
        tables += arranged(view, values, note, side_by_side)
    return tables


def tables_for_print(results: Results) -> list[Table]:
    """The measures side by side, and then the methods' paired ratios."""
    ratios = ratio_tables(results, METHOD, results.measures.ratio_rows)
    return [*measure_tables(results, side_by_side=True), *ratios]


def ratio_tables(results: Results, name: str, paired: Sequence[Row]) -> list[Table]:
    """Of the rows of `paired_rows` for the view of this name."""
    note, tables = "Only the replications that both methods have are used.", []
    for view in (view for view in views_of(results) if view.name == name) if paired else ():
        values = _ratios(view, paired, results.measures.indexes)
        tables += arranged(view, values, note, are_ratios=True)
    return tables


def _ratios(view: View, paired: Sequence[Row], indexes: list[str]) -> Iterator[Shown]:
    methods = {each.label: each for each in view.design.views.get(view.name, ())}
    positions = {cell.name: cell.place for cell in view.cells}
    curves = {mean.name for mean in view.means if mean.point}
    for row in sorted(paired, key=lambda row: positions[row["cell"]]):
        settings = dict.fromkeys(view.options) | row | {"method": row[view.name]}
        quantity = row.get("quantity", "ise")
        point = {
            key: row[key] for key in indexes if row.get(key) is not None and quantity in curves
        }
        if not view.holds(quantity, point) or not view.is_among_few(row["cell"], point):
            continue
        rival = methods[row["baseline"]]
        setting = dict.fromkeys(view.options) | rival.setting | {"method": rival.name}
        if view.methods_across:
            significance = row.get(view.design.significance_column)
            what = view.measure_title(quantity, row["measure"], significance)
            what += f", over that of {view.label(setting, view.unshared)}"
        else:
            what, other = "Ratio of MISE", row.get("baseline_cell", row["cell"])
            where = f" in {other}" if other != row["cell"] else ""
            settings["baseline"] = view.label(setting, view.options) + where
        left_out = row.get("left_out", 0)
        yield Shown(settings, what, row["ratio"], row["ratio_se"], row["reps"], left_out)


def timing_tables(results: Results) -> list[Table]:
    """The mean time of one call."""
    timed = (row for row in results.measures.timing_rows if row["se"] is not None)
    what = "Milliseconds a call"
    values = [Shown(r, what, 1e3 * r["seconds"], 1e3 * r["se"], r["reps"]) for r in timed]
    return arranged(View(results, METHOD, is_of_calls=True), values) if values else []
