"""A stored study as tracks: the replications of one quantity of one method in one cell."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property

from evsim.study.design.record import CellRecord, Design, MethodRecord, ScoreRecord, codes_of
from evsim.study.results.quantity import Quantity
from evsim.study.results.series import Row, Series, grouped_by
from evsim.study.steps.losses import DERIVED, derived
from evsim.study.store.database import Store
from evsim.study.store.segment import ALONE, LOWER, TRUTH, UPPER

#: The name of what a method returns, if that is one number or interval.
ESTIMATE = "estimate"
#: A study of up to so many results is read once, and kept.
_MOST_KEPT = 1_000_000


@dataclass(frozen=True, eq=False)
class Track:
    """It is the column `key` of its `series`, and `name` in tables."""

    cell: CellRecord
    method: MethodRecord
    score: ScoreRecord
    name: str
    series: Series
    key: str

    @cached_property
    def quantity(self) -> Quantity:
        """Its numbers."""
        parts = (self.series.values.get(self.key + part) for part in (TRUTH, LOWER, UPPER))
        return Quantity(self.series.loss(self.key), *parts)

    @property
    def reps(self) -> int:
        """How many replications are stored, the failed ones too."""
        return int(self.series.stored.sum())

    @property
    def nominal(self) -> float | None:
        """What its mean should be, such as the level of a test."""
        levels = (x for start, x in self.score.nominal.items() if self.key.startswith(start))
        return next(levels, None)


@dataclass
class Reader:
    """It opens the store for each reading, and of a large study holds one cell at a time."""

    design: Design
    open_store: Callable[[], AbstractContextManager[Store]]
    _kept: dict[str, list[Track]] = field(default_factory=dict, init=False)

    def tracks(
        self, cell: CellRecord, view: str | None = None, unasked: bool = False
    ) -> list[Track]:
        """Those of one view or of all, in the study's order. Some losses are stored `unasked`."""
        tracks = self._kept.get(cell.name) or self._read(cell)
        if self._is_small and all(track.series.stored.all() for track in tracks):
            self._kept[cell.name] = tracks
        return [
            track
            for track in tracks
            if view in (None, track.method.view) and (unasked or track.score.shown_in)
        ]

    def by_method(
        self, view: str | None = None, cells: Sequence[CellRecord] = ()
    ) -> Iterator[list[Track]]:
        """The tracks of each method in each cell."""
        if view is None or view in self.design.views:
            for cell in cells or self.design.cells:
                yield from by_method(self.tracks(cell, view))

    def columns(self, track: Track, view: str | None = None) -> Row:
        """Those that name its cell and its method: in one view, or in the table of all methods."""
        method, cell = track.method, track.cell
        options = self.design.option_columns(method, cell.n, view)
        return self.design.describe(cell) | {view or "method": method.name} | options

    def repeatable_column(self, *tracks: Track) -> Row:
        """Whether all code behind them is checked, if some code of the study is not."""
        if not self.design.unchecked:
            return {}
        codes = (code for each in tracks for code in codes_of(each.cell, each.method, each.score))
        return {"repeatable": all(code.repeatable for code in codes)}

    def _read(self, cell: CellRecord) -> list[Track]:
        design, stored, tracks = self.design, dict[str, Series](), list[Track]()
        with self.open_store() as store:
            for methods in grouped_by(design.methods_in(cell), lambda method: method.view):
                found = []
                for method, score in ((m, score) for m in methods for score in m.scores):
                    if (key := design.key(cell, method, score)) not in stored:
                        stored[key] = Series.read(store, key, cell.reps)
                    found.append(Track(cell, method, score, score.name, stored[key], ALONE))
                tracks += _quantities(found)
        return tracks

    @cached_property
    def _is_small(self) -> bool:
        """A series may also hold a sum of errors, which is as large as thousands of results."""
        size = sum(cell.reps + 2000 for cell in self.design.cells)
        return size * len(self.design.methods) <= _MOST_KEPT


def by_method(tracks: Iterable[Track]) -> list[list[Track]]:
    """The tracks of one cell, a list for each method."""
    return grouped_by(tracks, lambda track: track.method)


def failures_of(tracks: Sequence[Track]) -> dict[int, str]:
    """Why each replication that lacks any of these quantities does so."""
    reasons: dict[int, str] = {}
    for track in reversed(tracks):
        reasons |= track.series.failures_of(track.key) | track.series.failures
    return dict(sorted(reasons.items()))


def _quantities(scores: list[Track]) -> Iterator[Track]:
    """From one track for each score, one for each key that it returned."""
    named = {(t.score.name, key or t.name) for t in scores for key in t.series.returned}
    givers = Counter(name for _, name in named)
    for track in scores:
        if column := track.score.column:
            if column in DERIVED:
                track.series.values[column] = derived(track.series.loss, column, track.cell)
            yield replace(track, key=column)
            continue
        series = track.series
        if not series.returned:  # it failed every time, so it takes the other methods' quantities
            alike = (other.series for other in scores if other.name == track.name)
            names = dict.fromkeys(name for other in alike for name in other.values)
            series = replace(series, values={name: series.loss(name) for name in names})
        for key in series.returned or [ALONE]:
            name = f"{track.name}.{key}" if key and givers[key] > 1 else key or track.name
            yield replace(track, name=name or ESTIMATE, series=series, key=key)
