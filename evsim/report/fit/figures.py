"""The pictures of a fit."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsim.inference.analysis import Analysis
from evsim.inference.pairs import PairAnalysis
from evsim.report.simplex_plots import draw_atoms, draw_function, triangle
from evsim.report.style import COLOURS, WIDTH, legend, literal, panels, styled

_MOST_LABELS, _MOST_DOTS = 80, 5000


@styled()
def fit_figures(analysis: Analysis) -> dict[str, Figure]:
    """By title."""
    dim, figures = len(analysis.names), {"Ranks of each pair": _rank_scatter(analysis)}
    if dim == 3:
        figures["The fitted A and its spectral measure"] = _simplex(analysis)
    title = "The fitted A with its band" if dim == 2 else "The fitted A of each pair, with its band"
    return figures | {title: _edges(analysis)}


@styled()
def coefficient_map(analysis: PairAnalysis) -> Figure:
    """The pairwise extremal coefficients as a matrix of colours."""
    place, size = {name: j for j, name in enumerate(analysis.names)}, len(analysis.names)
    matrix = np.where(np.eye(size), 1.0, np.nan)
    for (a, b), interval in analysis.pairs.items():
        matrix[place[a], place[b]] = matrix[place[b], place[a]] = interval.estimate
    figure = Figure((WIDTH, 0.85 * WIDTH), layout="constrained")
    axes = figure.subplots()
    colours = axes.imshow(matrix, vmin=1, vmax=2, cmap="cividis", interpolation="nearest")
    ticks = range(0, size, -(-size // _MOST_LABELS))
    labels, points = [literal(analysis.names[j], 20) for j in ticks], min(9, 330 / len(ticks))
    axes.set_xticks(ticks, labels, rotation=90, fontsize=points)
    axes.set_yticks(ticks, labels, fontsize=points)
    figure.colorbar(colours, label="extremal coefficient (white: too few rows)", shrink=0.8)
    return figure


def _pair_panels(analysis: Analysis) -> tuple[Figure, list[tuple[Axes, int, int]]]:
    pairs = list(combinations(range(len(analysis.names)), 2))
    figure, grid = panels(len(pairs))
    return figure, [(axes, i, j) for axes, (i, j) in zip(grid, pairs, strict=True)]


def _rank_scatter(analysis: Analysis) -> Figure:
    figure, grid = _pair_panels(analysis)
    u = analysis.u[:: -(-len(analysis.u) // _MOST_DOTS)]
    for axes, i, j in grid:
        axes.scatter(u[:, i], u[:, j], s=14 if len(u) < 300 else 3, alpha=0.7, linewidths=0)
        x, y = (literal(analysis.names[k], 28) for k in (i, j))
        axes.set(xlabel=x, ylabel=y, xlim=(0, 1), ylim=(0, 1), aspect=1)
        axes.set(xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    return figure


def _edges(analysis: Analysis) -> Figure:
    (figure, grid), band = _pair_panels(analysis), analysis.band
    for axes, i, j in grid:
        edge = np.flatnonzero(band.w[:, [i, j]].sum(axis=1) > 1 - 1e-9)
        edge = edge[np.argsort(band.w[edge, j])]
        t, level = band.w[edge, j], f"{100 * band.level:g}%"
        for name, lower, upper, alpha in [
            (f"{level} simultaneous", band.simultaneous_lower, band.simultaneous_upper, 0.15),
            (f"{level} pointwise", band.lower, band.upper, 0.35),
        ]:
            look = {"color": COLOURS[0], "alpha": alpha, "linewidth": 0, "label": name}
            axes.fill_between(t, lower[edge], upper[edge], **look)  # type: ignore[arg-type]
        axes.plot(t, band.estimate[edge], color=COLOURS[0], label="estimate")
        axes.plot([0, 0.5, 1, 0], [1, 0.5, 1, 1], ":", color="0.3", label="bounds of any A")
        first, second = (literal(analysis.names[k], 16) for k in (i, j))
        axes.set(title=f"{first} and {second}", xlabel=f"weight of {second}", ylabel="A")
    legend(figure)
    return figure


def _simplex(analysis: Analysis) -> Figure:
    figure, names = Figure((WIDTH, 3.3), layout="constrained"), analysis.names
    left, right = (triangle(figure, (1, 2, k), [literal(n, 14) for n in names]) for k in (1, 2))
    figure.colorbar(draw_function(left, analysis.fit), ax=left, label="A", shrink=0.7)
    draw_atoms(right, analysis.fit)
    right.text(0.5, -0.16, "atoms, with area for mass", ha="center", transform=right.transAxes)
    return figure
