"""One view of a study as tables and figures show it: its axes, its labels and its values."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf

from evsim.report.tables import text
from evsim.study.design.record import TABLES, VIEWS, CellRecord, ScoreRecord
from evsim.study.results.quantity import clearly_best
from evsim.study.results.results import Results
from evsim.study.results.series import Row, grouped, varying
from evsim.study.results.tracks import ESTIMATE, Track

_TITLES = {"sd": "Standard deviation", "rmse": "RMSE", "width": "Mean width"}
_USUAL_LEVEL = 0.95


@dataclass(frozen=True)
class Shown:
    """One value for a table or a figure. `levels` holds the columns of its cell and its method."""

    levels: Row
    #: Such as "RMSE of alpha".
    what: str
    value: float | None
    se: float | None
    reps: int
    failed: int = 0
    #: Such as "the lowest", if it is clearly the best of its row.
    best: str = ""


class View:
    """The roles of the columns in one of `Design.views`.

    Attributes
    ----------
    factors : list of str
        The columns that tell cells apart. An m that only follows n is none.
    cell_axes : list of str
        Those in which cells differ.
    swept : list of str
        The methods' options that take several values within a cell.
    shared : list of str
        Those of them whose values every method has.
    following : list of str
        The options with one value in each cell, such as a k that is a power of n.
    level : float
        The nominal coverage: the methods' option `level`, or else the usual one.
    """

    def __init__(self, results: Results, name: str) -> None:
        design, self.name, self.layout = results.design, name, VIEWS[name]
        self.design, self.reader, self.factors = design, results.measures.reader, factors(results)
        rows = [
            design.describe(cell)
            | {"method": each.name}
            | design.option_columns(each, cell.n, name)
            for cell in design.cells
            for each in design.methods_in(cell)
            if each.view == name
        ]
        self.cell_axes, by_cell = varying(rows, self.factors), grouped(rows, ["cell"])
        self.options = [option for option in design.options(name) if option != "k_rule"]
        self.swept = [
            option
            for option in self.options
            if any(len({level(row, option) for row in cell} - {None}) > 1 for cell in by_cell)
        ]
        self.shared = [key for key in self.swept if all(_is_shared(cell, key) for cell in by_cell)]
        self.following = [option for option in self.options if option not in self.swept]
        levels = {method.level for method in design.views[name]} - {None}
        self.level = (levels.pop() if len(levels) == 1 else None) or _USUAL_LEVEL

    def label(self, row: Row, options: Collection[str]) -> str:
        """With some of the method's options, as in "eglearn (penalty = 0.4)"."""
        given = (key for key in self.options if key in options and row[key] is not None)
        setting = ", ".join(f"{key} = {text(level(row, key))}" for key in given)
        return f"{row['method']} ({setting})" if setting else row["method"]

    @cached_property
    def unshared(self) -> list[str]:
        """The swept options that tell the methods of a table's row apart."""
        return [option for option in self.swept if option not in self.shared]

    def tracks(self, place: str) -> Iterator[Track]:
        """Those that are shown in `TABLES`, or in `FIGURES`."""
        for cell in self.design.cells:
            yield from self._tracks(cell, place)

    def values(self) -> Iterator[Shown]:
        """Those for tables. Methods that will stand in one row are each other's rivals."""
        for cell in self.design.cells:
            rivals = defaultdict(list)
            for track in self._tracks(cell, TABLES):
                row = self.reader.columns(track)
                setting = tuple(level(row, option) for option in self.shared)
                for measure in shown_measures(track):
                    rivals[track.name, measure, setting].append((track, row))
            for (_, measure, _), members in rivals.items():
                yield from self._judged(members, measure)

    def _tracks(self, cell: CellRecord, place: str) -> list[Track]:
        return [t for t in self.reader.tracks(cell, self.name) if place in t.score.shown_in]

    def _judged(self, members: list[tuple[Track, Row]], measure: str) -> Iterator[Shown]:
        target, words = self._best(members[0][0].score, measure)
        quantities = [track.quantity for track, _ in members]
        best = None if target is None else clearly_best(quantities, measure, target)
        for place, (track, row) in enumerate(members):
            value, se, used = track.quantity.measure(measure)
            what, mark = title(track, measure), words if place == best else ""
            yield Shown(row, what, value, se, track.reps, track.reps - used, mark)

    def _best(self, score: ScoreRecord, measure: str) -> tuple[float | None, str]:
        """What the best is nearest to, if anything, and that in words."""
        if score.name:
            return {"lowest": -inf, "highest": inf}.get(score.best), f"the {score.best}"
        if measure in ("bias", "coverage"):
            target = 0.0 if measure == "bias" else self.level
            return target, f"the nearest to {target:g}"
        return None if measure == "mean" else -inf, "the lowest"


def views_of(results: Results) -> list[View]:
    """Those that the study has."""
    return [View(results, name) for name in results.design.views]


def factors(results: Results) -> list[str]:
    """The columns that tell cells apart. An m that only follows n is none."""
    ignored = {"cell"} if results.design.m_is_swept else {"cell", "m"}
    return [key for key in results.describe(results.design.cells[0]) if key not in ignored]


def level(row: Row, option: str) -> object:
    """An option's value as the study gave it: for k, its rule."""
    if option == "k" and row.get("k_rule"):
        return row["k_rule"]
    return row[option]


def shown_measures(track: Track) -> list[str]:
    """performance.csv has the others too."""
    measures = track.quantity.measures
    if track.score.name:
        return ["mean"]
    if "bias" in measures:
        return ["bias", "sd", *(name for name in measures if name in ("rmse", "coverage", "width"))]
    return [name for name in measures if name != "median"]


def title(track: Track, measure: str) -> str:
    """Such as "MISE", "RMSE of alpha" or "Mean of wrong_edges"."""
    if track.score.name:
        return track.score.title.format(track.name)
    return measure_title(track.name, measure)


def measure_title(quantity: str, measure: str) -> str:
    """The same, from their names alone."""
    name = _TITLES.get(measure, measure.capitalize())
    return name if quantity == ESTIMATE else f"{name} of {quantity}"


def _is_shared(rows: list[Row], option: str) -> bool:
    """Whether the methods of a cell all have the same values of it."""
    levels = {frozenset(level(row, option) for row in each) for each in grouped(rows, ["method"])}
    return len(levels) == 1 and None not in levels.pop()
