"""Values of methods, arranged as tables: a row for each setting, and a column for each method."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import ceil, floor, isfinite, log10

import numpy as np

from evsim.report.study.method_layout import MethodLayout
from evsim.report.tables import Entry, Marked, Table, assignments, level, span, text, varying
from evsim.study.measures.precision import has_no_spread
from evsim.study.measures.quantity import CLEAR
from evsim.study.measures.series import Row

_MOST_ROWS, _MOST_COLUMNS, _MOST_DECIMALS = 18, 10, 4
#: The key of the rows of a table that has one setting and several measures.
_MEASURE = "measure"


@dataclass(frozen=True)
class Shown:
    """One value for a table. `levels` holds the columns of its cell and its method."""

    levels: Row
    #: Such as "RMSE of alpha".
    what: str
    value: float | None
    se: float | None
    reps: int
    has_failures: bool = False
    #: Such as "the lowest", if it is clearly the best of its row.
    best: str = ""
    #: Of its table and of its column, once it has a place.
    title: str = ""
    column: str = ""


def arranged(layout: MethodLayout, values: Sequence[Shown], on_failures: str = "") -> list[Table]:
    """A table for each measure. Long and wide ones are split, by the outer axes and by methods.

    But one method has its measures side by side, and one setting has them one below the other.
    """
    values = _placed(layout, values)
    axes = [*layout.cell_axes, *layout.shared]
    has_several = len({each.what for each in values}) > 1
    if has_several and len({each.column for each in values}) == 1:
        values = [replace(each, title=each.column, column=each.what) for each in values]
    elif has_several and not axes:
        values, axes = [replace(each, title="Performance") for each in values], [_MEASURE]
    tables = []
    for titled in _groups(values, lambda each: each.title):
        outer = 0
        while outer < len(axes) - 1 and _most_rows(titled, axes, outer) > _MOST_ROWS:
            outer += 1
        for part in _alike(titled, axes[:outer]):
            columns = list(dict.fromkeys(each.column for each in part))
            size = ceil(len(columns) / ceil(len(columns) / _MOST_COLUMNS))
            for first in range(0, len(columns), size):
                chosen = columns[first : first + size]
                tables.append(_table(layout, part, axes[outer:], chosen, on_failures))
    return tables


def _placed(layout: MethodLayout, values: Sequence[Shown]) -> list[Shown]:
    """An option that follows the cell names the row, also for a method that lacks it."""
    following = {
        (each.levels["cell"], option): each.levels[option]
        for each in values
        for option in layout.following
        if each.levels[option] is not None
    }
    placed = []
    for each in values:
        levels = each.levels | {option: level(each.levels, option) for option in layout.shared}
        levels |= {option: following.get((levels["cell"], option)) for option in layout.following}
        column = layout.label(each.levels, layout.shared)
        levels[_MEASURE] = each.what
        placed.append(replace(each, levels=levels, title=each.what, column=column))
    return placed


def _table(
    layout: MethodLayout, values: list[Shown], axes: list[str], columns: list[str], on_failures: str
) -> Table:
    rows = [each.levels for each in values]
    keys = varying(rows, [key for key in axes if key not in layout.shared])
    keys += varying(rows, [*layout.following, *layout.shared])
    by_measure = _groups(values, lambda each: each.what)
    digits = {each[0].what: _Digits.of(each, may_scale=len(by_measure) == 1) for each in by_measure}
    is_nested = len(_alike(values, keys[:1])) < len(_alike(values, keys))
    groups = _alike(values, keys[:1]) if is_nested else [values]
    body = [_lines(group, keys, columns, digits) for group in groups]
    caption = values[0].title + digits[values[0].what].scale
    caption += f": {_setting(layout, rows[0], keys)}; {span(v.reps for v in values)} replications"
    return Table(caption, [*keys, *columns], body, len(keys), _note(values, on_failures))


def _lines(
    values: list[Shown], keys: list[str], columns: list[str], digits: dict[str, "_Digits"]
) -> list[list[Entry]]:
    """A level is not repeated under itself."""
    lines, above = [], list[str]()
    for line in _alike(values, keys):
        levels = ["" if line[0].levels[key] is None else text(line[0].levels[key]) for key in keys]
        repeated = 0
        while repeated < len(above) - 1 and levels[repeated] == above[repeated]:
            repeated += 1
        cells: dict[str, Entry] = {each.column: digits[each.what].marked(each) for each in line}
        lines.append([*[""] * repeated, *levels[repeated:], *(cells.get(c, "") for c in columns)])
        above = levels
    return lines


def _setting(layout: MethodLayout, row: Row, keys: list[str]) -> str:
    """What all rows of a table have in common."""
    unsaid = {"model", *keys} if "seed" in layout.cell_axes else {"model", "seed", *keys}
    fixed = [k for k in (*layout.factors, *layout.following, *layout.shared) if k not in unsaid]
    model = "" if "model" in keys else row["model"]
    return ", ".join(filter(None, [model, assignments(row, fixed)])) or "all settings"


def _note(values: list[Shown], on_failures: str) -> str:
    notes = []
    if bests := dict.fromkeys(each.best for each in values if each.best):
        margin = f"by more than {CLEAR:g} paired standard errors"
        notes.append(f"In bold: {' or '.join(bests)} in its row, {margin}.")
    if any(each.has_failures for each in values):
        notes.append(f"† {on_failures}")
    return " ".join(notes)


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
        power = decimals - 2 if may_scale and decimals > _MOST_DECIMALS else 0
        return cls(decimals - power, power)

    @property
    def scale(self) -> str:
        if self.power > 5:
            return f" × 10^{self.power}"
        return f" × {10**self.power:,}" if self.power else ""

    def marked(self, shown: Shown) -> Marked:
        value = "none" if shown.value is None else self._printed(shown.value)
        error = "" if shown.se is None else self._printed(shown.se)
        return Marked(value, error, bool(shown.best), shown.has_failures)

    def _printed(self, value: float) -> str:
        scaled = value * 10.0 ** min(self.power, 300)
        if abs(scaled) >= 1e6 or self.decimals > 2 * _MOST_DECIMALS:
            return f"{scaled:.2e}"
        return f"{scaled:z.{self.decimals}f}"


def _most_rows(values: list[Shown], axes: list[str], outer: int) -> int:
    return max(len(_alike(part, axes)) for part in _alike(values, axes[:outer]))


def _alike(values: Iterable[Shown], keys: Sequence[str]) -> list[list[Shown]]:
    return _groups(values, lambda each: tuple(each.levels[key] for key in keys))


def _groups(values: Iterable[Shown], key: Callable[[Shown], Hashable]) -> list[list[Shown]]:
    groups = defaultdict(list)
    for each in values:
        groups[key(each)].append(each)
    return list(groups.values())
