"""Summaries of a study, computed from its store alone."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evsim.checks import choice
from evsim.errors import StoreError
from evsim.study.design.record import CellRecord, Design
from evsim.study.losses import COMPUTED, LOSSES
from evsim.study.pairing import baseline_cells, variant_pairs
from evsim.study.series import Row, Series, mean_and_error, paired
from evsim.study.store import Store, reading

if TYPE_CHECKING:
    import pandas as pd

#: A mean below this is rounding error, whose relative error means nothing.
_NEGLIGIBLE = 1e-14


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

    def outcomes(self) -> "pd.DataFrame":
        """A row for each cell and `outcome`, with its `mean` and `se`, as in outcomes.csv."""
        return _frame(self.outcome_rows)

    def replications(self) -> "pd.DataFrame":
        """A row for each cell, estimator and replication `rep`, with its losses or its `error`.

        After those comes a row for each cell, `outcome` and replication, with its `value`.
        """
        import pandas as pd

        def frame(row: Row, series: Series, names: Mapping[str, str]) -> pd.DataFrame:
            reps = np.flatnonzero(series.stored)
            values = {column: series.loss(name)[reps] for column, name in names.items()}
            errors = pd.array([series.failures.get(rep) for rep in reps.tolist()], dtype="string")
            return pd.DataFrame(row | {"rep": reps, **values, "error": errors})

        losses = {loss: loss for loss in self.design.losses}
        frames = [frame(row, series, losses) for _, row, series in self._estimators()]
        frames += [frame(row, series, {"value": key}) for row, series, _, key in self._outcomes()]
        return pd.concat(frames, ignore_index=True)

    def compare(
        self,
        estimator: str,
        baseline: str,
        loss: str = "ise",
        *,
        against: Mapping[str, Any] | None = None,
    ) -> "pd.DataFrame":
        """The paired comparison of two estimators in each cell.

        `difference` is the mean loss of `estimator` minus that of `baseline`, and `ratio` their
        quotient, each with a standard error, over the `reps` in which both succeeded.

        `against`, such as {"sliding": False}, takes the baseline from the cell that has those
        settings and is otherwise the same. Its name is in `baseline_cell`.
        """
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
            (mean, error), reps = mean_and_error(series.loss(key)), int(series.stored.sum())
            failed = int(np.isnan(series.loss(key)[series.stored]).sum())
            rows.append(row | {"mean": mean, "se": error, "reps": reps, "failed": failed})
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
        labels = [(a, b) for pair in pairs for a, b in variant_pairs(self.design, *pair)]
        others, rows = baseline_cells(self.design, self.describe, against or {}), []
        names_cells = against or any(cell.estimators is not None for cell in self.design.cells)
        for cell, series in self.series():
            for a, b in labels:
                for other in others(cell, b) if a in series else ():
                    baseline = series if other is cell else list(self.series(other))[-1][1]
                    row = self.describe(cell) | self.design.estimator_columns(a) | {"baseline": b}
                    if names_cells:
                        row["baseline_cell"] = other.name
                    rows.append(row | paired(series[a].loss(loss), baseline[b].loss(loss)))
        return rows

    def failures(self) -> list[Row]:
        """Each different error of each cell and estimator, with its count and first replication.

        An outcome's stands under its name in `estimator`.
        """
        named = [
            (self.describe(c), *each)
            for c, by in self.series()
            for each in by.items()
            if each[1].failures
        ]
        outcomes = {(row["cell"], name): (row, name, s) for row, s, name, _ in self._outcomes()}
        rows = []
        for row, name, series in [*named, *outcomes.values()]:
            first = {error: rep for rep, error in reversed(series.failures.items())}
            cell = {key: value for key, value in row.items() if key != "outcome"}
            rows += [
                cell | {"estimator": name, "error": error, "failed": count, "rep": first[error]}
                for error, count in Counter(series.failures.values()).items()
            ]
        return rows

    def series(self, *cells: CellRecord) -> Iterator[tuple[CellRecord, dict[str, Series]]]:
        """Each cell, or each of `cells`, with its series by estimator, read one cell at a time."""
        design = self.design
        with self._open_store() as store:
            for cell in cells or design.cells:
                labels = design.labels(cell)
                yield (
                    cell,
                    {name: Series.of_estimator(store, design, cell, name) for name in labels},
                )

    def outcome_series(self, cell: CellRecord) -> dict[str, Series]:
        """One cell's series by the name of the outcome's function."""
        names = self.design.outcomes if cell.has_outcomes else ()
        with self._open_store() as store:
            return {
                n: Series.read(store, self.design.series(cell, None, n), cell.reps) for n in names
            }

    def describe(self, cell: CellRecord) -> Row:
        """The columns that tell a cell from the others."""
        parameters = self._no_parameters | cell.parameter_columns(self._taken)
        settings = cell.setting_columns(self.design.observed)
        return {"cell": cell.name, "model": cell.model, **parameters, **settings}

    def relative_error(self, row: Row) -> float:
        """The largest relative standard error among the means in a row of the summary.

        A bias may be 0, so its error is taken relative to its root mean square.
        """
        errors = []
        for name in self.design.losses:
            column = self.design.loss(name).column
            size, error = abs(row[column] or 0), row[f"{column}_se"] or 0
            if name == "coefficient_bias":
                size = float(np.hypot(size, error * np.sqrt(row["reps"])))
            errors.append(error / size if size > _NEGLIGIBLE else 0.0)
        return max(errors)

    def relative_errors(self) -> dict[str, float]:
        """By cell, the largest relative standard error of any mean loss or outcome."""
        worst: dict[str, float] = defaultdict(float)
        errors = [(row["cell"], self.relative_error(row)) for row in self.rows]
        measured = (row for row in self.outcome_rows if abs(row["mean"] or 0) > _NEGLIGIBLE)
        errors += [(row["cell"], (row["se"] or 0) / abs(row["mean"])) for row in measured]
        for cell, error in errors:
            worst[cell] = max(worst[cell], error)
        return worst

    def reopened(self, folder: Path) -> "Results":
        """The same results, read from `folder` once the run has closed its store."""
        self._open_store = partial(reading, folder.absolute())
        return self

    def _repr_html_(self) -> str:
        frames = [_frame(rows) for rows in (self.rows, self.outcome_rows) if rows]
        return "\n".join(frame.to_html(index=False, max_rows=60, na_rep="") for frame in frames)

    def _estimators(self) -> Iterator[tuple[CellRecord, Row, Series]]:
        for cell, by_label in self.series():
            for label, series in by_label.items():
                yield cell, self.describe(cell) | self.design.estimator_columns(label), series

    def _outcomes(self) -> Iterator[tuple[Row, Series, str, str]]:
        """The columns, the series, the function's name and the key of each outcome in each cell."""
        for cell in self.design.cells if self.design.outcomes else ():
            by_name = self.outcome_series(cell)
            keys = [(name, key) for name, each in by_name.items() for key in each.values or [""]]
            uses = Counter(key or name for name, key in keys)
            for name, key in keys:
                shown = f"{name}.{key}" if key and uses[key] > 1 else key or name
                yield self.describe(cell) | {"outcome": shown}, by_name[name], name, key

    @cached_property
    def _taken(self) -> set[str]:
        design = self.design
        columns = ["outcome", "mean", "se", "value"] * bool(self.design.outcomes)
        return {*design.observed, *design.options, *design.losses, *columns}

    @cached_property
    def _no_parameters(self) -> Row:
        cells = self.design.cells
        return {key: None for cell in cells for key in cell.parameter_columns(self._taken)}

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
