"""The map of the stations, and their pairs against the distance."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsim._utils.checks import Array
from evsim.inference.analysis import Analysis
from evsim.inference.groups import groups
from evsim.models.brown_resnick import variogram_at
from evsim.models.places import Places
from evsim.projection.spatial.curves import coefficient_of
from evsim.report.fit.picture import Picture
from evsim.report.style import COLOURS, WIDTH, legend, literal, styled

_MARKERS, _MOST_NAMES = "os^Dv<>P", 30
_OF_MAP = "Stations with the same mark form a group, whose extremes tend to come in the same block."
_OF_DISTANCES = (
    "A pair's extremal coefficient is 1 if its extremes always coincide, and 2 if they are "
    "independent. The further apart two stations are, the nearer to 2 it should be."
)


@styled()
def place_figures(analysis: Analysis, places: Places) -> dict[str, Picture]:
    """By title."""
    by_distance = Picture(_by_distance(analysis, places), _OF_DISTANCES)
    return {
        "Map of the stations": Picture(_map(analysis, places), _OF_MAP),
        "The pairs' extremal coefficients against their distance": by_distance,
    }


def _map(analysis: Analysis, places: Places) -> Figure:
    """The groups on the left, and if there are levels, those on the right."""
    periods = analysis.periods if analysis.return_levels else []
    xy = _unwrapped(places)
    stretch = 1 / max(np.cos(np.radians(xy[:, 1].mean())), 0.1) if places.on_the_globe else 1
    across, up = np.ptp(xy, axis=0)
    height = (2.6 if periods else 5.5) * np.clip(stretch * up / (across + 1e-9 * up), 0.6, 1.2)
    figure = Figure((WIDTH, 1.2 + height), layout="constrained")
    panels = figure.subplots(1, 2 if periods else 1, squeeze=False)[0]
    for number, members in enumerate(groups(analysis.fit.pairwise_extremal_coefficients())):
        look = {"marker": _MARKERS[number], "color": COLOURS[number % len(COLOURS)]}
        panels[0].scatter(*xy[members].T, s=24, label=f"group {number + 1}", **look)
    panels[0].set_title("groups that are jointly extreme")
    if periods:
        _draw_levels(panels[1], analysis, xy, max(periods))
    if len(xy) <= _MOST_NAMES:
        for name, point in zip(analysis.names, xy, strict=True):
            panels[0].annotate(
                literal(name, 14), point, (3, 3), textcoords="offset points", fontsize=6
            )
    x, y = ("longitude", "latitude") if places.on_the_globe else "xy"
    for axes in panels:
        axes.set(xlabel=x, ylabel=y)
        axes.set_aspect(stretch, adjustable="datalim")
        axes.locator_params(nbins=5)
    legend(figure, 8)
    return figure


def _draw_levels(axes: Axes, analysis: Analysis, xy: Array, period: float) -> None:
    has_level = np.array([name in analysis.margins for name in analysis.names])
    levels = [analysis.return_levels[name, period].estimate for name in analysis.margins]
    (x, y), (other_x, other_y) = xy[has_level].T, xy[~has_level].T
    dots = axes.scatter(x, y, c=levels, s=30, cmap="viridis_r", edgecolors="0.4", linewidths=0.3)
    if not has_level.all():
        axes.scatter(other_x, other_y, marker="x", s=20, color="0.3", label="no level")
    axes.figure.colorbar(dots, ax=axes, shrink=0.8, aspect=30)
    axes.set_title(f"levels of T = {period:g}")


def _unwrapped(places: Places) -> Array:
    """A network across the 180th meridian, or across 0 in degrees from 0 to 360, stays whole."""
    if not places.on_the_globe:
        return places.xy
    east, north = places.xy.T
    return np.column_stack([min((east + 180) % 360 - 180, east % 360, key=np.ptp), north])


def _by_distance(analysis: Analysis, places: Places) -> Figure:
    figure, distances = Figure((WIDTH, 3.8), layout="constrained"), places.distances
    axes, apart = figure.subplots(), distances[np.triu_indices(len(distances), 1)]
    own = np.array(list(analysis.pilot_pairs.values()), dtype=float)
    fitted, size = (
        [pair.estimate for pair in analysis.pairs.values()],
        14 if len(apart) < 300 else 4,
    )
    axes.scatter(apart, own, size, "0.65", linewidths=0, label="the pair's own estimate")
    axes.scatter(apart, fitted, size, COLOURS[0], linewidths=0, label="in the joint fit")
    if curve := analysis.fit.settings.get("curve"):
        along = np.linspace(0, 1, 200) ** 2 * apart.max()
        axes.plot(
            along,
            coefficient_of(variogram_at(along, **curve)),
            color=COLOURS[1],
            linewidth=2,
            label="curve",
        )
    axes.axhline(2, color="0.3", linestyle=":", label="independence")
    axes.set(
        xlabel="distance (km)" if places.on_the_globe else "distance", ylabel="extremal coefficient"
    )
    axes.set(xlim=(0, None), ylim=(1, None))
    legend(figure)
    return figure
