"""Values as tables: with a column for each method, for each measure, or as in the paper."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, floor, isfinite, log10

import numpy as np

from evsim.report.study.view import Shown, View, setting_of
from evsim.report.tables import Entry, Marked, Scientific, Table, span
from evsim.study.results.precision import has_no_spread
from evsim.study.results.quantity import CLEAR
from evsim.study.results.series import grouped_by, varying
from evsim.study.results.warnings import RETRY

_MOST_ROWS, _MOST_COLUMNS, _MOST_PARAMETERS, _MOST_DECIMALS = 18, 10, 6, 4
#: Two more columns of a value's settings: the title of its table, and the heading of its column.
_TITLE, _COLUMN = "\ttitle", "\tcolumn"
_METHOD = "method"


@dataclass(frozen=True)
class _Grid:
    """The values of one table, before it is cut to the width of a page."""

    values: list[Shown]
    #: The columns that name a row.
    keys: list[str]
    #: Those that all of its values share.
    fixed: list[str]
    most_columns: int
    entry: Callable[[Shown], Entry]
    #: What the values are multiplied by, for the caption.
    scale: str = ""


def arranged(
    view: View,
    values: Iterable[Shown],
    on_failures: str = "",
    side_by_side: bool = False,
    are_ratios: bool = False,
) -> list[Table]:
    """A table for each measure, or one of measures `side_by_side`. Wide ones are split."""
    if view.methods_across:
        grids = _methods_across(view, list(values), side_by_side)
    else:
        grids = _methods_down(view, list(values), are_ratios)
    tables = []
    for grid in grids:
        columns = list(dict.fromkeys(each.settings[_COLUMN] for each in grid.values))
        size = ceil(len(columns) / ceil(len(columns) / grid.most_columns))
        for first in range(0, len(columns), size):
            tables.append(_table(view, grid, columns[first : first + size], on_failures))
    return tables


def _methods_down(view: View, values: list[Shown], are_ratios: bool) -> Iterator[_Grid]:
    """A row for each n and method, and a column for each value of the first parameter that varies.

    An outcome is its own score, so all outcomes share a table.
    """
    keys = [key for key in view.factors if key not in ("model", "n")]
    placed = []
    for each in values:
        title, line = each.what, view.label(each.settings, view.options)
        if view.by_quantity:
            title, line = "Outcomes", each.what
        if "baseline" in each.settings:
            line += f" / {each.settings['baseline']}"
        placed.append(_with(each, {_TITLE: title, view.name: line}))
    for family in _alike(placed, [_TITLE, "model"]):
        across = varying([each.settings for each in family], keys)[:1]
        fixed = [key for key in keys if key not in across]
        for part in _alike(family, fixed):
            part = [
                _with(
                    x, {_COLUMN: view.labels.assignments(x.settings, across) or x.settings[_TITLE]}
                )
                for x in part
            ]
            part = [each for alike in _alike(part, ["n"]) for each in alike]
            entry = _Digits.of(part, may_scale=False).marked if are_ratios else _scientific
            yield _Grid(part, ["n", view.name], ["model", *fixed], _MOST_PARAMETERS, entry)


def _methods_across(view: View, values: list[Shown], side_by_side: bool) -> Iterator[_Grid]:
    """A row for each setting, and a column for each method. Long tables go by the outer axes.

    Several measures of one method, or of one setting, always stand side by side.
    """
    values, axes = _with_settings(view, values), [*view.cell_axes, *view.shared]
    side_by_side |= not axes or len(_alike(values, [_COLUMN])) == 1
    for together in grouped_by(values, lambda each: each.among[0]):
        if side_by_side and together[0].among[0] and len({x.what for x in together}) > 1:
            yield from _grids(view, list(map(_by_measure, together)), axes, [_METHOD])
        else:
            yield from _grids(view, together, axes, [])


def _by_measure(shown: Shown) -> Shown:
    title, heading = shown.among
    return _with(shown, {_TITLE: title, _COLUMN: heading, _METHOD: shown.settings[_COLUMN]})


def _grids(view: View, values: list[Shown], axes: list[str], last: list[str]) -> Iterator[_Grid]:
    """A table whose rows end with the `last` column is kept whole, and breaks across pages."""
    for titled in _alike(values, [_TITLE]):
        outer = 0
        while not last and outer < len(axes) - 1 and _most_rows(titled, axes, outer) > _MOST_ROWS:
            outer += 1
        for part in _alike(titled, axes[:outer]):
            inner = [key for key in axes[outer:] if key not in view.shared]
            keys = varying([x.settings for x in part], [*inner, *view.following, *view.shared])
            unsaid = keys if "seed" in view.cell_axes else [*keys, "seed"]
            fixed = [k for k in (*view.factors, *view.following, *view.shared) if k not in unsaid]
            by_measure = grouped_by(part, lambda each: each.what)
            digits = {x[0].what: _Digits.of(x, may_scale=len(by_measure) == 1) for x in by_measure}
            scale = digits[part[0].what].scale
            yield _Grid(
                part, keys + last, fixed, _MOST_COLUMNS, partial(_in_decimals, digits), scale
            )


def _with_settings(view: View, values: Sequence[Shown]) -> list[Shown]:
    """An option that follows the cell names the row, also for a method that lacks it."""
    following = {
        (each.settings["cell"], option): each.settings[option]
        for each in values
        for option in view.following
        if each.settings[option] is not None
    }
    placed = []
    for each in values:
        settings = {option: setting_of(each.settings, option) for option in view.shared}
        settings |= {
            option: following.get((each.settings["cell"], option)) for option in view.following
        }
        names = {_TITLE: each.what, _COLUMN: view.label(each.settings, view.unshared)}
        placed.append(_with(each, settings | names))
    return placed


def _table(view: View, grid: _Grid, columns: list[str], on_failures: str) -> Table:
    values, keys, first = grid.values, grid.keys, grid.values[0].settings
    is_nested = len(_alike(values, keys[:1])) < len(_alike(values, keys))
    groups = _alike(values, keys[:1]) if is_nested else [values]
    setting = [view.labels.value("model", first["model"])] if "model" in grid.fixed else []
    setting.append(view.labels.assignments(first, [key for key in grid.fixed if key != "model"]))
    if view.design.shows_lattice and "m" not in view.factors and not view.methods_across:
        setting.append(f"m = {span(each.settings['m'] for each in values)}")
    caption = f"{first[_TITLE]}{grid.scale}: {', '.join(filter(None, setting)) or 'all settings'}"
    caption += f"; {span(each.reps for each in values)} replications"
    body = [_lines(view, group, grid, columns) for group in groups]
    header = [*map(view.labels.name, keys), *columns]
    shown = [x for x in values if x.settings[_COLUMN] in columns]
    return Table(caption, header, body, len(keys), _note(view, shown, keys, on_failures))


def _lines(view: View, values: list[Shown], grid: _Grid, columns: list[str]) -> list[list[Entry]]:
    """A value is not repeated under itself."""
    lines, above = [], list[str]()
    for line in _alike(values, grid.keys):
        words = [_word(view, key, line[0].settings[key]) for key in grid.keys]
        repeated = 0
        while repeated < len(above) - 1 and words[repeated] == above[repeated]:
            repeated += 1
        cells = {each.settings[_COLUMN]: grid.entry(each) for each in line}
        lines.append([*[""] * repeated, *words[repeated:], *(cells.get(c, "") for c in columns)])
        above = words
    return lines


def _word(view: View, key: str, value: object) -> str:
    """A method has its label already."""
    if value is None:
        return ""
    return str(value) if key in (_METHOD, view.name) else view.labels.value(key, value)


def _note(view: View, values: list[Shown], keys: list[str], on_failures: str) -> str:
    notes = []
    if bests := dict.fromkeys(each.best for each in values if each.best):
        where = "of the methods in its setting" if _METHOD in keys else "in its row"
        margin = f"by more than {CLEAR:g} paired standard errors"
        notes.append(f"In bold: {' or '.join(bests)} {where}, {margin}.")
    if most := max(each.failed for each in values):
        if view.methods_across:
            notes.append(f"†{most} means that {most:,} replications failed. {on_failures}")
        notes.append(RETRY)
    return " ".join(notes)


def _scientific(shown: Shown) -> Entry:
    return Scientific(shown.value, shown.se, shown.failed)


def _in_decimals(digits: dict[str, "_Digits"], shown: Shown) -> Entry:
    return digits[shown.what].marked(shown)


@dataclass(frozen=True)
class _Digits:
    """How values are printed: times a power of ten, with some decimals."""

    decimals: int
    power: int

    @classmethod
    def of(cls, values: list[Shown], may_scale: bool) -> "_Digits":
        """So that most standard errors show a digit or two."""
        sizes = [each.se for each in values if each.se and not has_no_spread(each.value, each.se)]
        if not sizes:
            sizes = [
                abs(each.value) / 100 for each in values if each.value and isfinite(each.value)
            ]
        decimals = max(0, -floor(log10(np.quantile(sizes, 0.25) / 2))) if sizes else 2
        are_small = all(abs(each.value) < 0.1 for each in values if each.value)
        needs_power = may_scale and are_small and decimals > _MOST_DECIMALS
        power = decimals - 2 if needs_power else 0
        return cls(decimals - power, power)

    @property
    def scale(self) -> str:
        if self.power > 5:
            return f" × 10^{self.power}"
        return f" × {10**self.power:,}" if self.power else ""

    def marked(self, shown: Shown) -> Marked:
        value = "none" if shown.value is None else self._printed(shown.value)
        error = "" if shown.se is None else self._printed(shown.se)
        return Marked(value, error, bool(shown.best), shown.failed)

    def _printed(self, value: float) -> str:
        scaled = value * 10.0 ** min(self.power, 300)
        if abs(scaled) >= 1e6 or self.decimals > 2 * _MOST_DECIMALS:
            return f"{scaled:.2e}"
        return f"{scaled:z.{self.decimals}f}"


def _most_rows(values: list[Shown], axes: list[str], outer: int) -> int:
    return max(len(_alike(part, axes)) for part in _alike(values, axes[:outer]))


def _alike(values: Iterable[Shown], keys: Sequence[str]) -> list[list[Shown]]:
    return grouped_by(values, lambda each: tuple(each.settings[key] for key in keys))


def _with(shown: Shown, settings: Mapping[str, object]) -> Shown:
    return replace(shown, settings={**shown.settings, **settings})
