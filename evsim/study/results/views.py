"""The same tracks in other shapes: summary.csv, outcomes.csv, every replication, the failures."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from evsim.study.design.record import ESTIMATOR, OUTCOME
from evsim.study.results.measures import bias_and_variance
from evsim.study.results.series import Row, Series
from evsim.study.results.tracks import Reader, Track, failures_of
from evsim.study.store.segment import LOWER, SECONDS, TRUTH, UPPER

if TYPE_CHECKING:
    import pandas as pd


def summary_rows(reader: Reader) -> list[Row]:
    """A row for each estimator, with its losses side by side."""
    rows = []
    for tracks in reader.by_method(ESTIMATOR):
        first = tracks[0]
        row = reader.columns(first, ESTIMATOR) | reader.repeatable_column(*tracks)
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


def side_by_side(tracks: Sequence[Track]) -> Series:
    """One series with the quantities of a method, by their names."""
    values = {track.name: track.quantity.values for track in tracks}
    return replace(tracks[0].series, values=values, failures=failures_of(tracks))


def replications(reader: Reader) -> "pd.DataFrame":
    """`Results.replications`."""
    import pandas as pd

    def frame(
        row: Row, series: Series, keys: dict[str, str], failed: dict[int, str]
    ) -> pd.DataFrame:
        reps = np.flatnonzero(series.stored)
        values = {column: series.loss(key)[reps] for column, key in keys.items()}
        errors = pd.array([failed.get(rep) for rep in reps.tolist()], dtype="string")
        return pd.DataFrame(row | {"rep": reps, **values, "error": errors})

    frames = []
    for tracks in (each for view in reader.design.views for each in reader.by_method(view)):
        view = tracks[0].method.layout
        if not (view.by_measure or view.by_quantity):
            series, row = side_by_side(tracks), reader.columns(tracks[0], view.name)
            frames.append(frame(row, series, {x: x for x in series.values}, series.failures))
            continue
        for track in tracks:
            series, keys = track.series, {"value": track.key}
            row = _outcome_columns(reader, track)
            if view.by_measure:
                row = reader.columns(track) | {"quantity": track.name}
                parts = (x for x in (TRUTH, LOWER, UPPER) if track.key + x in series.values)
                keys |= {part.strip(): track.key + part for part in parts} | {"seconds": SECONDS}
            frames.append(frame(row, series, keys, series.failures_of(track.key)))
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


def _outcome_columns(reader: Reader, track: Track) -> Row:
    return reader.design.describe(track.cell) | {OUTCOME: track.name}
