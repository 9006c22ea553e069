"""`evsim.plot`: one picture of anything that evsim returns."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from evsim.errors import InputError
from evsim.inference.analysis import Analysis
from evsim.inference.bands import Band
from evsim.inference.margins import MarginAnalysis
from evsim.report.fit.figures import draw_band, draw_bounds
from evsim.report.fit.levels import draw_levels
from evsim.report.fit.network import draw_pairs
from evsim.report.study.figures import draw_results
from evsim.report.style import literal, with_fonts
from evsim.simplex.lattice import lattice, midpoints
from evsim.simplex.points import HasPickands, evaluate
from evsim.study.results.results import Results

_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])


def plot(
    thing: HasPickands | Band | Analysis | MarginAnalysis | Results, ax: Axes | None = None
) -> Axes:
    """Draw a dependence function, a band, an analysis or a study.

    Parameters
    ----------
    thing : a model, a fit, Band, Analysis, MarginAnalysis or Results
        A function of two variables is a curve, of three a contour plot on the simplex, and of more
        a heat map of its pairs' coefficients. An analysis of one variable is its return levels, of
        two its band, and of more its fit. A study is its main loss, or its outcomes, along its
        first axis.
    ax : matplotlib Axes, optional
        By default those of a new pyplot figure. Your own style applies.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import evsim
    >>> evsim.plot(evsim.Logistic(0.5, 2)).figure.savefig("logistic.png")
    """
    if not isinstance(thing, Band | Analysis | MarginAnalysis | Results) and not (
        hasattr(thing, "pickands") and hasattr(thing, "dim")
    ):
        raise InputError(
            f"A {type(thing).__name__} cannot be plotted. Give a model, an estimate, a Band, an "
            "Analysis or Results; for data, call evsim.estimate first."
        )
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").subplots()
    if isinstance(thing, Results):
        draw_results(ax, thing)
    elif isinstance(thing, MarginAnalysis):
        draw_levels(ax, thing, thing.names[0], {})
        ax.legend()
    elif isinstance(thing, Band):
        _band(ax, thing, _names(thing, thing.w.shape[-1]))
    elif isinstance(thing, Analysis) and len(thing.names) == 2:
        _band(ax, thing.band, list(thing.names))
    else:
        _function(ax, thing.fit if isinstance(thing, Analysis) else thing)
    with_fonts(ax)
    return ax


def _names(thing: object, dim: int) -> list[str]:
    return list(map(str, getattr(thing, "columns", None) or [f"x{j + 1}" for j in range(dim)]))


def _function(ax: Axes, function: HasPickands) -> None:
    dim, names = function.dim, _names(function, function.dim)
    if dim == 2:
        w = lattice(2, 400)
        ax.plot(
            w[:, 1],
            evaluate(function, w),
            label=literal(getattr(function, "method", None) or type(function).__name__),
        )
        if len(ax.lines) == 1:
            draw_bounds(ax)
        ax.set(xlabel=f"weight of {literal(names[1])}", ylabel="A")
    elif dim == 3:
        w = lattice(3, 60)
        values = np.round(evaluate(function, w), 10)
        levels = 10 if np.ptp(values) else np.linspace(0.9, 1, 11)
        across, up = (w @ _CORNERS).T
        filled = ax.tricontourf(across, up, values, levels=levels, cmap="cividis")
        for (x, y), name in zip(_CORNERS, names, strict=True):
            ax.text(x, y + (0.02 if y else -0.06), literal(name, 20), ha="center")
        ax.set(aspect=1, ylim=(-0.08, 0.95))
        ax.set_axis_off()
        ax.figure.colorbar(filled, ax=ax, label="A", shrink=0.7)
    else:
        theta, (first, second) = np.ones((dim, dim)), np.triu_indices(dim, 1)
        theta[first, second] = theta[second, first] = 2 * evaluate(function, midpoints(dim).copy())
        draw_pairs(ax, theta, names)


def _band(ax: Axes, band: Band, names: list[str]) -> None:
    """Along an edge if all its points lie on one, and otherwise point by point."""
    w = band.w.reshape(-1, len(names))
    used = np.flatnonzero(w.any(axis=0))
    if len(used) == 2 and len(w) > 1:
        draw_band(ax, band, used[0], used[1], names)
    else:
        estimate, lower, upper = (np.ravel(x) for x in (band.estimate, band.lower, band.upper))
        order = np.argsort(estimate)
        errors = np.array([estimate - lower, upper - estimate])[:, order]
        label = f"{100 * band.level:g}% pointwise"
        ax.errorbar(
            range(1, len(w) + 1), estimate[order], errors, fmt=".", elinewidth=0.5, label=label
        )
        ax.set(xlabel="points, in the order of their estimates", ylabel="A")
    ax.legend()
