"""The pictures of a fit."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsim._utils.checks import Array
from evsim.inference.analysis import Analysis
from evsim.inference.bands import Band
from evsim.inference.diagnostics.joint_exceedances import JointExceedanceDiagnostic
from evsim.inference.diagnostics.tails import curves
from evsim.inference.intervals.coefficients import MOST_ON_A_GRID
from evsim.models.model import Family
from evsim.projection.fit import Fit
from evsim.report.fit.network import network_figures
from evsim.report.fit.picture import Picture
from evsim.report.simplex_plots import draw_atoms, draw_function, triangle
from evsim.report.style import COLOURS, WIDTH, legend, literal, panels, styled
from evsim.simplex.lattice import lattice, midpoints

_MOST_DOTS = 5000
_SHARES = (0, 0.01, 0.05, 0.1, 0.25, 0.5, 1)
_OF_RANKS = "Each dot is a block. Dots crowd into the upper right corner if extremes come together."
_OF_EDGES = (
    "A is the Pickands dependence function: 1 everywhere if extremes are independent, and the "
    "dotted V if they always coincide. Twice its value in the middle is the extremal coefficient. "
    "The dark band holds at each point on its own, and the light one at all points at once."
)
_OF_SIMPLEX = (
    "On the left, the Pickands dependence function A is the lower the more the extremes go "
    "together. On the right, mass in a corner stands for events that hit one variable, and mass in "
    "the middle for events that hit all three."
)
_OF_TAILS = (
    "χ is about the probability that one variable exceeds a level, given that the other does. In "
    "an extreme-value copula it is the same at every level. If the observed χ falls away from the "
    "fitted line toward high levels, and χ\N{COMBINING MACRON} stays below its curve, dependence "
    "fades in the tail."
)
_OF_COUNTS = (
    "This counts the variables that exceed their own levels in one block. Dots that leave the "
    "shaded range, or that level off where the fitted line falls, show widespread events that the "
    "fit has too seldom or too often."
)
_OF_FAMILIES = "A parametric family that leaves the nonparametric intervals fits the data poorly."


@styled()
def fit_figures(analysis: Analysis) -> dict[str, Picture]:
    """By title: the fitted dependence, and then its checks."""
    dim, pictures = len(analysis.names), dict[str, Picture]()
    if dim > MOST_ON_A_GRID:
        pictures |= network_figures(analysis)
    else:
        title = (
            "The fitted A with its band" if dim == 2 else "The fitted A of each pair, with its band"
        )
        pictures[title] = Picture(_edges(analysis), _OF_EDGES)
        if dim == 3:
            pictures["The fitted A and its spectral measure"] = Picture(
                _simplex(analysis), _OF_SIMPLEX
            )
        pictures["Ranks of each pair"] = Picture(_rank_scatter(analysis), _OF_RANKS)
    if models := [each.model for each in analysis.families]:
        pictures["Parametric fits against the band"] = Picture(
            _families(analysis, models), _OF_FAMILIES
        )
    pictures["Does dependence last into the tail?"] = Picture(_tails(analysis), _OF_TAILS)
    if analysis.joint_exceedance_diagnostic:
        counts = _counts(analysis.joint_exceedance_diagnostic, analysis.level)
        pictures["How many variables are jointly extreme?"] = Picture(counts, _OF_COUNTS)
    return pictures


def _tails(analysis: Analysis) -> Figure:
    """Of each pair of up to three variables, and else of all pairs together."""
    dim, names = len(analysis.names), [literal(name, 16) for name in analysis.names]
    theta, level = analysis.fit.pairwise_extremal_coefficients(), analysis.band.level
    sets = [list(pair) for pair in combinations(range(dim), 2)] if dim <= 3 else [list(range(dim))]
    sets = [each for each in sets if (np.isfinite(analysis.u[:, each]).sum(axis=1) > 1).sum() > 1]
    figure = Figure((WIDTH, 0.5 + 2.1 * len(sets)), layout="constrained")
    for row, columns in zip(figure.subplots(len(sets), 2, squeeze=False), sets, strict=True):
        fitted = theta[np.ix_(columns, columns)][np.triu_indices(len(columns), 1)]
        found = curves(analysis.u[:, columns], fitted, level)
        title = (
            " and ".join(names[j] for j in columns) if len(columns) == 2 else "all pairs together"
        )
        periods = 1 / (1 - found.thresholds)
        for axes, name, values in zip(
            row, ("χ", "χ\N{COMBINING MACRON}"), (found.chi, found.chi_bar), strict=True
        ):
            axes.fill_between(
                periods, *values[1:3], alpha=0.25, linewidth=0, label=f"{100 * level:g}% band"
            )
            axes.plot(periods, values[0], color=COLOURS[0], label="observed")
            axes.plot(periods, values[3], color=COLOURS[1], label="fitted")
            axes.set(xscale="log", xlabel="level, as a return period", ylabel=name, title=title)
            axes.set_ylim(max(-1, min(-0.05, values[0].min() - 0.1)), 1.02)
            ticks = [t for t in (2, 5, 10, 20, 50, 100, 500, 2000) if t <= periods.max()]
            axes.set_xticks(ticks, map(str, ticks))
            axes.set_xticks([], minor=True)
    legend(figure)
    return figure


def _counts(found: JointExceedanceDiagnostic, level: float) -> Figure:
    """On a scale of roots, which shows both the frequent and the rare."""
    figure, dim = Figure((WIDTH, 3.0), layout="constrained"), found.observed.shape[1]
    least, edges = np.arange(1, dim + 1), np.arange(dim + 1) + 0.5
    for row, axes in enumerate(figure.subplots(1, 2, sharey=True)):
        band = {"baseline": found.lower[row], "fill": True, "alpha": 0.25, "color": COLOURS[1]}
        label = f"{100 * level:g}% of samples from the fit"
        axes.stairs(found.upper[row], edges, label=label, **band)
        axes.stairs(found.fitted[row], edges, baseline=None, color=COLOURS[1], label="fitted")
        dots = {"color": COLOURS[0], "markersize": 4 if dim < 30 else 2, "clip_on": False}
        axes.plot(least, found.observed[row], "o", label="observed", **dots)
        axes.set_yscale("function", functions=(_signed_root, lambda y: y * np.abs(y)))
        axes.set(title=f"above the level of return period {found.periods[row]:g}", ylim=(0, 1))
        axes.set(xlabel="at least so many variables", xlim=edges[[0, -1]])
        axes.set_yticks(_SHARES, [f"{share:.0%}" for share in _SHARES])
        axes.locator_params(axis="x", integer=True)
    figure.axes[0].set_ylabel("share of the blocks")
    legend(figure)
    return figure


def _signed_root(y: Array) -> Array:
    return np.sign(y) * np.sqrt(np.abs(y))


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


def draw_band(axes: Axes, band: Band, i: int, j: int, names: Sequence[str]) -> None:
    """Along the edge between two columns."""
    w = band.w.reshape(-1, len(names))
    edge = np.flatnonzero(w[:, [i, j]].sum(axis=1) > 1 - 1e-9)
    edge = edge[np.argsort(w[edge, j])]
    t, level = w[edge, j], f"{100 * band.level:g}%"
    for name, lower, upper, alpha in [
        (f"{level} simultaneous", band.simultaneous_lower, band.simultaneous_upper, 0.15),
        (f"{level} pointwise", band.lower, band.upper, 0.35),
    ]:
        look: dict[str, Any] = {"color": COLOURS[0], "alpha": alpha, "linewidth": 0, "label": name}
        axes.fill_between(t, lower.ravel()[edge], upper.ravel()[edge], **look)
    axes.plot(t, band.estimate.ravel()[edge], color=COLOURS[0], label="estimate")
    draw_bounds(axes)
    first, second = (literal(names[k], 16) for k in (i, j))
    axes.set(title=f"{first} and {second}", xlabel=f"weight of {second}", ylabel="A")


def draw_bounds(axes: Axes) -> None:
    """The triangle within which every A of two variables lies."""
    axes.plot([0, 0.5, 1, 0], [1, 0.5, 1, 1], ":", color="0.3", label="bounds of any A")


def _edges(analysis: Analysis, models: Sequence[Family] = ()) -> Figure:
    (figure, grid), w = _pair_panels(analysis), lattice(2, 100)
    for axes, i, j in grid:
        draw_band(axes, analysis.band, i, j, analysis.names)
        for model, colour in zip(models, COLOURS[1:], strict=False):
            axes.plot(w[:, 1], model.margin([i, j]).pickands(w), color=colour, label=model.name)
    legend(figure)
    return figure


def _families(analysis: Analysis, models: Sequence[Family]) -> Figure:
    """Parametric fits against the nonparametric band, or, of many variables, the pairs."""
    if len(analysis.names) <= MOST_ON_A_GRID:
        return _edges(analysis, models)
    estimate, lower, upper = np.transpose(list(analysis.pairs.values()))
    figure, grid = panels(len(models), sharey=True)
    order, ranks = np.argsort(estimate), np.arange(1, len(estimate) + 1)
    for axes, model in zip(grid, models, strict=True):
        fitted = 2 * model.pickands(midpoints(model.dim))
        axes.vlines(
            ranks, lower[order], upper[order], color=COLOURS[5], linewidth=0.5, label="intervals"
        )
        axes.plot(ranks, fitted[order], ".", markersize=2, color=COLOURS[1], label="parametric")
        axes.plot(ranks, estimate[order], color=COLOURS[0], label="nonparametric")
        axes.set(title=model.name, xlabel="pairs, closest first", ylabel="extremal coefficient")
    legend(figure)
    return figure


def _simplex(analysis: Analysis) -> Figure:
    figure, names = Figure((WIDTH, 3.3), layout="constrained"), analysis.names
    left, right = (triangle(figure, (1, 2, k), [literal(n, 14) for n in names]) for k in (1, 2))
    figure.colorbar(draw_function(left, analysis.fit), ax=left, label="A", shrink=0.7)
    draw_atoms(right, analysis.fit)
    kind = "atoms" if isinstance(analysis.fit, Fit) else "components"
    right.text(0.5, -0.16, f"{kind}, with area for mass", ha="center", transform=right.transAxes)
    return figure
