"""A study's stored numbers as measures: a row for each cell, method, quantity and measure.

An estimator of A is a method here too, whose quantities are its losses. So is an outcome.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from evsim.checks import choice
from evsim.study.design.record import CellRecord
from evsim.study.measures.pairing import baseline_cells, variant_pairs
from evsim.study.measures.precision import NEGLIGIBLE, relative_error
from evsim.study.measures.quantity import MEASURES, Quantity, compared
from evsim.study.measures.reader import Reader
from evsim.study.measures.series import Row, Series, mean_and_error
from evsim.study.store.segment import ALONE, LOWER, SECONDS, TRUTH, UPPER

#: The name of what a method returns, if that is one number or interval.
ESTIMATE = "estimate"


@dataclass(frozen=True)
class Track:
    """One quantity of one method in one cell. It is the column `key` of its `series`."""

    label: str
    name: str
    series: Series
    key: str
    #: The score that gave it, if any.
    score: str | None = None
    #: Or "estimator", or "outcome".
    kind: str = "method"

    @cached_property
    def quantity(self) -> Quantity:
        """Its numbers."""
        parts = (self.series.values.get(self.key + part) for part in (TRUTH, LOWER, UPPER))
        return Quantity(self.series.loss(self.key), *parts)

    @property
    def reps(self) -> int:
        """How many replications are stored, the failed ones too."""
        return int(self.series.stored.sum())


class Performance:
    """The measures of a stored study."""

    def __init__(self, reader: Reader) -> None:
        self.reader, self.design = reader, reader.design

    def tracks(self, cell: CellRecord) -> list[Track]:
        """Those of a cell's methods, in the study's order."""
        by_series = self.reader.method_series(cell)
        found = [
            (label, score, key, series)
            for (label, score), series in by_series.items()
            for key in series.returned
        ]
        givers = Counter(name for _, name in {(score, key or score) for _, score, key, _ in found})
        tracks = []
        for label, score, key, series in found:
            name = f"{score}.{key}" if key and givers[key] > 1 else key or score or ESTIMATE
            tracks.append(Track(label, name, series, key, score))
        for (label, score), series in by_series.items():
            if not series.returned:
                others = [track for track in tracks if track.score == score]
                tracks += _without_results(label, score, series, others)
        labels = list(self.design.methods)
        return sorted(tracks, key=lambda track: labels.index(track.label))

    def columns(self, cell: CellRecord, label: str, kind: str = "method") -> Row:
        """Those that name a cell and a method or an estimator in it."""
        design = self.design
        if kind == "method":
            named = design.method_columns(label, cell.n)
        else:
            named = design.estimator_columns(label, cell.n)
            named["method"] = named.pop("estimator")
        return self.reader.describe(cell) | self._no_options | named

    def every_track(self) -> Iterator[tuple[CellRecord, Track]]:
        """Of the estimators and the outcomes, and then of the methods."""
        yield from self._other_tracks()
        yield from self._method_tracks()

    def measured(self, cell: CellRecord, track: Track) -> Iterator[Row]:
        """A row for each measure of a track."""
        design, row = self.design, self.columns(cell, track.label, track.kind)
        if track.kind == "method":
            code = [design.methods[track.label], design.scores.get(track.score or "", {})]
        elif track.kind == "outcome":
            code = [design.outcomes[track.label]]
        else:
            code = [design.computed_losses.get(track.name, {})]
            code.append({"repeatable": track.label not in design.unrepeatable})
        repeatable = self.reader.repeatable_column(cell, code)
        for measure in track.quantity.measures:
            value, se, used = track.quantity.measure(measure)
            found = {"quantity": track.name, "measure": measure, "value": value, "se": se}
            yield row | found | {"reps": track.reps, "failed": track.reps - used, **repeatable}

    @cached_property
    def method_rows(self) -> list[Row]:
        """Of the methods alone."""
        return [row for each in self._method_tracks() for row in self.measured(*each)]

    @cached_property
    def rows(self) -> list[Row]:
        """Of every track."""
        others = [row for each in self._other_tracks() for row in self.measured(*each)]
        return others + self.method_rows

    @cached_property
    def timing_rows(self) -> list[Row]:
        """The seconds of one call of each method, over the calls that did not raise an error."""
        rows = []
        for cell in self.design.cells:
            by_label = {track.label: track.series.loss(SECONDS) for track in self.tracks(cell)}
            for label, seconds in by_label.items():
                known = seconds[~np.isnan(seconds)]
                mean, se = mean_and_error(known)
                median = float(np.median(known)) if len(known) else None
                times = {"seconds": mean, "se": se, "median": median, "reps": len(known)}
                rows.append(self.columns(cell, label) | times)
        return rows

    def paired(
        self,
        pairs: list[tuple[str, str]],
        quantity: str | None = None,
        measure: str | None = None,
        against: Mapping[str, object] | None = None,
    ) -> list[Row]:
        """The paired comparisons of (method, baseline) in each cell. See `Results.compare`."""
        design, rows = self.design, []
        if quantity is not None:
            known = dict.fromkeys(row["quantity"] for row in self.method_rows)
            quantity = choice("quantity", quantity, known)
        if measure is not None:
            measure = choice("measure to compare", measure, [m for m in MEASURES if m != "median"])
        columns = {label: design.method_columns(label) for label in design.methods}
        labels = [both for pair in pairs for both in variant_pairs("method", columns, *pair)]
        others = baseline_cells(design, self.reader.describe, against or {}, design.method_labels)
        for cell in design.cells:
            here = self.tracks(cell)
            for label, baseline in labels:
                tracks = [t for t in here if t.label == label and quantity in (None, t.name)]
                for other in others(cell, baseline) if tracks else ():
                    there = here if other is cell else self.tracks(other)
                    rivals = {t.name: t.quantity for t in there if t.label == baseline}
                    where = {"baseline_cell": other.name} if against else {}
                    row = self.columns(cell, label) | {"baseline": baseline, **where}
                    rows += [row | found for found in _comparisons(tracks, rivals, measure)]
        return rows

    @cached_property
    def ratio_rows(self) -> list[Row]:
        """Each method against the study's first."""
        return self.against_baseline()

    def against_baseline(self, baseline: str | None = None) -> list[Row]:
        """Each method against one of them; by default the first."""
        names = list(dict.fromkeys(method["name"] for method in self.design.methods.values()))
        first = choice("baseline", baseline or names[0], names)
        return self.paired([(name, first) for name in names if name != first])

    def relative_errors(self) -> Iterator[tuple[str, float]]:
        """The cell and the relative error of each measure that `target_se` holds to its target.

        An estimate may be near 0, so the error of its mean is taken relative to its RMSE at least.
        """
        rmse = {_track_of(r): r["value"] for r in self.method_rows if r["measure"] == "rmse"}
        for row in self.method_rows:
            value, used = row["value"], row["reps"] - row["failed"]
            if row["measure"] not in ("mean", "rmse", "coverage", "width") or value == np.inf:
                continue
            if row["measure"] == "mean" and value is not None:
                value = max(abs(value), rmse.get(_track_of(row)) or 0)
            if row["measure"] != "rmse" or (value or 0) > NEGLIGIBLE:
                yield row["cell"], relative_error(value, row["se"], used)

    def _method_tracks(self) -> Iterator[tuple[CellRecord, Track]]:
        """By name, so that the order of no list changes the file."""
        for cell in self.design.cells:
            for track in sorted(self.tracks(cell), key=self._name_of):
                yield cell, track

    def _other_tracks(self) -> Iterator[tuple[CellRecord, Track]]:
        for cell, by_label in self.reader.series():
            for (label, series), loss in product(by_label.items(), self.design.losses):
                yield cell, Track(label, loss, series, loss, kind="estimator")
        for cell, name, shown, key, series in self.reader.outcome_columns():
            yield cell, Track(name, shown, series, key, kind="outcome")

    def _name_of(self, track: Track) -> str:
        return str(self.design.methods[track.label]["name"]).lower()

    @cached_property
    def _no_options(self) -> Row:
        return dict.fromkeys(["method", *self.design.options, *self.design.method_options])


def _without_results(
    label: str, score: str | None, series: Series, others: list[Track]
) -> list[Track]:
    """A method that failed every time has no quantities of its own, so it takes the others'."""
    names = dict.fromkeys(name for other in others for name in other.series.values)
    empty = replace(series, values={name: series.loss(name) for name in names})
    keys = {other.name: other.key for other in others} or {score or ESTIMATE: ALONE}
    return [Track(label, name, empty, key, score) for name, key in keys.items()]


def _comparisons(
    tracks: list[Track], rivals: Mapping[str, Quantity], measure: str | None
) -> Iterator[Row]:
    for track in tracks:
        if rival := rivals.get(track.name):
            shared = [name for name in track.quantity.measures if name in rival.measures]
            chosen = measure or ("rmse" if "rmse" in shared else "mean")
            if chosen in shared:
                named = {"quantity": track.name, "measure": chosen}
                yield named | compared(track.quantity, rival, chosen)


def _track_of(row: Row) -> tuple[object, ...]:
    """What the rows of one track have in common."""
    return tuple(row.values())[: list(row).index("measure")]
