"""A study's results one by one: every replication, and every kind of failure."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from evsim.study.design.record import CellRecord
from evsim.study.measures.performance import Performance
from evsim.study.measures.reader import Reader
from evsim.study.measures.series import Row, Series
from evsim.study.store.segment import LOWER, SECONDS, TRUTH, UPPER

if TYPE_CHECKING:
    import pandas as pd


def replications(measures: Performance) -> "pd.DataFrame":
    """`Results.replications`."""
    import pandas as pd

    def frame(
        row: Row, series: Series, names: Mapping[str, str], failed: Mapping[int, str]
    ) -> pd.DataFrame:
        reps = np.flatnonzero(series.stored)
        values = {column: series.loss(name)[reps] for column, name in names.items()}
        errors = pd.array([failed.get(rep) for rep in reps.tolist()], dtype="string")
        return pd.DataFrame(row | {"rep": reps, **values, "error": errors})

    reader, design, frames = measures.reader, measures.design, []
    losses = {loss: loss for loss in design.losses}
    for cell, by_label in reader.series():
        for label, series in by_label.items():
            row = reader.describe(cell) | design.estimator_columns(label, cell.n)
            frames.append(frame(row, series, losses, series.failures))
    for cell, _, shown, key, series in reader.outcome_columns():
        row = reader.describe(cell) | {"outcome": shown}
        frames.append(frame(row, series, {"value": key}, series.failures_of(key)))
    for cell in design.cells:
        for track in measures.tracks(cell):
            row = measures.columns(cell, track.label) | {"quantity": track.name}
            series, names = track.series, {"value": track.key}
            for part in (TRUTH, LOWER, UPPER):
                if track.key + part in series.values:
                    names[part.strip()] = track.key + part
            names["seconds"] = SECONDS
            frames.append(frame(row, series, names, series.failures_of(track.key)))
    return pd.concat(frames, ignore_index=True)


def failures(reader: Reader) -> list[Row]:
    """`Results.failures`."""
    rows = []
    for cell, name, reasons in _reasons(reader):
        first = {error: rep for rep, error in sorted(reasons.items(), reverse=True)}
        for error, count in Counter(reasons[rep] for rep in sorted(reasons)).items():
            found = {"estimator": name, "error": error, "failed": count, "rep": first[error]}
            rows.append(reader.describe(cell) | found)
    return rows


def _reasons(reader: Reader) -> Iterator[tuple[CellRecord, str, dict[int, str]]]:
    """For each estimator, outcome and method of each cell, why its replications failed."""
    for cell, by_label in reader.series():
        yield from ((cell, label, series.failures) for label, series in by_label.items())
    for cell in reader.design.cells:
        named = list(reader.outcome_series(cell).items())
        named += [(label, series) for (label, _), series in reader.method_series(cell).items()]
        reasons: dict[str, dict[int, str]] = defaultdict(dict)
        for name, series in named:
            for key in series.returned:
                reasons[name] |= series.failures_of(key)
            reasons[name] |= series.failures
        yield from ((cell, name, each) for name, each in reasons.items())
