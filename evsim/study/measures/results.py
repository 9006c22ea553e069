"""Summaries of a study, computed from its store alone."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evsim.checks import choice
from evsim.errors import StoreError
from evsim.study.design.losses import COMPUTED, LOSSES
from evsim.study.design.record import CellRecord, Design
from evsim.study.measures.listings import failures, replications
from evsim.study.measures.pairing import baseline_cells, variant_pairs
from evsim.study.measures.performance import Performance
from evsim.study.measures.precision import NEGLIGIBLE, relative_error
from evsim.study.measures.reader import Reader
from evsim.study.measures.series import Row, Series, mean_and_error, paired
from evsim.study.store.database import Store, reading

if TYPE_CHECKING:
    import pandas as pd


class Results:
    """What a study has stored. `Study.run` and `evsim.load_results` return one.

    Attributes
    ----------
    manifest : dict
        The last run's settings, versions, git commit and processor.
    """

    def __init__(self, open_store: Callable[[], AbstractContextManager[Store]]) -> None:
        with open_store() as store:
            document, self.manifest = store.get("design"), store.get("manifest")
        if document is None:
            raise StoreError("The store is empty: its run stopped at the start. Run it again.")
        self.design = Design.from_json(document)
        self._reader = Reader(self.design, open_store)

    def summary(self) -> "pd.DataFrame":
        """A row for each cell and estimator, as in summary.csv.

        A study that has methods in place of estimators gives its `performance`.
        """
        if self.design.methods and not self.design.estimators:
            return self.performance()
        return _frame(self.rows)

    def performance(self) -> "pd.DataFrame":
        """A row for each cell, `method`, `quantity` and `measure`, as in performance.csv.

        Each has its `value`, its Monte Carlo error `se`, and its `reps`, of which some `failed`.
        Estimators of A and outcomes are methods here too.
        """
        return _frame(self.measures.rows)

    def timing(self) -> "pd.DataFrame":
        """The mean `seconds` of one call of each method in each cell, as in timing.csv."""
        return _frame(self.measures.timing_rows)

    @cached_property
    def measures(self) -> Performance:
        """The same as dictionaries, with the numbers behind them."""
        return Performance(self._reader)

    def outcomes(self) -> "pd.DataFrame":
        """A row for each cell and `outcome`, with its `mean` and `se`, as in outcomes.csv."""
        return _frame(self.outcome_rows)

    def replications(self) -> "pd.DataFrame":
        """A row for each cell, estimator and replication `rep`, with its losses or its `error`.

        After those comes a row for each cell, `outcome` and replication, with its `value`. A
        `method` has one for each `quantity`, also with its `truth`, `lower` and `upper` if it has
        those, and its `seconds`.
        """
        return replications(self.measures)

    def compare(
        self,
        estimator: str,
        baseline: str,
        loss: str = "ise",
        *,
        against: Mapping[str, Any] | None = None,
        measure: str | None = None,
    ) -> "pd.DataFrame":
        """The paired comparison of two estimators, or of two methods, in each cell.

        `difference` is the mean loss of `estimator` minus that of `baseline`, and `ratio` their
        quotient, each with a standard error, over the `reps` in which both succeeded.

        `against`, such as {"sliding": False}, takes the baseline from the cell that has those
        settings and is otherwise the same. Its name is in `baseline_cell`.

        For methods, `loss` names a quantity, and by default all are compared. The `measure` is by
        default the RMSE of an estimate that has a truth, and else the mean. `left_out` counts the
        replications in which only one of the two succeeded.
        """
        methods = self.design.methods
        names = {name.lower() for label in methods for name in (label, methods[label]["name"])}
        if methods and (estimator.lower() in names or not self.design.estimators):
            quantity = None if loss == "ise" and loss not in self.design.scores else loss
            return _frame(self.measures.paired([(estimator, baseline)], quantity, measure, against))
        choice("measure of an estimator's loss", measure or "mean", ["mean"])
        return _frame(self.paired([(estimator, baseline)], loss, against=against))

    @cached_property
    def rows(self) -> list[Row]:
        """The summary as dictionaries, which spares the command line the import of pandas."""
        return [row | self._statistics(cell, series) for cell, row, series in self._estimators()]

    @cached_property
    def outcome_rows(self) -> list[Row]:
        """The outcomes as dictionaries. A replication that gave no such number counts as failed."""
        rows = []
        for row, series, _, key in self._outcomes():
            mean, error = mean_and_error(series.loss(key))
            counts = {"reps": int(series.stored.sum()), "failed": len(series.failures_of(key))}
            rows.append(row | {"mean": mean, "se": error, **counts})
        return rows

    @cached_property
    def nominal_levels(self) -> dict[str, float]:
        """What each built-in outcome should be: the level of an interval or of a test."""
        return {
            row["outcome"]: level
            for row, _, name, key in self._outcomes()
            for start, level in self.design.outcomes[name]["nominal"].items()
            if key.startswith(start)
        }

    def paired(
        self,
        pairs: list[tuple[str, str]],
        loss: str = "ise",
        *,
        against: Mapping[str, Any] | None = None,
    ) -> list[Row]:
        """`compare` as dictionaries, for several pairs (estimator, baseline) at once."""
        stored = [name for name in LOSSES if name not in COMPUTED]
        loss = choice("loss", loss, dict.fromkeys([*stored, *self.design.losses]))
        columns = {label: self.design.estimator_columns(label) for label in self.design.estimators}
        labels = [both for pair in pairs for both in variant_pairs("estimator", columns, *pair)]
        others = baseline_cells(self.design, self.describe, against or {}, self.design.labels)
        rows = []
        names_cells = against or any(cell.estimators is not None for cell in self.design.cells)
        for cell, series in self.series():
            for a, b in labels:
                for other in others(cell, b) if a in series else ():
                    baseline = series if other is cell else list(self.series(other))[-1][1]
                    row = (
                        self.describe(cell)
                        | self.design.estimator_columns(a, cell.n)
                        | {"baseline": b}
                    )
                    if names_cells:
                        row["baseline_cell"] = other.name
                    rows.append(row | paired(series[a].loss(loss), baseline[b].loss(loss)))
        return rows

    def failures(self) -> list[Row]:
        """Each different error of each cell and estimator, with its count and first replication.

        An outcome's and a method's stand under their names in `estimator`.
        """
        return failures(self._reader)

    def series(self, *cells: CellRecord) -> Iterator[tuple[CellRecord, dict[str, Series]]]:
        """Each cell, or each of `cells`, with its series by estimator, read one cell at a time."""
        return self._reader.series(*cells)

    def outcome_series(self, cell: CellRecord) -> dict[str, Series]:
        """One cell's series by the name of the outcome's function."""
        return self._reader.outcome_series(cell)

    def describe(self, cell: CellRecord) -> Row:
        """The columns that tell a cell from the others."""
        return self._reader.describe(cell)

    def relative_error(self, row: Row) -> float:
        """The largest relative standard error among the means in a row of the summary.

        A bias may be 0, so its error is taken relative to its root mean square.
        """
        errors = []
        for name in self.design.losses:
            column = self.design.loss(name).column
            if self.design.computed_losses.get(name, {}).get("is_own"):
                successes = max(1, row["reps"] - row["failed"])
                errors.append(relative_error(row[column], row[f"{column}_se"], successes))
                continue
            size, error = abs(row[column] or 0), row[f"{column}_se"] or 0
            if name == "coefficient_bias":
                size = float(np.hypot(size, error * np.sqrt(row["reps"])))
            errors.append(error / size if size > NEGLIGIBLE else 0.0)
        return max(errors)

    def relative_errors(self) -> dict[str, float]:
        """By cell, the largest relative standard error of any mean loss, outcome or measure."""
        worst: dict[str, float] = defaultdict(float)
        errors = [(row["cell"], self.relative_error(row)) for row in self.rows]
        for row in self.outcome_rows:
            successes = row["reps"] - row["failed"]
            errors.append((row["cell"], relative_error(row["mean"], row["se"], successes)))
        for cell, error in [*errors, *self.measures.relative_errors()]:
            worst[cell] = max(worst[cell], error)
        return worst

    def reopened(self, folder: Path) -> "Results":
        """The same results, read from `folder` once the run has closed its store."""
        self._reader.open_store = partial(reading, folder.absolute())
        return self

    def _repr_html_(self) -> str:
        frames = [
            _frame(rows)
            for rows in (self.rows, self.outcome_rows, self.measures.method_rows)
            if rows
        ]
        return "\n".join(frame.to_html(index=False, max_rows=60, na_rep="") for frame in frames)

    def _estimators(self) -> Iterator[tuple[CellRecord, Row, Series]]:
        for cell, by_label in self.series():
            for label, series in by_label.items():
                row = self.describe(cell) | self.design.estimator_columns(label, cell.n)
                own = {"repeatable": label not in self.design.unrepeatable}
                records = [own, *self.design.computed_losses.values()]
                yield cell, row | self._reader.repeatable_column(cell, records), series

    def _outcomes(self) -> Iterator[tuple[Row, Series, str, str]]:
        """The columns, the series, the function's name and the key of each outcome in each cell."""
        for cell, name, shown, key, series in self._reader.outcome_columns():
            repeatable = self._reader.repeatable_column(cell, [self.design.outcomes[name]])
            yield self.describe(cell) | {"outcome": shown, **repeatable}, series, name, key

    def _statistics(self, cell: CellRecord, series: Series) -> Row:
        row: Row = {"reps": int(series.stored.sum()), "failed": len(series.failures)}
        for loss in self.design.losses:
            column = self.design.loss(loss).column
            row[column], row[f"{column}_se"] = mean_and_error(series.loss(loss))
            if loss == "ise":
                row["bias2"] = row["variance"] = None
        if successes := int(np.isfinite(series.loss("ise")).sum()):
            row["bias2"] = float(cell.weight * np.square(series.error_sum / successes).sum())
            row["variance"] = max(0.0, row["mise"] - row["bias2"])
        return row


def load_results(folder: str | PathLike[str]) -> Results:
    """The results of the study that last ran in `folder`, finished or not. Runs no code of it."""
    return Results(partial(reading, Path(folder).absolute()))


def _frame(rows: list[Row]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([{k: np.nan if v is None else v for k, v in row.items()} for row in rows])
