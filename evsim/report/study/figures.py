"""Figures for any study: the MISE along each swept axis, and a nested-loop plot."""

from collections.abc import Iterator
from numbers import Real
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from evsim.report.style import WIDTH, estimator_styles, legend, literal, panels, styled
from evsim.report.tables import assignments, factors, grouped, text, varying
from evsim.study.results import Results, Row

_MOST_PANELS = 12


@styled()
def study_figures(results: Results) -> dict[str, Figure]:
    """By title. A study in which nothing succeeded has none."""
    rows, keys = [row for row in results.rows if row["mise"]], factors(results)
    if not rows:
        return {}
    styles = estimator_styles(results.design.estimators)
    figures = {}
    for axis in ["model", *keys]:
        if parts := list(_panels(rows, axis, keys)):
            figures[f"MISE against {axis}"] = _along(parts, axis, styles)
    nesting = list(dict.fromkeys(["model", "dim", *keys]))  # the order of the summary
    return figures | {"Nested-loop plot": _nested_loop(rows, nesting, styles)}


def _panels(rows: list[Row], axis: str, keys: list[str]) -> Iterator[tuple[str, list[Row]]]:
    """A panel for each setting of the other factors, or if those are many, one for each model."""
    mean = "geometric mean over the other factors"
    if axis == "model":
        yield from [(mean, rows)] if varying(rows, [axis]) else []
        return
    others = varying(rows, ["model", *(key for key in keys if key != axis)])
    parts = [part for part in grouped(rows, others) if varying(part, [axis])]
    if len(parts) <= _MOST_PANELS:
        shown = [key for key in others if key != "model"]
        for part in parts:
            swept = [key for key in shown if _is_swept(rows, key)]
            yield ", ".join(filter(None, [part[0]["model"], assignments(part[0], swept)])), part
    else:
        for part in grouped((row for each in parts for row in each), ["model"]):
            yield f"{part[0]['model']}: {mean}", part


def _along(parts: list[tuple[str, list[Row]]], axis: str, styles: dict[str, Any]) -> Figure:
    figure, grid = panels(len(parts))
    for axes, (title, rows) in zip(grid, parts, strict=True):
        levels = [group[0][axis] for group in grouped(rows, [axis])]
        numeric = all(isinstance(level, Real) for level in levels)
        for line in grouped(rows, ["estimator"]):
            x, mise, error = np.transpose(
                sorted(
                    (at[0][axis] if numeric else levels.index(at[0][axis]), *_geometric_mean(at))
                    for at in grouped(line, [axis])
                )
            )
            style = styles[line[0]["estimator"]] | ({} if numeric else {"linestyle": ""})
            axes.errorbar(x, mise, 2 * error, elinewidth=0.6, **style)
        if numeric and min(levels) > 0 and (axis == "n" or max(levels) > 20 * min(levels)):
            axes.set_xscale("log")
        axes.margins(x=0.05 if numeric else 0.2)
        if len(levels) <= 7 or not numeric:
            places = levels if numeric else range(len(levels))
            axes.set_xticks(
                places, [literal(text(x), 22) for x in levels], rotation=15 * (not numeric)
            )
            axes.set_xticks([], minor=True)
        title = fill(literal(title, 120).replace(" = ", "="), 26 if len(parts) > 1 else 90)
        axes.set(yscale="log", xlabel=literal(axis), title=title)
    figure.supylabel("MISE ± 2 standard errors", fontsize=9)
    legend(figure)
    return figure


def _geometric_mean(rows: list[Row]) -> tuple[float, float]:
    mean = np.exp(np.mean([np.log(row["mise"]) for row in rows]))
    relative = np.linalg.norm([(row["mise_se"] or 0) / row["mise"] for row in rows]) / len(rows)
    return float(mean), float(mean * relative)


def _nested_loop(rows: list[Row], keys: list[str], styles: dict[str, Any]) -> Figure:
    """Rücker and Schwarzer (2014): all cells in a row, with each factor's level stepping below."""
    cells = [group[0] for group in grouped(rows, ["cell"])]
    place, edges = {cell["cell"]: i for i, cell in enumerate(cells)}, np.arange(len(cells) + 1)
    loops = [key for key in varying(cells, keys) if key == "model" or _is_swept(cells, key)]
    figure = Figure((WIDTH, 3.8 + 0.45 * len(loops)), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3.2, 0.01 + 0.45 * len(loops)])
    for line in grouped(rows, ["estimator"]):
        mise = np.full(len(cells), np.nan)
        mise[[place[row["cell"]] for row in line]] = [row["mise"] for row in line]
        style = styles[line[0]["estimator"]]
        above.stairs(mise, edges, baseline=None, color=style["color"], linestyle=style["linestyle"])
        size = 3 * (len(cells) < 80)
        above.plot(edges[1:] - 0.5, mise, markersize=size, **style | {"linestyle": "", "label": ""})
        above.plot([], [], **style)  # the legend shows line and marker together
    for depth, key in enumerate(loops):
        levels = list(dict.fromkeys(cell[key] for cell in cells if cell[key] is not None))
        order = {level: i / max(1, len(levels) - 1) for i, level in enumerate(levels)}
        steps = [0.4 * order.get(cell[key], np.nan) - depth for cell in cells]
        below.stairs(steps, edges, baseline=None, color="0.35")
        caption = f"{key}, from low to high: {', '.join(map(text, levels))}"
        below.text(0, 0.5 - depth, literal(caption, 110), fontsize=8)
    below.set_ylim(0.8 - max(len(loops), 1), 0.9)
    below.axis("off")
    above.set(yscale="log", ylabel="MISE", xticks=[])
    legend(figure)
    return figure


def _is_swept(cells: list[Row], key: str) -> bool:
    return len({cell[key] for cell in cells} - {None}) > 1
