"""The pictures of the margins and of the joint distribution, in units."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsim._utils.checks import Array
from evsim.inference.intervals.coefficients import MOST_ON_A_GRID
from evsim.margins.gev import GEV
from evsim.margins.joint import Joint
from evsim.report.fit.level_tables import InUnits, Units, by_height, with_unit
from evsim.report.fit.picture import Picture
from evsim.report.style import COLOURS, WIDTH, legend, literal, styled

_MOST_DOTS, _USUAL_PERIODS = 2000, (10.0, 100.0)
_OF_LEVELS = (
    "Each variable has a generalised extreme-value (GEV) distribution. If that describes it, the "
    "dots stay near the line in its plots; the few most extreme ones scatter widely even then. The "
    "intervals are Bayesian."
)
_OF_CURVES = (
    "Each curve joins the pairs of levels that are passed once in T blocks on average: on the left "
    "both in the same block, and on the right at least one."
)


@styled()
def level_figures(analysis: InUnits, units: Units) -> dict[str, Picture]:
    """By title."""
    draw = _of_many if len(analysis.margins) > MOST_ON_A_GRID else _of_few
    pictures = {"Return levels and quantiles": Picture(draw(analysis, units), _OF_LEVELS)}
    if analysis.joint and analysis.joint.dim == 2:
        curves = _curves(analysis, analysis.joint, units)
        pictures["Curves of equal joint return period"] = Picture(curves, _OF_CURVES)
    return pictures


def _of_few(analysis: InUnits, units: Units) -> Figure:
    figure = Figure((WIDTH, max(3.2, 0.5 + 2.2 * len(analysis.margins))), layout="constrained")
    rows = figure.subplots(len(analysis.margins), 2, squeeze=False, width_ratios=[3, 2])
    for (left, right), (name, gev) in zip(rows, analysis.margins.items(), strict=True):
        draw_levels(left, analysis, name, units)
        periods, values = _points(analysis, name)
        _draw_quantiles(right, gev.return_level(periods), values, 3)
        right.set(xlabel="fitted quantile", ylabel="observed")
    legend(figure)
    return figure


def _of_many(analysis: InUnits, units: Units) -> Figure:
    """Three stations in full, and all of them by their levels and on one scale of quantiles."""
    figure, ranked = Figure((WIDTH, 5.4), layout="constrained"), by_height(analysis)
    grid = figure.add_gridspec(2, 3)
    chosen = {ranked[0]: "lowest", ranked[len(ranked) // 2]: "median", ranked[-1]: "highest"}
    for position, (name, why) in enumerate(chosen.items()):
        axes = figure.add_subplot(grid[0, position])
        draw_levels(axes, analysis, name, units)
        axes.set_title(why)
    axes, period = figure.add_subplot(grid[1, :2]), max(analysis.periods, default=100)
    intervals = [analysis.margins[name].return_interval(period, analysis.level) for name in ranked]
    (estimate, lower, upper), positions = np.transpose(intervals), np.arange(1, len(ranked) + 1)
    axes.vlines(positions, lower, upper, color=COLOURS[5], linewidth=1)
    axes.plot(positions, estimate, ".", color=COLOURS[1])
    axes.set(xlabel="stations, lowest first", ylabel="level", title=f"all levels of T = {period:g}")
    axes.locator_params(axis="x", integer=True)
    pairs = np.hstack([_on_gumbel_scale(analysis, name) for name in ranked])
    axes = figure.add_subplot(grid[1, 2])
    _draw_quantiles(axes, pairs[0], pairs[1], 1)
    axes.set(xlabel="fitted quantile", ylabel="observed", title="all, on the Gumbel scale")
    legend(figure)
    return figure


def draw_levels(axes: Axes, analysis: InUnits, name: str, units: Units) -> None:
    """The return-level plot of one variable."""
    gev, level, (seen, values) = (
        analysis.margins[name],
        analysis.level,
        _points(analysis, name),
    )
    periods = 1 + np.geomspace(0.02, 2 * max(*analysis.periods, seen.max(), 50), 24)
    estimate, lower, upper = np.transpose([gev.return_interval(t, level) for t in periods])
    axes.fill_between(
        periods,
        lower,
        upper,
        alpha=0.25,
        linewidth=0,
        color=COLOURS[1],
        label=f"{100 * level:g}% credible interval",
    )
    axes.plot(periods, estimate, color=COLOURS[1], label="fitted")
    axes.plot(seen, values, "o", markersize=3, color=COLOURS[0], label="observed")
    axes.set(xscale="log", xlabel="return period", ylabel=literal(with_unit(name, units), 28))
    ticks = 10.0 ** np.arange(0, np.log10(periods.max()), 1 + int(np.log10(periods.max()) // 5))
    axes.set_xticks(ticks, [f"{t:g}" for t in ticks])
    axes.set_xticks([], minor=True)


def _draw_quantiles(axes: Axes, fitted: Array, observed: Array, size: float) -> None:
    axes.plot(fitted, observed, "o", markersize=size, color=COLOURS[0])
    axes.plot(*[[fitted.min(), fitted.max()]] * 2, color=COLOURS[1])


def _points(analysis: InUnits, name: str) -> tuple[Array, Array]:
    """The values from the most extreme on, after the return periods of their ranks (Gringorten)."""
    x = _column(analysis, name)
    x = np.sort(x[np.isfinite(x)])[:: 1 if analysis.margins[name].minima else -1]
    shown = (
        np.unique(np.geomspace(1, len(x), _MOST_DOTS).astype(int))
        if len(x) > _MOST_DOTS
        else np.arange(1, len(x) + 1)
    )
    return np.asarray((len(x) + 0.12) / (shown - 0.44), float), x[shown - 1]


def _on_gumbel_scale(analysis: InUnits, name: str) -> Array:
    periods, values = _points(analysis, name)
    rates = [-np.log1p(-1 / periods), analysis.margins[name]._rate(values)]
    return -np.log(np.clip(rates, 1e-6, 50))


def _curves(analysis: InUnits, joint: Joint, units: Units) -> Figure:
    figure, (first, second) = Figure((WIDTH, 3.8), layout="constrained"), joint.columns
    periods = sorted(analysis.periods or _USUAL_PERIODS)
    columns = (_column(analysis, name) for name in joint.columns)
    dots = [column[:: 1 + len(column) // _MOST_DOTS] for column in columns]
    x, y = (
        _axis(gev, own, periods[-1]) for gev, own in zip(joint.margins.values(), dots, strict=True)
    )
    grid = np.meshgrid(joint.margins[first]._rate(x), joint.margins[second]._rate(y))
    rates = np.clip(np.stack(grid, axis=-1), 1e-300, 50)
    either = -np.expm1(-joint.copula.stdf(rates))
    both = -np.expm1(-rates).sum(axis=-1) - either
    verb = "below" if joint.margins[first].minima else "above"
    titles = {f"both are {verb} the point": both, f"either is {verb} it": either}
    for axes, (title, probabilities) in zip(
        figure.subplots(1, 2, sharex=True, sharey=True), titles.items(), strict=True
    ):
        axes.plot(*dots, "o", markersize=3, color=COLOURS[0], label="observed")
        heights = -np.log(np.maximum(probabilities, 1e-15))
        lines = axes.contour(x, y, heights, np.log(periods), colors=COLOURS[1], linewidths=1.2)
        axes.clabel(lines, fmt=lambda height: f"T = {np.exp(height):.6g}", fontsize=8)
        for each in analysis.level_probabilities:
            if len(each.levels) == each.at_least == 2 and not each.given:
                axes.plot(
                    each.levels[first], each.levels[second], "kx", markersize=7, label="your levels"
                )
        axes.set(title=title, xlabel=literal(with_unit(first, units), 36))
    figure.axes[0].set_ylabel(literal(with_unit(second, units), 36))
    legend(figure)
    return figure


def _axis(gev: GEV, values: Array, period: float) -> Array:
    """Over the data, and well beyond the level of the `period`."""
    ends = [np.nanmin(values), np.nanmax(values), *gev.return_level([1.05, 8 * period])]
    return np.linspace(min(ends), max(ends), 120)


def _column(analysis: InUnits, name: str) -> Array:
    assert analysis.values is not None
    return analysis.values[:, analysis.names.index(name)]
