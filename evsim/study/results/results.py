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

from evsim._utils.checks import choice
from evsim.errors import StoreError
from evsim.study.design.record import ESTIMATOR, METHOD, OUTCOME, CellRecord
from evsim.study.results import views
from evsim.study.results.measures import Measures, precision
from evsim.study.results.paired import paired_rows, without
from evsim.study.results.series import Row, Series
from evsim.study.results.tracks import Reader, by_method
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
            design, self.manifest = store.design(), store.get("manifest")
        if design is None:
            raise StoreError("The store is empty: its run stopped at the start. Run it again.")
        self.design = design
        self._reader = Reader(self.design, open_store)

    def summary(self) -> pd.DataFrame:
        """The mean losses of the estimators of A, as in summary.csv.

        Returns
        -------
        DataFrame
            A row for each cell and estimator. A study that has only methods gives its
            `performance`.
        """
        if METHOD in self.design.views and ESTIMATOR not in self.design.views:
            return self.performance()
        return _frame(self.rows)

    def performance(self) -> pd.DataFrame:
        """The measures of all methods, as in performance.csv.

        Estimators of A and outcomes count too.

        Returns
        -------
        DataFrame
            A row for each cell, `method`, `quantity` and `measure`. It has the `value`, its Monte
            Carlo error `se`, and the `reps`, of which some `failed`. A curve has a row for each
            point, in a column named as its index, and a rejection rate for each `significance`.

        Notes
        -----
        The performance measures are those of Morris, White and Crowther (2019). The Monte Carlo
        standard error is the binomial one for a share, Maritz and Jarrett's for the median, and
        otherwise that of the delta method.

        References
        ----------
        - Morris, White and Crowther (2019). Using simulation studies to evaluate statistical
          methods. Statistics in Medicine 38, 2074-2102.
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
    def measures(self) -> Measures:
        """The same as dictionaries, with the numbers behind them."""
        return Measures(self._reader)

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
            `quantity`, with its `seconds`, and any `truth`, `lower`, `upper` and `se`.
        """
        return views.replications(self._reader)

    def compare(
        self,
        estimator: str,
        baseline: str,
        loss: str = "ise",
        *,
        against: Mapping[str, object] | None = None,
        measure: str | None = None,
    ) -> pd.DataFrame:
        r"""Two estimators, or two methods, on the same samples of each cell.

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
            For methods. By default the RMSE of an estimate that has a truth, the rejection rate of
            a test, and else the mean.

        Returns
        -------
        DataFrame
            `difference` is the mean loss of `estimator` less that of `baseline`, and `ratio` their
            quotient. Each has a standard error, and is over the `reps` in which both succeeded. For
            methods, `left_out` counts those in which only one did.

        Notes
        -----
        With the paired values x and y of R replications, the difference has the standard error
        :math:`sd(x - y) / \sqrt R`. That of the ratio r is the delta method's, :math:`sd(x - r y) /
        (\bar y \sqrt R)`.
        """
        methods = self.design.views.get(METHOD, [])
        names = {name.lower() for method in methods for name in (method.name, method.label)}
        if methods and (estimator.lower() in names or ESTIMATOR not in self.design.views):
            is_default = loss == "ise" and loss not in (x.name for x in self.design.scores(METHOD))
            pairs, quantity = [(estimator, baseline)], None if is_default else loss
            return _frame(paired_rows(self._reader, METHOD, pairs, quantity, measure, against))
        choice("measure of an estimator's loss", measure or "mean", ["mean"])
        return _frame(self.paired([(estimator, baseline)], loss, against=against))

    @cached_property
    def rows(self) -> list[Row]:
        """The summary as dictionaries, which spares the command line the import of pandas."""
        return views.summary_rows(self._reader)

    @cached_property
    def outcome_rows(self) -> list[Row]:
        """The outcomes as dictionaries. A replication that gave no such number counts as failed."""
        return views.outcome_rows(self._reader)

    @cached_property
    def nominal_levels(self) -> dict[str, float]:
        """What each built-in outcome should be: the level of an interval or of a test."""
        tracks = self.measures.tracks(OUTCOME)
        return {track.name: track.nominal for track in tracks if track.nominal is not None}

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
        every = set(self.design.views.get(ESTIMATOR, ()))
        is_uneven = any(every - set(self.design.methods_in(cell)) for cell in self.design.cells)
        rows = paired_rows(self._reader, ESTIMATOR, pairs, loss, "mean", against, is_uneven)
        return without(rows, "quantity", "measure", "left_out")

    def failures(self) -> list[Row]:
        """What went wrong in the replications that failed.

        Returns
        -------
        list of dict
            Each different error of each cell and `estimator`, with its count and its first
            replication. Outcomes and methods stand under `estimator` too. A run with
            `retry_failed=True` computes them again.
        """
        return views.failure_rows(self._reader)

    def warnings(self) -> list[Row]:
        """The warnings that your code gave, as in warnings.csv.

        Returns
        -------
        list of dict
            Each different `warning` of each cell and `method`, with the number of replications that
            `warned` so, and the first of those, `rep`.
        """
        return [dict(row) for row in self._warning_rows]

    @cached_property
    def _warning_rows(self) -> list[Row]:
        return views.warning_rows(self._reader)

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
        for cell in cells or self.design.cells:
            groups = by_method(self._reader.tracks(cell, ESTIMATOR, unasked=True))
            yield cell, {tracks[0].method.label: views.side_by_side(tracks) for tracks in groups}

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
        return {track.method.name: track.series for track in self._reader.tracks(cell, OUTCOME)}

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
        return self.design.describe(cell)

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
        used = max(1, row["reps"] - row["failed"])
        return max(
            precision(score, row[score.heading], row[f"{score.heading}_se"], used)
            for score in self.design.scores(ESTIMATOR)
        )

    def relative_errors(self) -> dict[str, float]:
        """How precise the means of each cell are.

        Returns
        -------
        dict
            By cell, the largest relative standard error of any mean loss, outcome or measure.
        """
        worst: dict[str, float] = defaultdict(float)
        for cell, error in self.measures.relative_errors():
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


def load_results(folder: str | PathLike[str]) -> Results:
    """The results of the study that last ran in a folder, finished or not. This runs no code of it.

    Parameters
    ----------
    folder : path
        The study's `output`.

    Returns
    -------
    Results

    Raises
    ------
    StoreError
        If the folder has no store, or one that is damaged or newer.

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
