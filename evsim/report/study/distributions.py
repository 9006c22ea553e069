"""Figures of what methods gave in each replication: distributions, and zip plots of intervals."""

from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsim.checks import Array
from evsim.report.study.view import View
from evsim.report.style import COLOURS, legend, literal, panels, styled
from evsim.report.tables import assignments
from evsim.study.design.record import METHOD, CellRecord
from evsim.study.results.quantity import Quantity
from evsim.study.results.results import Results
from evsim.study.results.series import grouped
from evsim.study.results.tracks import ESTIMATE

_MOST_QUANTITIES, _MOST_CELLS, _MOST_METHODS, _MOST_PANELS, _MOST_INTERVALS = 6, 6, 30, 12, 500


@styled()
def replication_figures(results: Results) -> dict[str, Figure]:
    """By title. Of many cells, some are shown: from the first to the last."""
    view, figures = View(results, METHOD), {}
    cells = {cell.name: cell for cell in results.design.cells}
    known = (row for row in results.measures.method_rows if row["value"] is not None)
    for rows in grouped(known, ["quantity"])[:_MOST_QUANTITIES]:
        name, having = rows[0]["quantity"], list(dict.fromkeys(row["cell"] for row in rows))
        of = "the estimates" if name == ESTIMATE else name
        shown = [_Panel(view, cells[each], name) for each in _some(having, _MOST_CELLS)]
        some = f", in {len(shown)} of the {len(having)} cells" if len(shown) < len(having) else ""
        figures[f"Distribution of {of}{some}"] = _distributions(shown, name)
        if covering := [row for row in rows if row["measure"] == "coverage"]:
            worst = min(covering, key=lambda row: row["value"])["cell"]
            best = max(covering, key=lambda row: row["value"])["cell"]
            for cell in dict.fromkeys([worst, best]):
                panel = _Panel(view, cells[cell], name)
                extreme = "lowest" if cell == worst else "highest"
                where = f", where coverage is {extreme}" if len(having) > 1 else ""
                figures[f"Zip plot of {of}{where}"] = _zip_plots(panel, view.level)
    return figures


class _Panel:
    """One quantity in one cell, by the method's label."""

    def __init__(self, view: View, cell: CellRecord, name: str) -> None:
        tracks = (track for track in view.reader.tracks(cell, view.name) if track.name == name)
        self.quantities = {
            view.label(view.reader.columns(track), view.swept): track.quantity
            for track in tracks
            if np.isfinite(track.quantity.values).any()
        }
        row = view.design.describe(cell)
        setting = assignments(row, [key for key in view.cell_axes if key != "model"])
        is_named = "model" in view.cell_axes or not setting
        words = [row["model"], setting] if is_named else [setting]
        self.title = literal(", ".join(filter(None, words)), 120).replace(" = ", "=")


def _some(things: list[str], most: int) -> list[str]:
    places = np.linspace(0, len(things) - 1, min(most, len(things))).round().astype(int)
    return [things[place] for place in places]


def _distributions(shown: list[_Panel], name: str) -> Figure:
    """Estimates that have a truth are drawn as errors, because that truth may vary."""
    every = [each for panel in shown for each in panel.quantities.items()]
    labels = _some(list(dict.fromkeys(label for label, _ in every)), _MOST_METHODS)
    has_truth = all(quantity.truth is not None for _, quantity in every)
    height = max(1.5, 0.9 + 0.17 * len(labels))
    figure, grid = panels(len(shown), height=height, sharey=True)
    if len(shown) == 1:
        figure.set_figheight(height + 0.8)
    for axes, panel in zip(grid, shown, strict=True):
        for place, label in enumerate(labels):
            if quantity := panel.quantities.get(label):
                values = quantity.terms("bias" if has_truth else "mean")
                _box(axes, place, values[np.isfinite(values)])
        if has_truth:
            axes.axvline(0, color="0.4", linewidth=0.8, zorder=0)
        axes.set_title(fill(panel.title, 26 if len(shown) > 1 else 90))
        axes.set_yticks(range(len(labels)), [literal(label, 32) for label in labels])
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.locator_params("x", nbins=4)
    figure.supxlabel(
        f"{literal(name)}{' - truth' if has_truth else ''}: the middle 95% and 50% of the "
        "replications, their median (|) and their mean (o)",
        fontsize=9,
    )
    return figure


def _box(axes: Axes, place: int, values: Array) -> None:
    if not len(values):
        return
    low, first, middle, third, high = np.quantile(values, [0.025, 0.25, 0.5, 0.75, 0.975])
    axes.hlines(place, low, high, color=COLOURS[0], linewidth=0.9)
    axes.hlines(place, first, third, color=COLOURS[5], linewidth=6)
    axes.plot(middle, place, "|", color=COLOURS[0], markersize=8)
    axes.plot(values.mean(), place, "o", color="black", fillstyle="none", markersize=3.5)


def _zip_plots(panel: _Panel, level: float) -> Figure:
    """Morris, White and Crowther (2019): the intervals, ranked by how nearly they miss."""
    having = [label for label, each in panel.quantities.items() if "coverage" in each.measures]
    labels = _some(having, _MOST_PANELS)
    figure, grid = panels(len(labels), columns=4, height=2.0, sharey=True)
    for axes, label in zip(grid, labels, strict=True):
        quantity = panel.quantities[label]
        _zip(axes, quantity)
        axes.axhline(
            100 * level, color="black", linewidth=0.8, linestyle="--", label="nominal level"
        )
        covered = quantity.measure("coverage").value or 0
        axes.set_title(f"{fill(literal(label, 44), 22)}\n{covered:.1%} cover")
    some = f" ({len(labels)} of {len(having)} methods)" if len(labels) < len(having) else ""
    figure.suptitle(f"{panel.title}: each interval less its truth{some}", fontsize=9)
    figure.supylabel("rank (%)", fontsize=9)
    legend(figure)
    return figure


def _zip(axes: Axes, quantity: Quantity) -> None:
    covers = quantity.terms("coverage")
    used = np.flatnonzero(~np.isnan(covers))
    truth = np.asarray(quantity.truth)
    error, lower, upper = (
        np.asarray(x) - truth for x in (quantity.values, quantity.lower, quantity.upper)
    )
    reach = np.where(error > 0, error - lower, upper - error)
    nearness = np.abs(error) / np.maximum(reach, 1e-9 * np.abs(error) + 1e-300)
    order = used[np.lexsort([nearness[used], 1 - covers[used]])]
    places = np.linspace(0, len(order) - 1, min(len(order), _MOST_INTERVALS)).round().astype(int)
    shown, ranks = order[places], 100 * (places + 0.5) / len(order)
    ends = np.abs(np.concatenate([lower[shown], upper[shown], error[shown]]))
    edge = 1.1 * np.quantile(ends[np.isfinite(ends)], 0.99) or 1.0
    for is_covering, colour, label in [(1, COLOURS[5], "covers"), (0, COLOURS[1], "misses")]:
        chosen = covers[shown] == is_covering
        limits = (np.clip(x[shown][chosen], -2 * edge, 2 * edge) for x in (lower, upper))
        axes.hlines(ranks[chosen], *limits, color=colour, linewidth=0.6, label=label)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set(xlim=(-edge, edge), ylim=(0, 100))
    axes.locator_params("x", nbins=3)
