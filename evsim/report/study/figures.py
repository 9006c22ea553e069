"""Figures for any study: each measure along each swept axis, and a nested-loop plot."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf
from numbers import Real
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsim.errors import InputError
from evsim.report.study.method_layout import MethodLayout, level, title
from evsim.report.style import (
    WIDTH,
    estimator_styles,
    legend,
    literal,
    method_styles,
    panels,
    styled,
)
from evsim.report.tables import (
    assignments,
    estimator_label,
    factors,
    grouped,
    main_loss,
    text,
    varying,
)
from evsim.study.losses import STORED
from evsim.study.results import Results
from evsim.study.series import Row

_MOST_PANELS, _MOST_OUTCOMES = 12, 12
#: Along these, less bias is paid for with more variance.
_TRADE_OFFS = ("block_size", "k")


@dataclass(frozen=True)
class _Measure:
    """What is plotted. Each of its `rows` has a `value`, an `error` and the name of its `line`."""

    title: str
    rows: list[Row]
    may_be_logged: bool = True
    nominal: float | None = None
    of_methods: bool = False

    def styles(self, rows: Iterable[Row]) -> dict[str, dict[str, Any]]:
        """Of the lines in these rows."""
        lines = dict.fromkeys(row["line"] for row in rows)
        return method_styles(lines) if self.of_methods else estimator_styles(lines)

    @property
    def is_logged(self) -> bool:
        return self.may_be_logged and all(row["value"] > 0 for row in self.rows)

    @property
    def average(self) -> str:
        return "geometric " * self.is_logged + "mean over the other factors"


@styled()
def study_figures(results: Results) -> dict[str, Figure]:
    """By title. A study in which nothing succeeded has none."""
    keys, figures = factors(results), {}
    for axis in ["model", *keys, *_swept_options(results)]:
        for measure in [*_losses(results, axis), *_outcomes(results)]:
            if parts := list(_panels(measure, axis, keys)):
                figures[f"{measure.title} against {axis}"] = _along(measure, parts, axis)
    if len(results.design.cells) == 1:
        for measure in _outcomes(results):
            figures[measure.title] = _along(measure, [("", measure.rows)], "model")
    if results.design.methods:
        figures |= _method_figures(results)
    first = next(_losses(results, "sliding"))
    if first.rows:
        nesting = list(dict.fromkeys(["model", "dim", *keys]))  # the order of the summary
        figures["Nested-loop plot"] = _nested_loop(first, nesting)
    return figures


def _swept_options(results: Results) -> list[str]:
    """The estimators' options that take several values within a cell."""
    options = [option for option in results.design.options if option != "k_rule"]
    cells = grouped(results.rows, ["cell"])
    return [option for option in options if any(_is_swept(cell, option) for cell in cells)]


def _method_figures(results: Results) -> dict[str, Figure]:
    """An option that all methods sweep gets panels, as the cell's factors do."""
    layout, figures = MethodLayout(results), {}
    for axis in [*layout.cell_axes, *layout.swept]:
        for measure in _method_measures(results, layout, axis):
            if parts := list(_panels(measure, axis, [*layout.factors[1:], *layout.shared])):
                figures[f"{measure.title} against {axis}"] = _along(measure, parts, axis)
    return figures


def _method_measures(results: Results, layout: MethodLayout, axis: str) -> Iterator[_Measure]:
    scored = bool(results.design.scores)
    known = (r for r in results.measures.method_rows if r["value"] is not None and r["value"] < inf)
    order = [method["name"] for method in results.design.methods.values()]
    in_order = sorted(known, key=lambda row: order.index(row["method"]))
    for of_quantity in grouped(in_order, ["quantity"])[:_MOST_OUTCOMES]:
        measures = [row["measure"] for row in of_quantity]
        plotted = ["bias", "rmse"] if "bias" in measures else ["mean"]
        for name in plotted if scored else [*plotted, "coverage", "width"]:
            rows = []
            for row in (each for each in of_quantity if each["measure"] == name):
                line = layout.label(row, [axis, *layout.shared])
                levels = {key: level(row, key) for key in layout.shared if key != axis}
                rows.append(row | levels | {"error": row["se"] or 0, "line": line})
            if rows:
                nominal = layout.level if name == "coverage" else None
                heading = title(rows[0]["quantity"], name)
                yield _Measure(heading, rows, name in ("rmse", "width"), nominal, of_methods=True)


def _losses(results: Results, axis: str) -> Iterator[_Measure]:
    """Disjoint and sliding blocks are two lines of one panel."""
    design, first = results.design, main_loss(results)
    slides = axis != "sliding" and varying(
        results.rows, ["sliding"] * ("sliding" in design.observed)
    )

    def measure(heading: str, column: str, may_be_logged: bool = True) -> _Measure:
        rows = []
        for row in results.rows:
            if row[column] or (row[column] == 0 and not may_be_logged):
                line = estimator_label(results, row, without=axis)
                shown = {"value": row[column], "error": row.get(f"{column}_se") or 0, "line": line}
                if slides:
                    shown |= {"line": line + " (sliding)" * row["sliding"], "sliding": None}
                rows.append(row | shown)
        return _Measure(heading, rows, may_be_logged)

    for name in dict.fromkeys([first, *(n for n in design.losses if n not in STORED)]):
        column, heading, signed = design.loss(name)
        is_positive = all(row[column] is None or row[column] > 0 for row in results.rows)
        yield measure(heading, column, not signed or (is_positive and name != "coefficient_bias"))
    if axis in (*_TRADE_OFFS, *design.options):
        yield from (measure("Squared bias", "bias2"), measure("Variance", "variance"))


def _outcomes(results: Results) -> Iterator[_Measure]:
    measured = (row for row in results.outcome_rows if row["mean"] is not None)
    by_outcome = grouped(measured, ["outcome"])[:_MOST_OUTCOMES]
    for rows in by_outcome:
        name = rows[0]["outcome"]
        shown = [
            row | {"value": row["mean"], "error": row["se"] or 0, "line": name} for row in rows
        ]
        yield _Measure(name, shown, may_be_logged=False, nominal=results.nominal_levels.get(name))


def _panels(measure: _Measure, axis: str, keys: list[str]) -> Iterator[tuple[str, list[Row]]]:
    """A panel for each setting of the other factors, or if those are many, one for each model."""
    lines = grouped((row for row in measure.rows if row.get(axis) is not None), ["line"])
    rows = [row for line in lines if varying(line, [axis]) for row in line]
    if axis == "model":
        yield from [(measure.average, rows)] if rows else []
        return
    others = varying(rows, ["model", *(key for key in keys if key != axis)])
    parts = [part for part in grouped(rows, others) if varying(part, [axis])]
    if 0 < len(parts) <= _MOST_PANELS:
        swept = [key for key in others if key != "model" and _is_swept(rows, key)]
        for part in parts:
            yield ", ".join(filter(None, [part[0]["model"], assignments(part[0], swept)])), part
    else:
        # Where no two cells differ in this axis alone, the other factors are averaged over.
        for part in grouped([row for each in parts for row in each] or rows, ["model"]):
            yield from [(f"{part[0]['model']}: {measure.average}", part)] * len(
                varying(part, [axis])
            )


def _along(measure: _Measure, parts: list[tuple[str, list[Row]]], axis: str) -> Figure:
    figure, grid = panels(len(parts))
    shown = (row for _, rows in parts for row in rows)
    styles = measure.styles(measure.rows if measure.of_methods else shown)
    for axes, (heading, rows) in zip(grid, parts, strict=True):
        _draw(axes, measure, rows, axis, styles)
        if measure.of_methods:
            _draw_constants(axes, measure, {row["cell"] for row in rows}, axis, styles)
        axes.set_title(
            fill(literal(heading, 120).replace(" = ", "="), 26 if len(parts) > 1 else 90)
        )
    has_errors = any(row["error"] for row in measure.rows)
    figure.supylabel(
        fill(literal(measure.title, 70) + " ± 2 standard errors" * has_errors, 45), fontsize=9
    )
    legend(figure)
    return figure


def _draw_constants(
    axes: Axes, measure: _Measure, cells: set[str], axis: str, styles: dict[str, Any]
) -> None:
    """A method that lacks the option on the axis is a level line."""
    lacking = (row for row in measure.rows if row[axis] is None and row["cell"] in cells)
    for line in grouped(lacking, ["line"]):
        style = styles[line[0]["line"]] | {"marker": "", "linestyle": ":"}
        axes.axhline(_mean(line, measure)[0], **style)


def draw_results(axes: Axes, results: Results) -> None:
    """The main loss or measure, or the outcomes, along the first axis, averaged over the others."""
    design = results.design
    rows = results.rows + results.outcome_rows + results.measures.method_rows
    axes_order = ["n", *design.options, *design.method_options, *factors(results)]
    axis = next(
        (key for key in axes_order if _is_swept([r for r in rows if key in r], key)), "model"
    )
    measure, outcomes = next(_losses(results, axis)), list(_outcomes(results))
    if not measure.rows and design.methods:
        measures = list(_method_measures(results, MethodLayout(results), axis)) or [measure]
        measure = next((each for each in measures if each.may_be_logged), measures[0])
    if not measure.rows:
        nominal = outcomes[0].nominal if outcomes else None
        measure = _Measure(
            "Outcome", [row for each in outcomes for row in each.rows], False, nominal
        )
    if not (shown := [row for row in measure.rows if row.get(axis) is not None]):
        raise InputError("The study has no result to plot. Run it, or look at its failures().")
    _draw(axes, measure, shown, axis, measure.styles(shown))
    is_averaged = len(grouped(shown, ["line", axis])) < len(shown)
    axes.set(ylabel=f"{measure.title} ± 2 standard errors", title=measure.average * is_averaged)
    axes.legend()


def _draw(
    axes: Axes, measure: _Measure, rows: list[Row], axis: str, styles: dict[str, Any]
) -> None:
    levels = [group[0][axis] for group in grouped(rows, [axis])]
    numeric = all(isinstance(x, Real) and not isinstance(x, bool) for x in levels)
    for line in grouped(rows, ["line"]):
        points = [
            (at[0][axis] if numeric else levels.index(at[0][axis]), *_mean(at, measure))
            for at in grouped(line, [axis])
        ]
        x, value, error = np.transpose(sorted(points))
        style = styles[line[0]["line"]] | ({} if numeric else {"linestyle": ""})
        axes.errorbar(x, value, 2 * error, elinewidth=0.6, **style)
    if measure.nominal is not None:
        axes.axhline(measure.nominal, color="0.4", linewidth=0.8, label="nominal level")
    _label_axis(axes, axis, levels, numeric)
    axes.set_yscale("log" if measure.is_logged else "linear")


def _label_axis(axes: Axes, axis: str, levels: list[Any], numeric: bool) -> None:
    is_size = axis in ("n", *_TRADE_OFFS)
    if numeric and min(levels) > 0 and (is_size or max(levels) > 20 * min(levels)):
        axes.set_xscale("log")
    axes.margins(x=0.05 if numeric else 0.2)
    if len(levels) <= 7 or not numeric:
        places = levels if numeric else range(len(levels))
        axes.set_xticks(places, [literal(text(x), 22) for x in levels], rotation=15 * (not numeric))
        axes.set_xticks([], minor=True)
    axes.set_xlabel(literal(axis))


def _mean(rows: list[Row], measure: _Measure) -> tuple[float, float]:
    values, errors = np.transpose([(row["value"], row["error"]) for row in rows])
    if not measure.is_logged:
        return float(values.mean()), float(np.linalg.norm(errors) / len(rows))
    mean = np.exp(np.log(values).mean())
    return float(mean), float(mean * np.linalg.norm(errors / values) / len(rows))


def _nested_loop(measure: _Measure, keys: list[str]) -> Figure:
    """Rücker and Schwarzer (2014): all cells in a row, with each factor's level stepping below."""
    rows, styles = measure.rows, estimator_styles(dict.fromkeys(r["line"] for r in measure.rows))
    cells = [group[0] for group in grouped(rows, ["cell"])]
    place = {cell["cell"]: i for i, cell in enumerate(cells)}
    edges = np.arange(len(cells) + 1)
    loops = [key for key in varying(cells, keys) if key == "model" or _is_swept(cells, key)]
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


def _is_swept(cells: list[Row], key: str) -> bool:
    return len({cell[key] for cell in cells} - {None}) > 1
