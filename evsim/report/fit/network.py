"""The pictures of a fit of many variables."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from evsim._utils.checks import Array
from evsim.inference.analysis import Analysis
from evsim.inference.groups import groups
from evsim.inference.pairs import PairAnalysis
from evsim.report.fit.picture import Picture
from evsim.report.style import COLOURS, WIDTH, literal, styled

_MOST_LABELS = 100
_OF_MAP = (
    "A pair's extremal coefficient is 1 (dark) if its extremes always coincide, and 2 (light) if "
    "they are independent. The outlines enclose groups that are jointly extreme."
)
_OF_SCATTER = (
    "The joint fit moves each pair toward what the other pairs suggest. A dot far from the line is "
    "a pair whose own rows say something else."
)


def network_figures(analysis: Analysis) -> dict[str, Picture]:
    """By title."""
    heat_map = _map(analysis.fit.pairwise_extremal_coefficients(), analysis.names)
    return {
        "The pairs' extremal coefficients, with the groups outlined": Picture(heat_map, _OF_MAP),
        "Fitted against pairwise coefficients": Picture(_against_pairwise(analysis), _OF_SCATTER),
    }


@styled()
def pair_figures(analysis: PairAnalysis) -> dict[str, Picture]:
    """By title."""
    position, size = {name: j for j, name in enumerate(analysis.names)}, len(analysis.names)
    matrix = np.where(np.eye(size), 1.0, np.nan)
    for (a, b), interval in analysis.pairs.items():
        matrix[position[a], position[b]] = matrix[position[b], position[a]] = interval.estimate
    return {"Pairwise extremal coefficients": Picture(_map(matrix, analysis.names), _OF_MAP)}


def draw_pairs(axes: Axes, theta: Array, names: Sequence[str]) -> None:
    """A heat map in which variables that are jointly extreme stand side by side."""
    found = groups(theta)
    order, corner = [j for members in found for j in members], -0.5
    colours = axes.imshow(
        theta[np.ix_(order, order)], vmin=1, vmax=2, cmap="cividis", interpolation="nearest"
    )
    for number, members in enumerate(found, 1):
        size = len(members)
        axes.add_patch(
            Rectangle((corner, corner), size, size, fill=False, color=COLOURS[1], clip_on=False)
        )
        axes.text(
            len(order), corner + size / 2, f" {number}", color=COLOURS[1], va="center", fontsize=8
        )
        corner += size
    ticks = range(0, len(order), -(-len(order) // _MOST_LABELS))
    labels, points = [literal(names[order[k]], 20) for k in ticks], min(9, 380 / len(ticks))
    axes.set_xticks(ticks, labels, rotation=90, fontsize=points)
    axes.set_yticks(ticks, labels, fontsize=points)
    axes.tick_params(length=0)
    label = "extremal coefficient"
    if np.isnan(theta).any():
        label += " (white: too few rows)"
    axes.figure.colorbar(colours, ax=axes, label=label, shrink=0.6)


def _map(theta: Array, names: Sequence[str]) -> Figure:
    figure = Figure((WIDTH, 0.88 * WIDTH), layout="constrained")
    draw_pairs(figure.subplots(), theta, names)
    return figure


def _against_pairwise(analysis: Analysis) -> Figure:
    known = [(x, analysis.pairs[pair].estimate) for pair, x in analysis.pilot_pairs.items() if x]
    alone, fitted = np.transpose(known)
    figure = Figure((WIDTH, 3.9), layout="constrained")
    axes = figure.subplots()
    axes.scatter(alone, fitted, s=14 if len(known) < 300 else 3, alpha=0.5, linewidths=0)
    axes.plot([1, 2], [1, 2], color="0.3", linewidth=0.8)
    distance = np.sqrt(np.mean((fitted - alone) ** 2))
    title = f"{len(known):,} pairs differ by {distance:.3f} (root mean square)"
    axes.set(xlabel="the pair's own estimate", ylabel="in the joint fit", title=title, aspect=1)
    return figure
