"""Figures of what methods gave in each replication: distributions, and zip plots of intervals."""

from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsim._utils.checks import Array
from evsim.report.study.view import View, spread
from evsim.report.style import COLOURS, legend, literal, panels, styled
from evsim.study.design.record import ESTIMATE, FIGURES, METHOD, CellRecord
from evsim.study.results.quantity import REJECTION, Quantity
from evsim.study.results.results import Results
from evsim.study.results.series import grouped_by

_MOST_QUANTITIES, _MOST_CELLS, _MOST_METHODS, _MOST_PANELS, _MOST_INTERVALS = 6, 6, 30, 12, 500


@styled()
def replication_figures(results: Results) -> dict[str, Figure]:
    """By title. Of many cells, some are shown: from the first to the last. Curves have none."""
    view, figures = View(results, METHOD), {}
    known = (mean for mean in view.means if mean.value is not None)
    for means in grouped_by(known, lambda mean: mean.name)[:_MOST_QUANTITIES]:
        name, label = means[0].name, view.labels.name(means[0].name)
        is_test = means[0].measures[0] == REJECTION
        label = "p-value" if is_test and label == ESTIMATE else label
        of = f"the {label}s" if label in (ESTIMATE, "p-value") else label
        having = list({mean.cell.name: mean.cell for mean in means}.values())
        shown = [_Panel(view, cell, name) for cell in spread(having, _MOST_CELLS)]
        if not all(x.is_yes_or_no for panel in shown for x in panel.quantities.values()):
            some = ""
            if len(shown) < len(having):
                some = f", in {len(shown)} of the {len(having)} cells"
            figures[f"Distribution of {of}{some}"] = _distributions(shown, label)
        lowest = {cell.name: _Panel(view, cell, name).lowest_coverage for cell in having}
        covering = [cell for cell in having if lowest[cell.name] is not None]
        covering.sort(key=lambda cell: lowest[cell.name] or 0)
        for cell in spread(covering, _MOST_CELLS):
            panel = _Panel(view, cell, name)
            where = f": {panel.title}" if len(covering) > 1 else ""
            if where and cell is covering[0]:
                where += ", where coverage is lowest"
            figures[f"Zip plot of {of}{where}"] = _zip_plots(panel, view.level)
    return figures


class _Panel:
    """One quantity in one cell, by the method's label."""

    def __init__(self, view: View, cell: CellRecord, name: str) -> None:
        self.quantities = {
            view.label(view.columns(track), view.swept): track.quantity
            for track in view.tracks(cell, FIGURES)
            if track.name == name and np.isfinite(track.quantity.values).any()
        }
        row = view.design.describe(cell)
        setting = view.labels.assignments(row, [key for key in view.cell_axes if key != "model"])
        is_named = "model" in view.cell_axes or not setting
        words = [view.labels.value("model", row["model"]), setting] if is_named else [setting]
        self.title = ", ".join(filter(None, words))

    @cached_property
    def coverages(self) -> dict[str, float]:
        """Of the methods that have one."""
        having = ((label, x) for label, x in self.quantities.items() if "coverage" in x.measures)
        found = {label: quantity.measure("coverage").value for label, quantity in having}
        return {label: value for label, value in found.items() if value is not None}

    @property
    def lowest_coverage(self) -> float | None:
        return min(self.coverages.values(), default=None)


def _distributions(shown: list[_Panel], name: str) -> Figure:
    """Estimates that have a truth are drawn as errors, because that truth may vary."""
    every = [each for panel in shown for each in panel.quantities.items()]
    labels = spread(list(dict.fromkeys(label for label, _ in every)), _MOST_METHODS)
    has_truth = all(quantity.truth is not None for _, quantity in every)
    height = max(1.5, 0.9 + 0.17 * len(labels))
    figure, grid = panels(len(shown), height=height, sharey=True)
    if len(shown) == 1:
        figure.set_figheight(height + 0.8)
    for axes, panel in zip(grid, shown, strict=True):
        for position, label in enumerate(labels):
            if quantity := panel.quantities.get(label):
                values = quantity.terms("bias" if has_truth else "mean")
                _box(axes, position, values[np.isfinite(values)])
        if has_truth:
            axes.axvline(0, color="0.4", linewidth=0.8, zorder=0)
        axes.set_title(literal(panel.title, 120, 26 if len(shown) > 1 else 90))
        axes.set_yticks(range(len(labels)), [literal(label, 32) for label in labels])
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.locator_params("x", nbins=4)
    figure.supxlabel(
        f"{literal(name)}{' - truth' if has_truth else ''}: the middle 95% and 50% of the "
        "replications, their median (|) and their mean (o)",
        fontsize=9,
    )
    return figure


def _box(axes: Axes, position: int, values: Array) -> None:
    if not len(values):
        return
    low, first, middle, third, high = np.quantile(values, [0.025, 0.25, 0.5, 0.75, 0.975])
    axes.hlines(position, low, high, color=COLOURS[0], linewidth=0.9)
    axes.hlines(position, first, third, color=COLOURS[5], linewidth=6)
    axes.plot(middle, position, "|", color=COLOURS[0], markersize=8)
    axes.plot(values.mean(), position, "o", color="black", fillstyle="none", markersize=3.5)


def _zip_plots(panel: _Panel, level: float) -> Figure:
    """Morris, White and Crowther (2019): the intervals, ranked by how nearly they miss."""
    having = list(panel.coverages)
    labels = spread(having, _MOST_PANELS)
    figure, grid = panels(len(labels), columns=4, height=2.0, sharey=True)
    for axes, label in zip(grid, labels, strict=True):
        _zip(axes, panel.quantities[label])
        axes.axhline(
            100 * level, color="black", linewidth=0.8, linestyle="--", label="nominal level"
        )
        axes.set_title(f"{literal(label, 44, 22)}\n{panel.coverages[label]:.1%} cover")
    some = f" ({len(labels)} of {len(having)} methods)" if len(labels) < len(having) else ""
    figure.suptitle(f"{literal(panel.title, 120)}: each interval less its truth{some}", fontsize=9)
    figure.supylabel("rank (%)", fontsize=9)
    legend(figure)
    return figure


def _zip(axes: Axes, quantity: Quantity) -> None:
    covers = quantity.terms("coverage")
    used = np.flatnonzero(~np.isnan(covers))
    truth = np.asarray(quantity.truth)
    error, lower, upper = (np.asarray(x) - truth for x in (quantity.values, *quantity.interval()))
    reach = np.where(error > 0, error - lower, upper - error)
    nearness = np.abs(error) / np.maximum(reach, 1e-9 * np.abs(error) + 1e-300)
    order = used[np.lexsort([nearness[used], 1 - covers[used]])]
    positions = np.linspace(0, len(order) - 1, min(len(order), _MOST_INTERVALS)).round().astype(int)
    shown, ranks = order[positions], 100 * (positions + 0.5) / len(order)
    ends = np.abs(np.concatenate([lower[shown], upper[shown], error[shown]]))
    edge = 1.1 * np.quantile(ends[np.isfinite(ends)], 0.99) or 1.0
    for is_covering, colour, label in [(1, COLOURS[5], "covers"), (0, COLOURS[1], "misses")]:
        chosen = covers[shown] == is_covering
        limits = (np.clip(x[shown][chosen], -2 * edge, 2 * edge) for x in (lower, upper))
        axes.hlines(ranks[chosen], *limits, color=colour, linewidth=0.6, label=label)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set(xlim=(-edge, edge), ylim=(0, 100))
    axes.locator_params("x", nbins=3)
