"""The main measures of a study's methods, against each of its axes."""

from collections.abc import Iterator
from math import inf

from matplotlib.figure import Figure

from evsim.report.study.curves import Curves, along, split_panels
from evsim.report.study.method_layout import MethodLayout, title
from evsim.report.tables import grouped, level
from evsim.study.measures.results import Results
from evsim.study.measures.series import Row

_MOST_QUANTITIES = 12


def method_curves(results: Results) -> dict[str, Figure]:
    """By title. An option that all methods sweep gets panels, as the cell's factors do."""
    layout, figures = MethodLayout(results), {}
    for axis in [*layout.cell_axes, *layout.swept]:
        for curves in curves_of_methods(results, layout, axis):
            if parts := list(split_panels(curves, axis, [*layout.factors[1:], *layout.shared])):
                figures[f"{curves.title} against {axis}"] = along(
                    curves, parts, axis, layout.shared
                )
    return figures


def curves_of_methods(results: Results, layout: MethodLayout, axis: str) -> Iterator[Curves]:
    """Those of each quantity. A method keeps its colour from one figure to the next."""
    design, places = results.design, dict[str, int]()
    variants = {
        layout.label(row, layout.shared): row for row in map(design.method_columns, design.methods)
    }
    for place, row in enumerate(variants.values()):
        places.setdefault(layout.label(row, [axis, *layout.shared]), place)

    def point(row: Row) -> Row:
        levels = {key: level(row, key) for key in layout.shared if key != axis}
        line = layout.label(row, [axis, *layout.shared])
        return row | levels | {"error": row["se"] or 0, "line": line}

    known = (row for row in results.measures.method_rows if row["value"] not in (None, inf))
    points = sorted(map(point, known), key=lambda row: places[row["line"]])
    for of_quantity in grouped(points, ["quantity"])[:_MOST_QUANTITIES]:
        has_truth = any(row["measure"] == "bias" for row in of_quantity)
        for measure in ["bias", "rmse", "coverage", "width"] if has_truth else ["mean", "width"]:
            if rows := [row for row in of_quantity if row["measure"] == measure]:
                nominal = layout.level if measure == "coverage" else None
                heading = title(rows[0]["quantity"], measure)
                yield Curves(heading, rows, measure in ("rmse", "width"), nominal, places)
