"""The tables of a study: its measures, its paired ratios and its times."""

from collections.abc import Sequence

from evsim.report.study.pivot import arranged
from evsim.report.study.view import Shown, View, measure_title, views_of
from evsim.report.tables import Table
from evsim.study.design.record import FIGURES, METHOD
from evsim.study.results.results import Results
from evsim.study.results.series import Row


def measure_tables(results: Results) -> list[Table]:
    """Of each quantity and measure. The best of a row is marked, where it is clearly the best."""
    note = "Some replications failed and are left out, so the methods rest on different ones."
    tables = []
    for view in views_of(results):
        # The main score comes first, which is the one that the figures begin with.
        main = next(
            (x.title for x in results.design.scores(view.name) if FIGURES in x.shown_in), ""
        )
        tables += arranged(view, sorted(view.values(), key=lambda each: each.what != main), note)
    return tables


def ratio_tables(view: View, paired: Sequence[Row]) -> list[Table]:
    """Of the rows of `paired_rows`."""
    methods, values = {each.label: each for each in view.design.views[view.name]}, []
    for row in paired:
        levels = row | {"method": row[view.name]}
        if view.layout.by_measure:
            rival = methods[row["baseline"]]
            setting = dict.fromkeys(view.options) | rival.setting | {"method": rival.name}
            what = measure_title(row["quantity"], row["measure"])
            what += f", over that of {view.label(setting, view.unshared)}"
        else:
            what = "Ratio of MISE"
            if row.get("baseline_cell", row["cell"]) != row["cell"]:
                levels["baseline"] += f" in {row['baseline_cell']}"
        left_out = row.get("left_out", 0)
        values.append(Shown(levels, what, row["ratio"], row["ratio_se"], row["reps"], left_out))
    return arranged(view, values, "Only the replications that both methods have are used.")


def timing_tables(results: Results) -> list[Table]:
    """The mean time of one call."""
    timed = (row for row in results.measures.timing_rows if row["se"] is not None)
    what = "Milliseconds a call"
    values = [Shown(r, what, 1e3 * r["seconds"], 1e3 * r["se"], r["reps"]) for r in timed]
    return arranged(View(results, METHOD), values) if values else []
