"""The series of a stored design, and the columns that name them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

from evsim.study.design.record import PERFORMANCE_COLUMNS, CellRecord, Design
from evsim.study.measures.series import Row, Series
from evsim.study.store.database import Store

#: A study of up to so many estimates is read once, and kept.
_MOST_KEPT = 500_000


@dataclass
class Reader:
    """It opens the store for each reading, and of a large study holds one cell at a time."""

    design: Design
    open_store: Callable[[], AbstractContextManager[Store]]
    _kept: dict[str, dict[str, Series]] = field(default_factory=dict, init=False)

    def series(self, *cells: CellRecord) -> Iterator[tuple[CellRecord, dict[str, Series]]]:
        """Each cell, or each of `cells`, with its series by estimator."""
        design = self.design
        with self.open_store() as store:
            for cell in cells or design.cells:
                found = self._kept.get(cell.name) or {
                    label: Series.of_estimator(store, design, cell, label)
                    for label in design.labels(cell)
                }
                if self._is_small and all(each.stored.all() for each in found.values()):
                    self._kept[cell.name] = found
                yield cell, found

    def outcome_series(self, cell: CellRecord) -> dict[str, Series]:
        """One cell's series by the name of the outcome's function."""
        if not (self.design.outcomes and cell.has_outcomes):
            return {}
        keys = {name: self.design.series(cell, None, name) for name in self.design.outcomes}
        with self.open_store() as store:
            return {name: Series.read(store, key, cell.reps) for name, key in keys.items()}

    def method_series(self, cell: CellRecord) -> dict[tuple[str, str | None], Series]:
        """One cell's series by the method's label and the score, which is None for estimates."""
        design = self.design
        names = list(product(design.method_labels(cell), design.scores or [None]))
        if not names:
            return {}
        with self.open_store() as store:
            return {n: Series.read(store, design.method_series(cell, *n), cell.reps) for n in names}

    def describe(self, cell: CellRecord) -> Row:
        """The columns that tell a cell from the others."""
        settings = cell.setting_columns(self.design.observed, self.design.shows_lattice)
        parameters = cell.parameter_columns(self._taken)
        return {
            "cell": cell.name,
            "model": cell.model,
            **self._no_parameters,
            **parameters,
            **settings,
        }

    def outcome_columns(self) -> Iterator[tuple[CellRecord, str, str, str, Series]]:
        """Each outcome's cell, its function's name, the name shown, its key and its series."""
        for cell in self.design.cells:
            by_name = self.outcome_series(cell)
            keys = [(name, key) for name, each in by_name.items() for key in each.values or [""]]
            uses = Counter(key or name for name, key in keys)
            for name, key in keys:
                shown = f"{name}.{key}" if key and uses[key] > 1 else key or name
                yield cell, name, shown, key, by_name[name]

    def repeatable_column(self, cell: CellRecord, records: Iterable[Row]) -> Row:
        """Whether a cell's model and these functions are checked, if some code is not."""
        if not self._has_unchecked:
            return {}
        all_repeat = all(record.get("repeatable", True) for record in records)
        return {"repeatable": cell.repeatable and all_repeat}

    @cached_property
    def _is_small(self) -> bool:
        """A series also holds a sum of errors, which is as large as thousands of estimates."""
        return (
            sum(c.reps + 2000 for c in self.design.cells) * len(self.design.estimators)
            <= _MOST_KEPT
        )

    @cached_property
    def _has_unchecked(self) -> bool:
        return bool(self.design.unchecked)

    @cached_property
    def _taken(self) -> set[str]:
        design = self.design
        columns = ["outcome", "mean", "se", "value"] if design.outcomes else []
        if self._has_unchecked:
            columns.append("repeatable")
        if design.methods:
            columns += [*PERFORMANCE_COLUMNS, *design.method_options]
        return {*design.observed, *design.options, *design.losses, *columns}

    @cached_property
    def _no_parameters(self) -> Row:
        cells = self.design.cells
        keys = [key for cell in cells for key in cell.parameter_columns(self._taken)]
        if "dim" in keys or not all(cell.scenario for cell in cells):
            keys = [*(key for key in keys if key != "dim"), "dim"]
        return dict.fromkeys(keys)
