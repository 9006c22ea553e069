"""One view of a study as tables and figures show it: its axes, its labels and its values."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import TypeVar

import numpy as np

from evsim.report.study.labels import Labels
from evsim.study.design.record import (
    ESTIMATE,
    METHOD,
    OUTCOME,
    TABLES,
    USUAL_LEVEL,
    VIEWS,
    CellRecord,
)
from evsim.study.results.measures import Mean
from evsim.study.results.quantity import COVERAGES, REJECTION, Quantity, clearly_best
from evsim.study.results.results import Results
from evsim.study.results.series import Row, grouped, grouped_by, varying
from evsim.study.results.tracks import Track

T = TypeVar("T")
_TITLES = {
    "sd": "Standard deviation",
    "rmse": "RMSE",
    "mse": "MSE",
    "width": "Mean width",
    "empirical_se": "Empirical SE",
    "model_se": "Model SE",
    "model_se_error": "Relative error in model SE",
    "relative_bias": "Relative bias",
    "bias_eliminated_coverage": "Bias-eliminated coverage",
    REJECTION: "Rejection rate",
}
#: The measures that are best when small, and when near 0.
SIZES = ("sd", "variance", "empirical_se", "rmse", "mse", "width")
ERRORS = ("bias", "relative_bias", "model_se_error")
#: Tables show so many points of a curve, and all of one that has up to so many.
_FEW_POINTS, _SHORT_CURVE = 5, 12


@dataclass(frozen=True)
class Shown:
    """One value for a table or a figure. `settings` has the columns of its cell and its method."""

    settings: Row
    #: Such as "RMSE of alpha".
    what: str
    value: float | None
    se: float | None
    reps: int
    failed: int = 0
    #: Such as "the lowest", if it is clearly the best of its rivals.
    best: str = ""
    #: Beside other measures: the title of their table, and the heading of its own column.
    among: tuple[str, str] = ("", "")


class View:
    """The roles of the columns in one of the `VIEWS`. The curves over each `index` stand apart.

    But one that `is_of_calls`, and not of what they returned, knows no curves.

    Attributes
    ----------
    methods_across : bool
        Whether tables have a column for each method, where the paper's have a row.
    by_quantity : bool
        Whether rows and lines go by the names of their quantities, and not of their methods.
    cells : list
        In the order of the study's lists.
    factors : list of str
        The columns that tell cells apart. An m that only follows n is none.
    cell_axes : list of str
        Those in which cells differ, from the outermost loop to the innermost.
    options : list of str
        The methods' swept options, and the index.
    swept : list of str
        Those that take several values within a cell.
    shared : list of str
        Those of them whose values every method has, and the index.
    following : list of str
        The options with one value in each cell, such as a k that is a power of n.
    level : float
        The nominal coverage: the methods' option `level`, or else the usual one.
    """

    def __init__(
        self, results: Results, name: str, index: str | None = None, is_of_calls: bool = False
    ) -> None:
        design, self.name, self.index = results.design, name, index
        self.design, self.reader, self.factors = design, results.measures.reader, factors(results)
        self.labels = Labels(design.labels)
        self.methods_across, self.by_quantity = name == METHOD, name == OUTCOME
        self.cells = sorted(design.cells, key=lambda cell: cell.place)
        means = [x for x in results.measures.means if x.method.view_of(x.score) == name]
        means.sort(key=lambda mean: mean.cell.place)
        if is_of_calls:
            means = [mean._replace(point={}) for mean in means]
        self._indexes = defaultdict[str, set[str]](set)
        for mean in means:
            self._indexes[mean.name].update(mean.point)
        self.means = means = [mean for mean in means if self.holds(mean.name, mean.point)]
        self._few = {each[0].cell.name: _few_points(each) for each in _by_cell(means)}
        named = (mean for mean in means if self.is_among_few(mean.cell.name, mean.point))
        rows = [self.columns(each[0]) for each in grouped_by(named, _position)]
        by_cell = grouped(rows, ["cell"])
        cells = [each[0] for each in by_cell]
        self.cell_axes = sorted(
            varying(cells, self.factors),
            key=lambda key: (key != "model", sum(a[key] != b[key] for a, b in pairwise(cells))),
        )
        options = dict.fromkeys([*design.options(name), *filter(None, [index])])
        self.options = [option for option in options if option != "k_rule"]
        self.swept = [
            option
            for option in self.options
            if any(len({setting_of(row, option) for row in cell} - {None}) > 1 for cell in by_cell)
        ]
        self.shared = [
            option
            for option in self.swept
            if option == index or all(_is_shared(cell, option) for cell in by_cell)
        ]
        self.following = [option for option in self.options if option not in self.swept]
        levels = {mean.method.level for mean in means} - {None}
        self.level = (levels.pop() if len(levels) == 1 else None) or USUAL_LEVEL

    def holds(self, quantity: str, point: Row) -> bool:
        """A single number goes with the curves of its name, if there are any."""
        return self.index in (point or self._indexes[quantity] or [None])

    def is_among_few(self, cell: str, point: Row) -> bool:
        """Whether tables show this point of a curve. They show all that is no curve."""
        return all(value in self._few[cell] for value in point.values())

    def columns(self, track: Track | Mean) -> Row:
        """Those that name its cell, its method and its point."""
        row = self.design.columns(track.cell, track.method)
        return ({self.index: None} if self.index else {}) | row | track.point

    def label(self, row: Row, options: Collection[str]) -> str:
        """With some of the method's options, as in "eglearn (penalty = 0.4)"."""
        given = [key for key in self.options if key in options]
        setting = self.labels.assignments({key: setting_of(row, key) for key in given}, given)
        in_lower_case = self.labels.name(row["method"].lower(), row["method"])  # as cfg names CFG
        name = self.labels.name(row["method"], in_lower_case)
        return f"{name} ({setting})" if setting else name

    @cached_property
    def unshared(self) -> list[str]:
        """The swept options that tell the methods of a table's row apart."""
        return [option for option in self.swept if option not in self.shared]

    def tracks(self, cell: CellRecord, position: str) -> list[Track]:
        """Those that are shown in `TABLES`, or in `FIGURES`, in the order of the study's lists."""
        tracks = (track for track in self.reader.tracks(cell) if track.view == self.name)
        shown = (t for t in tracks if position in t.score.shown_in and self.holds(t.name, t.point))
        return sorted(shown, key=lambda track: self._order[track.method])

    def statistics(self, track: Track) -> Iterator[tuple[str, Quantity]]:
        """The measures that the study names, or else the usual ones. performance.csv has all."""
        measures = track.measures
        named = [name for name in self.design.measures if name in measures and self.methods_across]
        if track.score.name:
            usual = ["mean"]
        elif track.quantity.is_pvalue:
            usual = [REJECTION]
        else:
            usual = ["bias" if "bias" in measures else "mean"]
            usual += ["variance" if "variance" in measures else self._spread]
            usual += [x for x in ("model_se", "rmse", "coverage", "width") if x in measures]
        return self.reader.statistics(track, named or usual)

    def title(self, track: Track, measure: str, significance: float | None) -> str:
        """Such as "MISE", "RMSE of alpha" or "Mean of wrong_edges"."""
        if track.score.name and measure == "mean":
            if track.score.heading:
                return self.labels.name(track.name, track.score.title.format(track.name))
            return track.score.title.format(self.labels.name(track.name))
        return self.measure_title(track.name, measure, significance)

    def measure_title(self, quantity: str, measure: str, significance: float | None) -> str:
        """The same, from their names alone."""
        name = self.labels.name(measure, _TITLES.get(measure, measure.capitalize()))
        of = self.labels.name(quantity)
        name = name if of in ("", ESTIMATE) else f"{name} of {of}"
        return f"{name} at {significance:g}" if significance else name

    def values(self) -> Iterator[Shown]:
        """Those for tables. Methods in one setting are each other's rivals."""
        for cell in self.cells:
            rivals = defaultdict(list)
            for track in self.tracks(cell, TABLES):
                for row in self._rows(track):
                    setting = tuple(setting_of(row, option) for option in self.shared)
                    for measure, quantity in self.statistics(track):
                        key = track.name, measure, quantity.significance, setting
                        rivals[key].append((track, row, quantity))
            for (_, measure, _, _), members in rivals.items():
                yield from self._judged(members, measure)

    def _rows(self, track: Track) -> list[Row]:
        """A single number stands beside each point of the curves."""
        row = self.columns(track)
        if self.index in self.shared and row[self.index] is None:
            return [row | {self.index: point} for point in self._few[track.cell.name]] or [row]
        return [row] if self.is_among_few(track.cell.name, track.point) else []

    @cached_property
    def _order(self) -> dict[object, int]:
        return {method: position for position, method in enumerate(self.design.methods)}

    @cached_property
    def _spread(self) -> str:
        """Where the truth varies, the estimates' own spread is mostly that of the truth."""
        return "empirical_se" if any(mean.wants_empirical_se for mean in self.means) else "sd"

    def _judged(self, members: list[tuple[Track, Row, Quantity]], measure: str) -> Iterator[Shown]:
        quantities = [quantity for *_, quantity in members]
        target, words = self._best(members[0][0], quantities, measure)
        best = None if target is None else clearly_best(quantities, measure, target)
        for position, (track, row, quantity) in enumerate(members):
            value, se, used = quantity.measure(measure)
            what, mark = (
                self.title(track, measure, quantity.significance),
                words * (position == best),
            )
            among = "Scores", what
            if not track.score.name:
                heading = self.measure_title("", measure, quantity.significance)
                among = self.measure_title(track.name, "performance", None), heading
            yield Shown(row, what, value, se, track.reps, track.reps - used, mark, among)

    def _best(self, track: Track, rivals: list[Quantity], measure: str) -> tuple[float | None, str]:
        """What the best is nearest to, if anything, and that in words.

        Whether a rate should be low or high is known only if its score says so.
        """
        best, is_rate = track.score.best, all(each.is_yes_or_no for each in rivals)
        if track.score.name and measure in ("mean", "median"):
            if best == "auto" and not is_rate:
                best = "lowest"
            return {"lowest": -inf, "highest": inf}.get(best), f"the {best}"
        if measure in (*ERRORS, *COVERAGES) and not is_rate:
            target = 0.0 if measure in ERRORS else self.level
            return target, f"the nearest to {target:g}"
        return -inf if measure in SIZES and not is_rate else None, "the lowest"


def views_of(results: Results) -> list[View]:
    """Those that the study has."""
    indexes = [None, *results.measures.indexes]
    views = (View(results, name, index) for name in VIEWS for index in indexes)
    return [view for view in views if view.means]


def factors(results: Results) -> list[str]:
    """The columns that tell cells apart. An m that only follows n is none."""
    ignored = {"cell"} if results.design.m_is_swept else {"cell", "m"}
    return [key for key in results.describe(results.design.cells[0]) if key not in ignored]


def setting_of(row: Row, option: str) -> object:
    """An option's value as the study gave it: for k, its rule."""
    if option == "k" and row.get("k_rule"):
        return row["k_rule"]
    return row[option]


def spread(things: Sequence[T], most: int) -> list[T]:
    """So many of them, evenly from the first to the last."""
    positions = np.linspace(0, len(things) - 1, min(most, len(things))).round().astype(int)
    return [things[position] for position in positions]


def _by_cell(means: list[Mean]) -> list[list[Mean]]:
    return grouped_by(means, lambda mean: mean.cell.name)


def _position(mean: Mean) -> tuple[object, ...]:
    return mean.cell.name, mean.method, *mean.point.values()


def _few_points(means: list[Mean]) -> list[object]:
    """Of the curves in one cell: some that they all have, or else some of each."""
    having = grouped_by((mean for mean in means if mean.point), lambda x: (x.method, x.name))
    curves = [[x for mean in curve for x in mean.point.values()] for curve in having]
    shared = set.intersection(*map(set, curves)) if curves else set()
    if len(shared) >= _FEW_POINTS:
        curves = [[point for point in curves[0] if point in shared]]
    few = (each if len(each) <= _SHORT_CURVE else spread(each, _FEW_POINTS) for each in curves)
    return list(dict.fromkeys(point for each in few for point in each))


def _is_shared(rows: list[Row], option: str) -> bool:
    """Whether the methods of a cell all have the same values of it."""
    settings = {
        frozenset(setting_of(row, option) for row in each) for each in grouped(rows, ["method"])
    }
    return len(settings) == 1 and None not in settings.pop()
