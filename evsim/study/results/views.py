"""The same tracks in other shapes: summary.csv, outcomes.csv, every replication, the failures."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from evsim._utils.checks import Array
from evsim.study.design.record import ESTIMATOR, METHOD, OUTCOME
from evsim.study.results.measures import bias_and_variance
from evsim.study.results.series import Row, Series
from evsim.study.results.tracks import Reader, Track, failures_of, series_of
from evsim.study.store.segment import SECONDS

if TYPE_CHECKING:
    import pandas as pd


def summary_rows(reader: Reader) -> list[Row]:
    """A row for each estimator, with its losses side by side."""
    rows = []
    for tracks in map(of_losses, reader.by_method(ESTIMATOR)):
        first = tracks[0]
        row = reader.design.columns(first.cell, first.method, ESTIMATOR)
        row |= reader.repeatable_column(*tracks)
        row |= {"reps": first.reps, "failed": len(failures_of(tracks))}
        for track in tracks:
            heading = track.score.heading
            row[heading], row[f"{heading}_se"], _ = track.quantity.measure("mean")
            if track is first:
                row["bias2"], row["variance"] = bias_and_variance(track)
        rows.append(row)
    return rows


def outcome_rows(reader: Reader) -> list[Row]:
    """A row for each quantity. A replication that gave no such number counts as failed."""
    rows = []
    for track in (track for tracks in reader.by_method(OUTCOME) for track in tracks):
        mean, se, used = track.quantity.measure("mean")
        row = _outcome_columns(reader, track) | reader.repeatable_column(track)
        rows.append(row | {"mean": mean, "se": se, "reps": track.reps, "failed": track.reps - used})
    return rows


def of_losses(tracks: Sequence[Track]) -> list[Track]:
    """Those of an estimator that have a column in the summary."""
    return [track for track in tracks if track.score.heading]


def side_by_side(tracks: Sequence[Track]) -> Series:
    """One series with the losses of an estimator, by their names."""
    values = {track.name: track.quantity.values for track in of_losses(tracks)}
    return replace(tracks[0].series, values=values, failures=failures_of(tracks))


def replications(reader: Reader) -> "pd.DataFrame":
    """`Results.replications`."""
    import pandas as pd

    def frame(
        row: Row, track: Track, values: dict[str, Array], failed: dict[int, str]
    ) -> pd.DataFrame:
        reps = np.flatnonzero(track.series.stored)
        errors = pd.array([failed.get(rep) for rep in reps.tolist()], dtype="string")
        stored = {column: each[reps] for column, each in values.items()}
        return pd.DataFrame(row | {"rep": reps, **stored, "error": errors})

    frames = []
    for tracks in (each for view in reader.design.views for each in reader.by_method(view)):
        cell, method = tracks[0].cell, tracks[0].method
        if losses := of_losses(tracks):
            series, row = side_by_side(losses), reader.design.columns(cell, method, ESTIMATOR)
            frames.append(frame(row, tracks[0], series.values, series.failures))
        for track in (track for track in tracks if track not in losses):
            row, values = _outcome_columns(reader, track), {"value": track.quantity.values}
            if track.view == METHOD:
                row = reader.design.columns(cell, method) | track.point | {"quantity": track.name}
                values = _parts(track)
            frames.append(frame(row, track, values, track.series.failures_of(track.key)))
    return pd.concat(frames, ignore_index=True)


def failure_rows(reader: Reader) -> list[Row]:
    """`Results.failures`."""
    rows = []
    for tracks in reader.by_method():
        reasons, label = failures_of(tracks), tracks[0].method.label
        first = {error: rep for rep, error in reversed(reasons.items())}
        for error, count in Counter(reasons.values()).items():
            found = {"estimator": label, "error": error, "failed": count, "rep": first[error]}
            rows.append(reader.design.describe(tracks[0].cell) | found)
    return rows


def warning_rows(reader: Reader) -> list[Row]:
    """`Results.warnings`."""
    rows = []
    for tracks in reader.by_method() if reader.design.codes else ():
        warned, first = defaultdict[str, set[int]](set), tracks[0]
        for series in series_of(tracks):
            for message, reps in series.warnings.items():
                warned[message] |= reps
        for message in sorted(warned):
            found = {"warning": message, "warned": len(warned[message]), "reps": first.reps}
            row = reader.design.columns(first.cell, first.method)
            rows.append(row | found | {"rep": min(warned[message])})
    return rows


def _parts(track: Track) -> dict[str, Array]:
    """The numbers of a method's quantity, by their columns."""
    quantity, columns = track.quantity, {"value": track.quantity.values}
    if quantity.truth is not None:
        columns["truth"] = quantity.truth
    if "width" in quantity.measures:
        columns["lower"], columns["upper"] = quantity.interval()
    if quantity.se is not None:
        columns["se"] = quantity.se
    return columns | {"seconds": track.series.loss(SECONDS)}


def _outcome_columns(reader: Reader, track: Track) -> Row:
    return reader.design.describe(track.cell) | {OUTCOME: track.name}
