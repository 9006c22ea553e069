"""A stored study as tracks: the replications of one quantity of one method in one cell."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from evsim._utils.sweeps import rank
from evsim.study.design.record import (
    ESTIMATE,
    USUAL_LEVEL,
    CellRecord,
    Design,
    MethodRecord,
    ScoreRecord,
    codes_of,
)
from evsim.study.results.quantity import REJECTION, Measured, Quantity
from evsim.study.results.series import Row, Series, grouped_by
from evsim.study.steps.losses import DERIVED, derived
from evsim.study.steps.numbers import point_of
from evsim.study.store.database import Store
from evsim.study.store.segment import ALONE, DF, LOWER, PVALUE, SE, TRUTH, UPPER

#: So many stored numbers are read once, and kept.
_MOST_KEPT = 8_000_000


@dataclass(frozen=True, eq=False)
class Track:
    """It is the column `key` of its `series`, and `name` in tables. A curve has one a point."""

    cell: CellRecord
    method: MethodRecord
    score: ScoreRecord
    name: str
    series: Series
    key: str
    #: The key of its series in the store.
    stored_as: str
    #: For a curve, {index: point}.
    point: Row = field(default_factory=dict)
    own: Mapping[str, Measured] = field(default_factory=dict)

    @cached_property
    def quantity(self) -> Quantity:
        """Its numbers. What is the same for a whole curve is stored once."""
        values, whole = self.series.values, self.key.partition("\t")[0]
        parts = (TRUTH, LOWER, UPPER, SE, DF)
        truth, lower, upper, se, df = (
            values.get(self.key + x, values.get(whole + x)) for x in parts
        )
        level, is_pvalue = self.method.level or USUAL_LEVEL, whole + PVALUE in values
        estimates = self.series.loss(self.key)
        return Quantity(estimates, truth, lower, upper, se, df, level, is_pvalue, own=self.own)

    @property
    def measures(self) -> list[str]:
        """An estimate of A also has its variance, as its integrated squared error does."""
        is_of_a = self.view != self.method.view
        return [*self.quantity.measures, "variance"] if is_of_a else self.quantity.measures

    @property
    def view(self) -> str:
        """Where it is shown."""
        return self.method.view_of(self.score)

    @property
    def address(self) -> str:
        """Tells it from all others of a store."""
        return f"{self.stored_as}\n{self.key}"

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
    _room: int = field(default=_MOST_KEPT, init=False)

    def tracks(
        self, cell: CellRecord, view: str | None = None, unasked: bool = False
    ) -> list[Track]:
        """Those of one view or of all, in the order of files. Some losses are stored `unasked`."""
        if not (tracks := self._kept.get(cell.name)):
            tracks = self._read(cell)
            every = series_of(tracks)
            size = sum(len(x.values) * (cell.reps + 100) + np.size(x.error_sum) for x in every)
            if size <= self._room and all(series.stored.all() for series in every):
                self._kept[cell.name], self._room = tracks, self._room - size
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

    def statistics(self, track: Track, measures: Iterable[str]) -> Iterator[tuple[str, Quantity]]:
        """Each measure with the quantity that it is taken of: a rejection rate at each level."""
        for measure in measures:
            if measure != REJECTION:
                yield measure, track.quantity
                continue
            for significance in self.design.significance:
                yield measure, replace(track.quantity, significance=significance)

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
                methods = [
                    x for alike in grouped_by(methods, lambda x: x.name) for x in _in_order(alike)
                ]
                for method, score in ((m, score) for m in methods for score in m.scores):
                    if (key := design.key(cell, method, score)) not in stored:
                        stored[key] = Series.read(store, key, cell.reps)
                    found.append(Track(cell, method, score, score.name, stored[key], ALONE, key))
                tracks += _quantities(design, found)
        if not self._own:
            return tracks
        return [replace(track, own=self._own.get(track.address, {})) for track in tracks]

    @cached_property
    def _own(self) -> dict[str, dict[str, Measured]]:
        with self.open_store() as store:
            stored = store.get("measures") or {}
        return {
            key: {name: Measured(*x) for name, x in each.items()} for key, each in stored.items()
        }


def by_method(tracks: Iterable[Track]) -> list[list[Track]]:
    """The tracks of one cell, a list for each method."""
    return grouped_by(tracks, lambda track: track.method)


def series_of(tracks: Iterable[Track]) -> list[Series]:
    """Each once: the quantities of a score, and the points of a curve, share theirs."""
    return list({id(track.series): track.series for track in tracks}.values())


def failures_of(tracks: Sequence[Track]) -> dict[int, str]:
    """Why each replication that lacks any of these quantities does so."""
    reasons: dict[int, str] = {}
    for track in reversed(tracks):
        reasons |= track.series.failures_of(track.key)
    for series in series_of(reversed(tracks)):
        reasons |= series.failures
    return dict(sorted(reasons.items()))


def _in_order(variants: list[MethodRecord]) -> list[MethodRecord]:
    return sorted(variants, key=lambda method: list(map(rank, method.setting.values())))


def _quantities(design: Design, scores: list[Track]) -> Iterator[Track]:
    """From one track for each score, one for each key that it returned."""
    named = {
        (t.score.name, point_of(key)[0] or t.name) for t in scores for key in t.series.returned
    }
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
        for column in series.returned or [ALONE]:
            key, point = point_of(column)
            is_ambiguous = key and track.name and givers[key] > 1
            plain_name = key or track.name or ESTIMATE
            name = f"{track.name}.{key}" if is_ambiguous else plain_name
            point = {design.free_column(index, track.method): x for index, x in point.items()}
            yield replace(track, name=name, series=series, key=column, point=point)
