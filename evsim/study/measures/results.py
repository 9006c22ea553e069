"""Summaries of a study, computed from its store alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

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

    Parameters
    ----------
    open_store : callable
        Opens the study's store. Those two functions supply it.

    Attributes
    ----------
    manifest : dict
        The last run's settings, versions, git commit and processor.

    Examples
    --------
    >>> import evsim
    >>> results = evsim.Study(evsim.Logistic(0.5, 2), 50, ["pd", "cfg"], reps=200).run()
    >>> list(results.summary().estimator)
    ['PD', 'CFG']
    >>> bool(results.compare("cfg", "pd").ratio.iloc[0] < 1)
    True
    """

    def __init__(self, open_store: Callable[[], AbstractContextManager[Store]]) -> None:
        with open_store() as store:
            document, self.manifest = store.get("design"), store.get("manifest")
        if document is None:
            raise StoreError("The store is empty: its run stopped at the start. Run it again.")
        self.design = Design.from_json(document)
        self._reader = Reader(self.design, open_store)

    def summary(self) -> pd.DataFrame:
        """The mean losses of the estimators of A, as in summary.csv.

        Returns
        -------
        DataFrame
            A row for each cell and estimator. A study that has only methods gives its
            `performance`.
        """
        if self.design.methods and not self.design.estimators:
            return self.performance()
        return _frame(self.rows)

    def performance(self) -> pd.DataFrame:
        """The measures of all methods, as in performance.csv.

        Estimators of A and outcomes count too.

        Returns
        -------
        DataFrame
            A row for each cell, `method`, `quantity` and `measure`. It has the `value`, its Monte
            Carlo error `se`, and the `reps`, of which some `failed`.
        """
        return _frame(self.measures.rows)

    def timing(self) -> pd.DataFrame:
        """How long the methods took, as in timing.csv.

        Returns
        -------
        DataFrame
            The mean `seconds` of one call, for each cell and method.
        """
        return _frame(self.measures.timing_rows)

    @cached_property
    def measures(self) -> Performance:
        """The same as dictionaries, with the numbers behind them."""
        return Performance(self._reader)

    def outcomes(self) -> pd.DataFrame:
        """The means of the outcomes, as in outcomes.csv.

        Returns
        -------
        DataFrame
            A row for each cell and `outcome`, with its `mean` and `se`.
        """
        return _frame(self.outcome_rows)

    def replications(self) -> pd.DataFrame:
        """Every replication by itself.

        Returns
        -------
        DataFrame
            First a row for each cell, estimator and replication `rep`, with its losses or its
            `error`. Then one for each `outcome`, with its `value`. A `method` has one for each
            `quantity`, with its `seconds`, and its `truth`, `lower` and `upper` if it has those.
        """
        return replications(self.measures)

    def compare(
        self,
        estimator: str,
        baseline: str,
        loss: str = "ise",
        *,
        against: Mapping[str, object] | None = None,
        measure: str | None = None,
    ) -> pd.DataFrame:
        """Two estimators, or two methods, on the same samples of each cell.

        Parameters
        ----------
        estimator, baseline : str
            Their names.
        loss : str
            For methods it names a quantity, and by default all are compared.
        against : dict, optional
            Such as {"sliding": False}. The baseline then comes from the cell that has those
            settings and is otherwise the same, whose name is in `baseline_cell`.
        measure : str, optional
            For methods. By default the RMSE of an estimate that has a truth, and else the mean.

        Returns
        -------
        DataFrame
            `difference` is the mean loss of `estimator` less that of `baseline`, and `ratio` their
            quotient. Each has a standard error, and is over the `reps` in which both succeeded. For
            methods, `left_out` counts those in which only one did.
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
        against: Mapping[str, object] | None = None,
    ) -> list[Row]:
        """`compare` for several pairs of estimators of A at once.

        Parameters
        ----------
        pairs : list of (str, str)
            Each an estimator and its baseline.
        loss, against
            As in `compare`.

        Returns
        -------
        list of dict
        """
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
        """What went wrong in the replications that failed.

        Returns
        -------
        list of dict
            Each different error of each cell and `estimator`, with its count and its first
            replication. Outcomes and methods stand under `estimator` too.
        """
        return failures(self._reader)

    def series(self, *cells: CellRecord) -> Iterator[tuple[CellRecord, dict[str, Series]]]:
        """The stored losses of the estimators of A.

        Parameters
        ----------
        cells : members of `design.cells`
            By default all.

        Returns
        -------
        iterator
            Each cell, with its series by estimator.
        """
        return self._reader.series(*cells)

    def outcome_series(self, cell: CellRecord) -> dict[str, Series]:
        """The stored values of the outcomes.

        Parameters
        ----------
        cell : a member of `design.cells`
            The cell to read.

        Returns
        -------
        dict
            A series for each outcome's function, by name.
        """
        return self._reader.outcome_series(cell)

    def describe(self, cell: CellRecord) -> Row:
        """The columns that tell a cell from the others.

        Parameters
        ----------
        cell : a member of `design.cells`
            The cell to describe.

        Returns
        -------
        dict
        """
        return self._reader.describe(cell)

    def relative_error(self, row: Row) -> float:
        """How precise the means in a row of the summary are.

        Parameters
        ----------
        row : dict
            One of `rows`.

        Returns
        -------
        float
            Their largest relative standard error. A bias may be 0, so its error is taken relative
            to its root mean square.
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
        """How precise the means of each cell are.

        Returns
        -------
        dict
            By cell, the largest relative standard error of any mean loss, outcome or measure.
        """
        worst: dict[str, float] = defaultdict(float)
        errors = [(row["cell"], self.relative_error(row)) for row in self.rows]
        for row in self.outcome_rows:
            successes = row["reps"] - row["failed"]
            errors.append((row["cell"], relative_error(row["mean"], row["se"], successes)))
        for cell, error in [*errors, *self.measures.relative_errors()]:
            worst[cell] = max(worst[cell], error)
        return worst

    def reopened(self, folder: Path) -> Results:
        """The same results, read from their folder once the run has closed its store.

        Parameters
        ----------
        folder : Path
            The run's output.

        Returns
        -------
        Results
        """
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
    """The results of the study that last ran in a folder, finished or not. This runs no code of it.

    Parameters
    ----------
    folder : path
        The study's `output`.

    Returns
    -------
    Results

    Examples
    --------
    >>> import evsim
    >>> _ = evsim.Study(evsim.Logistic(0.5, 2), 50, "cfg", reps=10).run("mine")
    >>> evsim.load_results("mine").rows[0]["reps"]
    10
    """
    return Results(partial(reading, Path(folder).absolute()))


def _frame(rows: list[Row]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame([{k: np.nan if v is None else v for k, v in row.items()} for row in rows])
