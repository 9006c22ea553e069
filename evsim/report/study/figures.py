"""Figures for any study: each measure along each swept axis, and a nested-loop plot."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsim.errors import InputError
from evsim.report.study.curves import (
    TRADE_OFFS,
    Curves,
    along,
    draw_curves,
    draw_nominal,
    is_swept,
    split_panels,
)
from evsim.report.study.view import SIZES, View, setting_of, views_of
from evsim.report.style import WIDTH, legend, line_styles, literal, styled
from evsim.study.design.record import FIGURES
from evsim.study.results.measures import bias_and_variance
from evsim.study.results.quantity import COVERAGES
from evsim.study.results.results import Results
from evsim.study.results.series import Row, grouped, varying
from evsim.study.results.tracks import Track

_MOST_QUANTITIES = 12
_PARTS = ("Squared bias", "Variance")


@styled()
def study_figures(results: Results) -> dict[str, Figure]:
    """By title. A study in which nothing succeeded has none."""
    figures = {}
    for view in views_of(results):
        plotted, keys, name = _Plotted(view), [*view.factors, *view.shared], view.labels.name
        for axis in [view.index] if view.index else [*view.cell_axes, *view.swept]:
            for curves in plotted.along(axis):
                if parts := list(split_panels(curves, axis, keys)):
                    title = f"{curves.title} against {name(axis)}"
                    figures[title] = along(curves, parts, axis, view.shared)
        if not view.index:
            figures |= _overviews(view, plotted)
    return figures


def _overviews(view: View, plotted: "_Plotted") -> dict[str, Figure]:
    """All cells in one figure: a nested-loop plot, or the lone cell beside its nominal level."""
    figures = {}
    for curves in [] if view.cell_axes else plotted.along("model", view.swept):
        if view.by_quantity or curves.nominal is not None:
            figures[curves.title] = along(curves, [("", curves.rows)], "model")
    every, axes = list(plotted.along("sliding", view.swept)), view.cell_axes
    if view.methods_across:
        for curves in every if len(axes) > 1 else every[: len(axes)]:
            figures[f"Nested-loop plot: {curves.title}"] = _nested_loop(curves, axes)
    elif every and not view.by_quantity:
        figures["Nested-loop plot"] = _nested_loop(every[0], axes)
    return figures


def draw_results(axes: Axes, results: Results) -> None:
    """The main measure, or the outcomes, along the first axis, averaged over the others."""
    for view in sorted(views_of(results), key=lambda view: view.by_quantity):
        order = [*filter(None, [view.index]), "n", *view.swept, *view.factors[1:]]
        axis = next((key for key in order if key in view.cell_axes + view.swept), "model")
        every = list(_Plotted(view).along(axis))
        if not every:
            continue
        curves = next((each for each in every if each.may_be_logged), every[0])
        if view.by_quantity:
            rows = [row for each in every for row in each.rows]
            curves = replace(every[0], title="Outcome", rows=rows)
        shown = [row for row in curves.rows if row[axis] is not None]
        draw_curves(axes, curves, shown, axis)
        is_averaged = len(grouped(shown, ["line", axis])) < len(shown)
        axes.set(
            ylabel=literal(f"{curves.title} ± 2 standard errors", 90),
            title=curves.average * is_averaged,
        )
        axes.legend()
        return
    raise InputError("The study has no result to plot. Run it, or look at its failures().")


class _Plotted:
    """The values of one view that are plotted."""

    def __init__(self, view: View) -> None:
        self.view = view
        self._main = next(mean.score for mean in view.means if FIGURES in mean.score.shown_in).name

    def along(self, axis: str, named: list[str] | None = None) -> Iterator[Curves]:
        """Those of each measure. A line is a method, with the `named` of its options.

        By default those are the ones that get no panels. Disjoint and sliding blocks are two lines.
        """
        view, rows = self.view, []
        options = [key for key in (view.unshared if named is None else named) if key != axis]
        slides = axis != "sliding" and "sliding" in set(view.cell_axes) & set(view.design.observed)
        for point in self._points:
            line = point["what"] if view.by_quantity else view.label(point, options)
            row = point | {key: setting_of(point, key) for key in view.shared if key != axis}
            if slides:
                line, row["sliding"] = f"{line} (sliding)" if point["sliding"] else line, None
            rows.append(row | {"line": line})
        # A method keeps its colour from one figure to the next.
        styles = line_styles(dict.fromkeys(row["line"] for row in rows))
        for measure in grouped(rows, ["what"]):
            first = measure[0]
            if not first.get("is_part") or axis in (*TRADE_OFFS, *view.options):
                yield Curves(
                    first["what"], measure, styles, view.labels, first["is_size"], first["nominal"]
                )

    @cached_property
    def _points(self) -> list[Row]:
        points, quantities = [], dict[str, int]()
        for track in (x for cell in self.view.cells for x in self.view.tracks(cell, FIGURES)):
            if quantities.setdefault(track.name, len(quantities)) < _MOST_QUANTITIES:
                row = self.view.columns(track)
                points += [row | point for point in self._points_of(track)]
        return [point for point in points if point["value"] not in (None, inf)]

    def _points_of(self, track: Track) -> Iterator[Row]:
        """A size may go on a logarithmic scale."""
        score = track.score
        for measure, quantity in self.view.statistics(track):
            if measure == "sd" and not (track.point or self.view.design.measures):
                continue
            value, se, _ = quantity.measure(measure)
            is_size = measure in (*SIZES, "model_se") or bool(score.heading and not score.signed)
            nominal = (
                self.view.level if measure in COVERAGES else quantity.significance or track.nominal
            )
            point = {"value": value, "error": se or 0, "is_size": is_size, "nominal": nominal}
            yield point | {"what": self.view.title(track, measure, quantity.significance)}
        if score.name == self._main and np.size(track.series.error_sum) > 1:
            ise = replace(track, key="ise")
            for what, value in zip(_PARTS, bias_and_variance(ise), strict=True):
                point = {"value": value, "error": 0, "is_size": True, "nominal": None}
                yield point | {"what": what, "is_part": True}


def _nested_loop(measure: Curves, keys: list[str]) -> Figure:
    """Rücker and Schwarzer (2014): all cells in a row, with each factor's value stepping below."""
    rows, styles = measure.rows, measure.styles
    cells = [group[0] for group in grouped(rows, ["cell"])]
    position = {cell["cell"]: i for i, cell in enumerate(cells)}
    edges = np.arange(len(cells) + 1)
    loops = [key for key in varying(cells, keys) if key == "model" or is_swept(cells, key)]
    figure = Figure((WIDTH, 3.8 + 0.45 * len(loops)), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3.2, 0.01 + 0.45 * len(loops)])
    lines = grouped(rows, ["line"])
    for line, across in zip(lines, np.linspace(0, 1, len(lines) + 4)[2:-2], strict=True):
        values = np.full(len(cells), np.nan)
        values[[position[row["cell"]] for row in line]] = [row["value"] for row in line]
        style = styles[line[0]["line"]]
        above.stairs(
            values, edges, baseline=None, color=style["color"], linestyle=style["linestyle"]
        )
        size = 3 * (len(cells) < 80)
        above.plot(
            edges[:-1] + across, values, markersize=size, **style | {"linestyle": "", "label": ""}
        )
        above.plot([], [], **style)  # the legend shows line and marker together
    for depth, key in enumerate(loops):
        settings = list(dict.fromkeys(cell[key] for cell in cells if cell[key] is not None))
        order = {each: i / max(1, len(settings) - 1) for i, each in enumerate(settings)}
        steps = [0.4 * order.get(cell[key], np.nan) - depth for cell in cells]
        below.stairs(steps, edges, baseline=None, color="0.35")
        words = ", ".join(measure.labels.value(key, each) for each in settings)
        caption = f"{measure.labels.name(key)}, from low to high: {words}"
        below.text(0, 0.5 - depth, literal(caption, 110), fontsize=8)
    below.set_ylim(0.8 - max(len(loops), 1), 0.9)
    below.axis("off")
    draw_nominal(above, measure)
    above.set(yscale="log" if measure.is_logged else "linear", xticks=[])
    above.set_ylabel(literal(measure.title, 90, 45))
    legend(figure)
    return figure
