"""One measure along one axis: a line for each method, in a panel for each other setting."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsim.report.study.labels import Labels
from evsim.report.style import legend, literal, panels
from evsim.study.results.series import Row, grouped, varying

_MOST_PANELS = 12
#: A line of more points has a band, in place of error bars.
_MOST_MARKERS = 15
#: Along these, less bias is paid for with more variance.
TRADE_OFFS = ("block_size", "k")


@dataclass(frozen=True)
class Curves:
    """What is plotted. Each of its `rows` has a `value`, an `error` and the name of its `line`."""

    title: str
    rows: list[Row]
    #: By the name of a line, how it is drawn.
    styles: Mapping[str, dict[str, Any]]
    labels: Labels
    may_be_logged: bool = True
    nominal: float | None = None

    @property
    def is_logged(self) -> bool:
        """Whether its scale is logarithmic."""
        return self.may_be_logged and all(row["value"] > 0 for row in self.rows)

    @property
    def average(self) -> str:
        """How it is averaged, in words."""
        return f"{'geometric mean' if self.is_logged else 'mean'} over the other factors"


def split_panels(measure: Curves, axis: str, keys: list[str]) -> Iterator[tuple[str, list[Row]]]:
    """A panel for each setting of the other factors, or if those are many, one for each model."""
    lines = grouped((row for row in measure.rows if row.get(axis) is not None), ["line"])
    rows = [row for line in lines if varying(line, [axis]) for row in line]
    if axis == "model":
        yield from [(measure.average, rows)] if rows else []
        return
    others, labels = varying(rows, [key for key in keys if key != axis]), measure.labels
    parts = [part for part in grouped(rows, others) if varying(part, [axis])]
    if 0 < len(parts) <= _MOST_PANELS:
        swept = [key for key in others if key != "model" and is_swept(rows, key)]
        for part in parts:
            words = [labels.value("model", part[0]["model"]), labels.assignments(part[0], swept)]
            yield ", ".join(filter(None, words)), part
    else:
        # Where no two cells differ in this axis alone, the other factors are averaged over.
        for part in grouped([row for each in parts for row in each] or rows, ["model"]):
            if varying(part, [axis]):
                yield f"{labels.value('model', part[0]['model'])}: {measure.average}", part


def along(
    measure: Curves,
    parts: list[tuple[str, list[Row]]],
    axis: str,
    panel_options: Sequence[str] = (),
) -> Figure:
    """A panel for each of the `parts`, which differ in their cells or in the `panel_options`."""
    figure, grid = panels(len(parts))
    for axes, (heading, rows) in zip(grid, parts, strict=True):
        draw_curves(axes, measure, rows, axis)
        _draw_constants(
            axes, measure, rows, ["cell", *(x for x in panel_options if x != axis)], axis
        )
        axes.set_title(literal(heading, 120, 26 if len(parts) > 1 else 90))
    label = literal(measure.title, 70, 38)
    if any(row["error"] for row in measure.rows):
        label += ("\n" if len(measure.title) > 18 else " ") + "± 2 standard errors"
    figure.supylabel(label, fontsize=9)
    legend(figure)
    return figure


def _draw_constants(
    axes: Axes, measure: Curves, rows: list[Row], keys: list[str], axis: str
) -> None:
    """A method that lacks the option on the axis is a horizontal line."""
    setting = {tuple(row[key] for key in keys) for row in rows}
    others = (row for row in measure.rows if tuple(row[key] for key in keys) in setting)
    for line in grouped((row for row in others if row[axis] is None), ["line"]):
        style = measure.styles[line[0]["line"]] | {
            "linestyle": ":",
            "markevery": [1],
            "clip_on": False,
        }
        axes.axhline(_mean(line, measure)[0], **style)


def draw_curves(axes: Axes, measure: Curves, rows: list[Row], axis: str) -> None:
    """The lines of these rows, each averaged over whatever else differs at a point."""
    settings = [group[0][axis] for group in grouped(rows, [axis])]
    numeric = all(isinstance(x, Real) and not isinstance(x, bool) for x in settings)
    is_logged = numeric and _is_logged(axis, settings)
    positions = dict(zip(settings, settings if numeric else range(len(settings)), strict=True))
    lines = grouped(rows, ["line"])
    shifts = _shifts(list(positions.values()), len(lines), is_logged)
    for position, line in enumerate(lines):
        points = [(positions[at[0][axis]], *_mean(at, measure)) for at in grouped(line, [axis])]
        x, value, error = np.transpose(sorted(points))
        style = measure.styles[line[0]["line"]] | ({} if numeric else {"linestyle": ""})
        if numeric and len(x) > _MOST_MARKERS:
            step = max(len(x) // 6, len(lines))  # a few markers each, at points of their own
            axes.plot(x, value, markevery=(position * step // len(lines), step), **style)
            band = {"color": style["color"], "alpha": 0.2, "linewidth": 0}
            axes.fill_between(x, value - 2 * error, value + 2 * error, **band)
        else:
            x = x * np.exp(shifts[position]) if is_logged else x + shifts[position]
            axes.errorbar(x, value, 2 * error, elinewidth=0.6, **style)
    draw_nominal(axes, measure)
    axes.set_xscale("log" if is_logged else "linear")
    _label_axis(axes, measure.labels, axis, settings, numeric)
    values = [row["value"] for row in rows]
    # Within a decade, values read better on a plain scale. So does a curve within two.
    if measure.is_logged and max(values) >= (100 if settings[_MOST_MARKERS:] else 10) * min(values):
        axes.set_yscale("log")


def draw_nominal(axes: Axes, measure: Curves) -> None:
    """The level that a coverage or the size of a test should have."""
    if measure.nominal is not None:
        axes.axhline(measure.nominal, color="0.4", linewidth=0.8, label="nominal level")


def _is_logged(axis: str, settings: list[Any]) -> bool:
    """Sizes and wide ranges are, but not the many even steps of a curve."""
    is_even = (
        len(settings) > _MOST_MARKERS and np.ptp(np.diff(sorted(settings))) < np.ptp(settings) / 50
    )
    is_size = axis in ("n", *TRADE_OFFS)
    if is_even or min(settings) <= 0:
        return False
    return is_size or max(settings) > 20 * min(settings)


def _shifts(positions: list[Any], count: int, is_logged: bool) -> np.ndarray:
    """Lines move a little to each side, so that their error bars do not overlap."""
    ordered = np.sort(np.log(positions) if is_logged else positions)
    width = np.ptp(ordered) or 1.0
    step = min(0.03 * width, 0.5 * np.diff(ordered).min(initial=width) / count)
    return step * (np.arange(count) - (count - 1) / 2)


def _label_axis(axes: Axes, labels: Labels, axis: str, settings: list[Any], numeric: bool) -> None:
    axes.margins(x=0.05 if numeric else 0.2)
    if len(settings) <= 7 or not numeric:
        settings = _apart(settings, axes.get_xscale() == "log") if numeric else settings
        positions = settings if numeric else range(len(settings))
        axes.set_xticks(
            positions,
            [literal(labels.value(axis, x), 22) for x in settings],
            rotation=15 * (not numeric),
        )
        axes.set_xticks([], minor=True)
    axes.set_xlabel(literal(labels.name(axis)))


def _apart(settings: list[Any], is_logged: bool) -> list[Any]:
    """Without those whose labels would run into the next one's."""
    ordered = sorted(settings)
    positions = np.log(ordered) if is_logged else np.array(ordered)
    gaps = np.diff(positions, append=np.inf)
    return [x for x, gap in zip(ordered, gaps, strict=True) if gap > 0.07 * np.ptp(positions)]


def _mean(rows: list[Row], measure: Curves) -> tuple[float, float]:
    values, errors = np.transpose([(row["value"], row["error"]) for row in rows])
    if not measure.is_logged:
        return float(values.mean()), float(np.linalg.norm(errors) / len(rows))
    mean = np.exp(np.log(values).mean())
    return float(mean), float(mean * np.linalg.norm(errors / values) / len(rows))


def is_swept(cells: list[Row], key: str) -> bool:
    """Whether it takes several values."""
    return len({cell[key] for cell in cells} - {None}) > 1
