"""Functions and spectral measures on the two-dimensional simplex."""

from collections.abc import Sequence

import numpy as np
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from mpltern.ternary import TernaryAxes  # which also registers the projection "ternary"

from evsim._utils.checks import Array
from evsim.models.discrete_spectral import DiscreteSpectral
from evsim.models.logistic_mixture import LogisticMixture
from evsim.report.style import COLOURS
from evsim.simplex.lattice import lattice
from evsim.simplex.points import HasPickands


def triangle(figure: Figure, position: tuple[int, int, int], names: Sequence[str]) -> TernaryAxes:
    """A panel whose corners carry the three `names`."""
    axes: TernaryAxes = figure.add_subplot(*position, projection="ternary")
    for axis, name in zip((axes.taxis, axes.laxis, axes.raxis), names, strict=True):
        axis.set_ticks([])
        axis.set_label_text(name)
        axis.labelpad = 8
        axis.set_label_rotation_mode("horizontal")
    return axes


def draw_function(axes: TernaryAxes, function: HasPickands, levels: int | Array = 10) -> ContourSet:
    """Filled contours of A; returns what a colour bar needs."""
    w = lattice(3, 90)
    values = np.round(function.pickands(w), 8)
    if np.ptp(values) == 0 and np.isscalar(levels):
        levels = np.linspace(0.9, 1, 11)
    filled = axes.tricontourf(*w.T, values, levels=levels, cmap="cividis", extend="neither")
    axes.tricontour(*w.T, values, levels=filled.levels[1:-1], colors="white", linewidths=0.3)
    return filled


def draw_atoms(axes: TernaryAxes, model: DiscreteSpectral | LogisticMixture) -> None:
    """A disc for each atom or component, with an area proportional to its mass."""
    look = {"color": COLOURS[1], "alpha": 0.75, "linewidths": 0, "clip_on": False, "zorder": 5}
    loadings = model.loadings if isinstance(model, LogisticMixture) else model._loadings()
    masses = loadings.sum(axis=1)
    axes.scatter(
        *(loadings[masses > 0].T / masses[masses > 0]),
        s=np.round(300 * masses[masses > 0], 4),
        **look,
    )
