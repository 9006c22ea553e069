"""A study's stored numbers as measures: a row for each cell, method, quantity and measure."""

from collections.abc import Iterator
from functools import cached_property
from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import choice
from evsim.study.design.record import METHOD, CellRecord, MethodRecord, ScoreRecord
from evsim.study.results.paired import against_baseline
from evsim.study.results.precision import NEGLIGIBLE, relative_error
from evsim.study.results.quantity import REJECTION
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
    point: Row
    measures: list[str]
    #: Whether its standard deviation is better shown as the empirical standard error.
    wants_empirical_se: bool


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
        row = self.design.columns(track.cell, track.method)
        row |= {key: row.get(key) for key in self.indexes} | track.point | {"quantity": track.name}
        repeatable = self.reader.repeatable_column(track)
        for measure, quantity in self.reader.statistics(track, track.measures):
            value, se, used = quantity.measure(measure)
            found: Row = {"measure": measure, **dict.fromkeys(self.of_tests, quantity.significance)}
            found |= {"value": value, "se": se, "reps": track.reps, "failed": track.reps - used}
            yield row | found | repeatable

    @cached_property
    def indexes(self) -> list[str]:
        """The columns of the points of curves."""
        return list(dict.fromkeys(index for mean in self.means for index in mean.point))

    @cached_property
    def of_tests(self) -> list[str]:
        """The column of the significance, if anything has a rejection rate."""
        has_tests = any(REJECTION in mean.measures for mean in self.means)
        return [self.design.significance_column] if has_tests else []

    @cached_property
    def rows(self) -> list[Row]:
        """Of every track, as in performance.csv."""
        return [row for track in self.tracks() for row in self.measured(track)]

    @cached_property
    def method_rows(self) -> list[Row]:
        """Of the tracks that no other file holds."""
        return [row for x in self.tracks() if x.view == METHOD for row in self.measured(x)]

    @cached_property
    def means(self) -> list[Mean]:
        """Of every track."""
        means = []
        for track in self.tracks():
            value, se, used = track.quantity.measure("mean")
            names = track.cell, track.method, track.score, track.name
            truth, has_se = track.quantity.truth, track.quantity.se is not None
            wants = truth is not None and (has_se or np.fmin.reduce(truth) < np.fmax.reduce(truth))
            counts = track.reps, track.reps - used
            means.append(Mean(*names, value, se, *counts, track.point, track.measures, bool(wants)))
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
            rows.append(self.design.columns(track.cell, track.method) | times)
        return rows

    @cached_property
    def ratio_rows(self) -> list[Row]:
        """Each method against the study's first."""
        return self.against_baseline()

    def against_baseline(self, baseline: str | None = None) -> list[Row]:
        """Each method against one of them; by default the first that has the quantity."""
        names = list(dict.fromkeys(method.name for method in self.design.views.get(METHOD, ())))
        chosen = baseline and choice("baseline", baseline, names)
        baselines: dict[str, str] = {}
        means = (mean for mean in self.means if mean.method.view == METHOD)
        for mean in sorted(means, key=lambda mean: names.index(mean.method.name)):
            baselines.setdefault(mean.name, chosen or mean.method.name)
        return against_baseline(self.reader, METHOD, baselines)

    def relative_errors(self) -> Iterator[tuple[str, float]]:
        """The cell and the relative error of each measure that `target_se` holds to its target.

        An estimate may be near 0, so the error of its mean is taken relative to its RMSE at least.
        """
        for track in self.tracks():
            quantity = track.quantity
            rmse = (quantity.measure("rmse").value or 0) if "rmse" in quantity.measures else 0
            held = [REJECTION] if quantity.is_pvalue else ["mean", "rmse", "coverage", "width"]
            for measure, each in self.reader.statistics(track, set(held) & set(quantity.measures)):
                value, se, used = each.measure(measure)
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
