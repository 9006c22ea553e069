"""The maxima against time, where a sentinel value, a jump or a trend shows at a glance."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evsim._utils.checks import Array
from evsim.records.maxima import Maxima
from evsim.report.fit.level_tables import with_unit
from evsim.report.fit.picture import Picture
from evsim.report.style import WIDTH, literal, styled

_MOST_PANELS, _MOST_NAMES = 8, 80
_EXPLANATION = "The data that were read. Look for a trend, a jump, or a value far from all others."


@styled()
def timeline(maxima: Maxima) -> Picture:
    """A panel for each of a few series, and for many one picture of their ranks."""
    when, label = _times(maxima)
    order = np.argsort(when)
    when, table = when[order], maxima.table.iloc[order]
    if table.shape[1] > _MOST_PANELS:
        figure = _ranks(when, table)
    else:
        figure = Figure((WIDTH, 0.6 + 1.05 * max(2, table.shape[1])), layout="constrained")
        panels = figure.subplots(table.shape[1], sharex=True, squeeze=False)[:, 0]
        for axes, (name, values) in zip(panels, table.items(), strict=True):
            axes.plot(when, values, "o", markersize=3 if len(when) < 300 else 1)
            axes.set_title(literal(with_unit(str(name), maxima.series.unit)), loc="left")
    axes = figure.axes[0 if table.shape[1] > _MOST_PANELS else -1]
    axes.set_xlabel(label)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.ticklabel_format(axis="x", useOffset=False)
    return Picture(figure, _EXPLANATION)


def _times(maxima: Maxima) -> tuple[Array, str]:
    times = maxima.times
    if isinstance(times, pd.DatetimeIndex):
        days = times.day_of_year - 1 + times.hour / 24
        return np.asarray(times.year + days / 366, dtype=float), "year"
    if times is not None and times.dtype.kind == "i":
        return times.to_numpy(float), str(times.name)
    return np.arange(1.0, len(maxima.table) + 1), "block"


def _ranks(when: Array, table: pd.DataFrame) -> Figure:
    count = table.shape[1]
    figure = Figure((WIDTH, 1.2 + 0.1 * min(max(count, 16), _MOST_NAMES)), layout="constrained")
    axes, step = figure.subplots(), np.median(np.diff(when))
    # Each block is a cell, and so is the time between two, which is blank.
    starts, ends = (
        when - step / 2,
        np.minimum(when + step / 2, np.append(when[1:] - step / 2, np.inf)),
    )
    cells = np.full((count, 2 * len(when) - 1), np.nan)
    cells[:, ::2] = table.rank(pct=True).to_numpy().T
    edges = np.column_stack([starts, ends]).ravel()
    mesh = axes.pcolormesh(edges, np.arange(count + 1) - 0.5, cells, vmin=0, vmax=1)
    shown = range(0, count, -(-count // _MOST_NAMES))
    axes.set_yticks(shown, [literal(table.columns[j], 20) for j in shown], fontsize=6)
    axes.invert_yaxis()
    figure.colorbar(mesh, label="rank within the series; white is missing", shrink=0.7, aspect=30)
    return figure
