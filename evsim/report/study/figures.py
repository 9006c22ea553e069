"""Figures for any study: each measure along each swept axis, and a nested-loop plot."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsim.errors import InputError
from evsim.report.study.curves import TRADE_OFFS, Curves, along, draw_curves, is_swept, split_panels
from evsim.report.study.method_curves import curves_of_methods, method_curves
from evsim.report.study.method_layout import MethodLayout
from evsim.report.style import (
    WIDTH,
    estimator_styles,
    legend,
    literal,
    styled,
)
from evsim.report.tables import (
    estimator_label,
    factors,
    grouped,
    main_loss,
    text,
    varying,
)
from evsim.study.design.losses import STORED
from evsim.study.measures.results import Results

_MOST_OUTCOMES = 12


@styled()
def study_figures(results: Results) -> dict[str, Figure]:
    """By title. A study in which nothing succeeded has none."""
    keys, figures = factors(results), {}
    for axis in ["model", *keys, *_swept_options(results)]:
        for measure in [*_losses(results, axis), *_outcomes(results)]:
            if parts := list(split_panels(measure, axis, keys)):
                figures[f"{measure.title} against {axis}"] = along(measure, parts, axis)
    if len(results.design.cells) == 1:
        for measure in _outcomes(results):
            figures[measure.title] = along(measure, [("", measure.rows)], "model")
    if results.design.methods:
        figures |= method_curves(results)
    first = next(_losses(results, "sliding"))
    if first.rows:
        nesting = list(dict.fromkeys(["model", "dim", *keys]))  # the order of the summary
        figures["Nested-loop plot"] = _nested_loop(first, nesting)
    return figures


def _swept_options(results: Results) -> list[str]:
    """The estimators' options that take several values within a cell."""
    options = [option for option in results.design.options if option != "k_rule"]
    cells = grouped(results.rows, ["cell"])
    return [option for option in options if any(is_swept(cell, option) for cell in cells)]


def _losses(results: Results, axis: str) -> Iterator[Curves]:
    """Disjoint and sliding blocks are two lines of one panel."""
    design, first = results.design, main_loss(results)
    slides = (
        axis != "sliding" and "sliding" in design.observed and varying(results.rows, ["sliding"])
    )

    def measure(heading: str, column: str, may_be_logged: bool = True) -> Curves:
        rows = []
        for row in results.rows:
            if row[column] or (row[column] == 0 and not may_be_logged):
                line = estimator_label(results, row, without=axis)
                shown = {"value": row[column], "error": row.get(f"{column}_se") or 0, "line": line}
                if slides:
                    shown |= {
                        "line": f"{line} (sliding)" if row["sliding"] else line,
                        "sliding": None,
                    }
                rows.append(row | shown)
        return Curves(heading, rows, may_be_logged)

    for name in dict.fromkeys([first, *(n for n in design.losses if n not in STORED)]):
        column, heading, signed = design.loss(name)
        is_positive = all(row[column] is None or row[column] > 0 for row in results.rows)
        yield measure(heading, column, not signed or (is_positive and name != "coefficient_bias"))
    if axis in (*TRADE_OFFS, *design.options):
        yield from (measure("Squared bias", "bias2"), measure("Variance", "variance"))


def _outcomes(results: Results) -> Iterator[Curves]:
    measured = (row for row in results.outcome_rows if row["mean"] is not None)
    by_outcome = grouped(measured, ["outcome"])[:_MOST_OUTCOMES]
    for rows in by_outcome:
        name = rows[0]["outcome"]
        shown = [
            row | {"value": row["mean"], "error": row["se"] or 0, "line": name} for row in rows
        ]
        yield Curves(name, shown, may_be_logged=False, nominal=results.nominal_levels.get(name))


def draw_results(axes: Axes, results: Results) -> None:
    """The main loss or measure, or the outcomes, along the first axis, averaged over the others."""
    design = results.design
    rows = results.rows + results.outcome_rows + results.measures.method_rows
    axes_order = ["n", *design.options, *design.method_options, *factors(results)]
    axis = next(
        (key for key in axes_order if is_swept([r for r in rows if key in r], key)), "model"
    )
    measure, outcomes = next(_losses(results, axis)), list(_outcomes(results))
    if not measure.rows and design.methods:
        measures = list(curves_of_methods(results, MethodLayout(results), axis)) or [measure]
        measure = next((each for each in measures if each.may_be_logged), measures[0])
    if not measure.rows:
        nominal = outcomes[0].nominal if outcomes else None
        measure = Curves("Outcome", [row for each in outcomes for row in each.rows], False, nominal)
    if not (shown := [row for row in measure.rows if row.get(axis) is not None]):
        raise InputError("The study has no result to plot. Run it, or look at its failures().")
    draw_curves(axes, measure, shown, axis, measure.styles(shown))
    is_averaged = len(grouped(shown, ["line", axis])) < len(shown)
    axes.set(ylabel=f"{measure.title} ± 2 standard errors", title=measure.average * is_averaged)
    axes.legend()


def _nested_loop(measure: Curves, keys: list[str]) -> Figure:
    """Rücker and Schwarzer (2014): all cells in a row, with each factor's level stepping below."""
    rows, styles = measure.rows, estimator_styles(dict.fromkeys(r["line"] for r in measure.rows))
    cells = [group[0] for group in grouped(rows, ["cell"])]
    place = {cell["cell"]: i for i, cell in enumerate(cells)}
    edges = np.arange(len(cells) + 1)
    loops = [key for key in varying(cells, keys) if key == "model" or is_swept(cells, key)]
    figure = Figure((WIDTH, 3.8 + 0.45 * len(loops)), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3.2, 0.01 + 0.45 * len(loops)])
    for line in grouped(rows, ["line"]):
        mise = np.full(len(cells), np.nan)
        mise[[place[row["cell"]] for row in line]] = [row["value"] for row in line]
        style = styles[line[0]["line"]]
        above.stairs(mise, edges, baseline=None, color=style["color"], linestyle=style["linestyle"])
        size = 3 * (len(cells) < 80)
        above.plot(edges[1:] - 0.5, mise, markersize=size, **style | {"linestyle": "", "label": ""})
        above.plot([], [], **style)  # the legend shows line and marker together
    for depth, key in enumerate(loops):
        levels = list(dict.fromkeys(cell[key] for cell in cells if cell[key] is not None))
        order = {each: i / max(1, len(levels) - 1) for i, each in enumerate(levels)}
        steps = [0.4 * order.get(cell[key], np.nan) - depth for cell in cells]
        below.stairs(steps, edges, baseline=None, color="0.35")
        caption = f"{key}, from low to high: {', '.join(map(text, levels))}"
        below.text(0, 0.5 - depth, literal(caption, 110), fontsize=8)
    below.set_ylim(0.8 - max(len(loops), 1), 0.9)
    below.axis("off")
    above.set(yscale="log", ylabel=measure.title, xticks=[])
    legend(figure)
    return figure
