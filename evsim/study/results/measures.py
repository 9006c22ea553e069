"""A study's stored numbers as measures: a row for each cell, method, quantity and measure."""

from collections.abc import Iterator
from functools import cached_property
from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np

from evsim.study.design.record import METHOD, CellRecord, MethodRecord, ScoreRecord
from evsim.study.results.paired import against_baseline
from evsim.study.results.precision import NEGLIGIBLE, relative_error
from evsim.study.results.series import Row, mean_and_error
from evsim.study.results.tracks import Reader, Track
from evsim.study.store.segment import SECONDS


class Mean(NamedTuple):
    """What remains of a track without its replications."""

    cell: CellRecord
    method: MethodRecord
    score: ScoreRecord
    name: str
    value: float | None
    se: float | None
    reps: int
    failed: int


class Measures:
    """The measures of a stored study."""

    def __init__(self, reader: Reader) -> None:
        self.reader, self.design = reader, reader.design

    def tracks(self, view: str | None = None) -> Iterator[Track]:
        """View by view, and within a cell in an order that follows no list of the config."""
        for each in (each for each in self.design.views if view in (None, each)):
            for cell in self.design.cells:
                yield from sorted(self.reader.tracks(cell, each), key=lambda t: t.method.sort_key)

    def measured(self, track: Track) -> Iterator[Row]:
        """A row for each measure of a track."""
        row, repeatable = self.reader.columns(track), self.reader.repeatable_column(track)
        for measure in track.quantity.measures:
            value, se, used = track.quantity.measure(measure)
            found = {"quantity": track.name, "measure": measure, "value": value, "se": se}
            yield row | found | {"reps": track.reps, "failed": track.reps - used, **repeatable}

    @cached_property
    def rows(self) -> list[Row]:
        """Of every track, as in performance.csv."""
        return [row for track in self.tracks() for row in self.measured(track)]

    @cached_property
    def method_rows(self) -> list[Row]:
        """Of the view `METHOD` alone."""
        return [row for track in self.tracks(METHOD) for row in self.measured(track)]

    @cached_property
    def means(self) -> list[Mean]:
        """Of every track."""
        means = []
        for track in self.tracks():
            value, se, used = track.quantity.measure("mean")
            names = track.cell, track.method, track.score, track.name
            means.append(Mean(*names, value, se, track.reps, track.reps - used))
        return means

    @cached_property
    def timing_rows(self) -> list[Row]:
        """The seconds of one call of each method, over the calls that did not raise an error."""
        rows = []
        for *_, track in self.reader.by_method(METHOD):
            seconds = track.series.loss(SECONDS)
            known = seconds[~np.isnan(seconds)]
            mean, se = mean_and_error(known)
            median = float(np.median(known)) if len(known) else None
            times = {"seconds": mean, "se": se, "median": median, "reps": len(known)}
            rows.append(self.reader.columns(track) | times)
        return rows

    @cached_property
    def ratio_rows(self) -> list[Row]:
        """Each method against the study's first."""
        return self.against_baseline()

    def against_baseline(self, baseline: str | None = None) -> list[Row]:
        """Each method against one of them; by default the first."""
        return against_baseline(self.reader, METHOD, baseline)

    def relative_errors(self) -> Iterator[tuple[str, float]]:
        """The cell and the relative error of each measure that `target_se` holds to its target.

        An estimate may be near 0, so the error of its mean is taken relative to its RMSE at least.
        """
        for track in self.tracks():
            quantity = track.quantity
            rmse = (quantity.measure("rmse").value or 0) if "rmse" in quantity.measures else 0
            for measure in {"mean", "rmse", "coverage", "width"} & set(quantity.measures):
                value, se, used = quantity.measure(measure)
                if measure == "mean" and value is not None:
                    value = max(abs(value), rmse)
                if value != inf and (measure != "rmse" or rmse > NEGLIGIBLE):
                    yield track.cell.name, precision(track.score, value, se, used)


def precision(score: ScoreRecord, mean: float | None, se: float | None, used: int) -> float:
    """The relative error of a score's mean.

    A distance from the truth may be exactly 0. So may a bias, whose error is therefore taken
    relative to its root mean square.
    """
    if not score.is_error:
        return relative_error(mean, se, used)
    size = hypot(mean or 0, (se or 0) * sqrt(used) if score.signed else 0)
    return (se or 0) / size if size > NEGLIGIBLE else 0.0


def bias_and_variance(track: Track) -> tuple[float | None, float | None]:
    """The two parts of a mean integrated squared error."""
    mise, _, used = track.quantity.measure("mean")
    if mise is None:
        return None, None
    bias2 = float(track.cell.weight * np.square(track.series.error_sum / used).sum())
    return bias2, max(0.0, mise - bias2)
