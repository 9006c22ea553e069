"""Summaries of a study, computed from its store alone."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evsim.checks import Array, choice
from evsim.errors import StoreError
from evsim.study.design.record import CellRecord, Design
from evsim.study.losses import LOSSES
from evsim.study.store import Store, reading

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
#: A mean loss below this is rounding error, whose relative error means nothing.
_NEGLIGIBLE_LOSS = 1e-14


@dataclass
class Series:
    """One estimator's stored replications in one cell."""

    losses: Array  # a row for each replication of the design; NaN if it failed or is not stored
    stored: np.ndarray
    error_sum: Array | float
    failures: dict[int, str]

    @classmethod
    def read(cls, store: Store, key: str, reps: int) -> "Series":
        """The first `reps` replications, as far as they are stored."""
        series = cls(np.full((reps, len(LOSSES)), np.nan), np.zeros(reps, dtype=bool), 0.0, {})
        for segment in store.segments(key, reps):
            series.losses[segment.start : segment.stop] = segment.losses
            series.stored[segment.start : segment.stop] = True
            series.error_sum = series.error_sum + segment.error_sum
            series.failures |= segment.failures
        return series

    def loss(self, name: str) -> Array:
        """One loss of every replication."""
        return self.losses[:, list(LOSSES).index(name)]


def mean_and_error(values: Array) -> tuple[float | None, float | None]:
    """The mean of what is not NaN and its standard error; None where there are too few values."""
    kept = values[~np.isnan(values)]
    mean = float(kept.mean()) if len(kept) else None
    return mean, float(kept.std(ddof=1) / np.sqrt(len(kept))) if len(kept) > 1 else None


class Results:
    """What a study has stored. `Study.run` and `evsim.load_results` return one.

    Attributes
    ----------
    manifest : dict
        The last run's settings, versions, git commit and processor.
    """

    def __init__(self, open_store: Callable[[], AbstractContextManager[Store]]) -> None:
        self._open_store = open_store
        with open_store() as store:
            document, self.manifest = store.get("design"), store.get("manifest")
        if document is None:
            raise StoreError("The store is empty: its run stopped at the start. Run it again.")
        self.design = Design.from_json(document)

    def summary(self) -> "pd.DataFrame":
        """A row for each cell and estimator, as in summary.csv."""
        return _frame(self.rows)

    def replications(self) -> "pd.DataFrame":
        """A row for each cell, estimator and replication `rep`, with its losses or its `error`."""
        import pandas as pd

        frames = []
        for cell, by_name in self.series():
            for name, series in by_name.items():
                reps = np.flatnonzero(series.stored)
                losses = {loss: series.loss(loss)[reps] for loss in self.design.losses}
                errors = pd.array(
                    [series.failures.get(rep) for rep in reps.tolist()], dtype="string"
                )
                columns = {"estimator": name, "rep": reps, **losses, "error": errors}
                frames.append(pd.DataFrame(self.describe(cell) | columns))
        return pd.concat(frames, ignore_index=True)

    def compare(self, estimator: str, baseline: str, loss: str = "ise") -> "pd.DataFrame":
        """The paired comparison of two estimators in each cell.

        `difference` is the mean loss of `estimator` minus that of `baseline`, and `ratio` their
        quotient, each with a standard error, over the `reps` in which both succeeded.
        """
        return _frame(self.paired([(estimator, baseline)], loss))

    @cached_property
    def rows(self) -> list[Row]:
        """The summary as dictionaries, which spares the command line the import of pandas."""
        return [
            self.describe(cell) | {"estimator": name} | self._statistics(cell, series)
            for cell, by_name in self.series()
            for name, series in by_name.items()
        ]

    def paired(self, pairs: list[tuple[str, str]], loss: str = "ise") -> list[Row]:
        """`compare` as dictionaries, for several pairs (estimator, baseline) at once."""
        loss, known = choice("loss", loss, LOSSES), self.design.estimators
        names = [[choice("estimator", name, known) for name in pair] for pair in pairs]
        return [
            self.describe(cell)
            | {"estimator": a, "baseline": b}
            | _paired(series[a].loss(loss), series[b].loss(loss))
            for cell, series in self.series()
            for a, b in names
        ]

    def failures(self) -> list[Row]:
        """Each different error of each cell and estimator, with its count and first replication."""
        rows = []
        for cell, by_name in self.series():
            for name, series in by_name.items():
                first = {error: rep for rep, error in reversed(series.failures.items())}
                rows += [
                    self.describe(cell)
                    | {"estimator": name, "error": error, "failed": count, "rep": first[error]}
                    for error, count in Counter(series.failures.values()).items()
                ]
        return rows

    def series(self, *cells: CellRecord) -> Iterator[tuple[CellRecord, dict[str, Series]]]:
        """Each cell, or each of `cells`, with its series by estimator, read one cell at a time."""
        with self._open_store() as store:
            for cell in cells or self.design.cells:
                keys = {name: self.design.series(cell, name) for name in self.design.estimators}
                yield cell, {name: Series.read(store, key, cell.reps) for name, key in keys.items()}

    def describe(self, cell: CellRecord) -> Row:
        """The columns that tell a cell from the others."""
        parameters = self._no_parameters | cell.parameter_columns()
        return {"cell": cell.name, "model": cell.model, **parameters, **cell.setting_columns()}

    def relative_error(self, row: Row) -> float:
        """The largest relative standard error among the mean losses in a row of the summary."""
        columns = (LOSSES[loss].column for loss in self.design.losses)
        errors = [
            (row[f"{c}_se"] or 0) / row[c] for c in columns if (row[c] or 0) > _NEGLIGIBLE_LOSS
        ]
        return max(errors, default=0.0)

    def reopened(self, folder: Path) -> "Results":
        """The same results, read from `folder` once the run has closed its store."""
        self._open_store = partial(reading, folder.absolute())
        return self

    @cached_property
    def _no_parameters(self) -> Row:
        return {key: None for cell in self.design.cells for key in cell.parameter_columns()}

    def _statistics(self, cell: CellRecord, series: Series) -> Row:
        reps, failed = int(series.stored.sum()), len(series.failures)
        row: Row = {"reps": reps, "failed": failed}
        for loss in self.design.losses:
            column = LOSSES[loss].column
            row[column], row[f"{column}_se"] = mean_and_error(series.loss(loss))
            if loss == "ise":
                row["bias2"] = row["variance"] = None
        if reps > failed:
            row["bias2"] = float(cell.weight * np.square(series.error_sum / (reps - failed)).sum())
            row["variance"] = max(0.0, row["mise"] - row["bias2"])
        return row


def load_results(folder: str | PathLike[str]) -> Results:
    """The results of the study that last ran in `folder`, finished or not. Runs no code of it."""
    return Results(partial(reading, Path(folder).absolute()))


def _paired(losses: Array, baseline: Array) -> Row:
    both = ~np.isnan(losses + baseline)
    losses, baseline = losses[both], baseline[both]
    difference, difference_se = mean_and_error(losses - baseline)
    ratio = ratio_se = None
    if baseline.sum() > 0:
        ratio = float(losses.sum() / baseline.sum())
        _, ratio_se = mean_and_error((losses - ratio * baseline) / baseline.mean())
    differences = {"difference": difference, "difference_se": difference_se}
    return {"reps": len(losses), **differences, "ratio": ratio, "ratio_se": ratio_se}


def _frame(rows: list[Row]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([{k: np.nan if v is None else v for k, v in row.items()} for row in rows])
