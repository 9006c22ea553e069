"""`only`: which combinations of cells and methods a study keeps."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from evsim.errors import InputError
from evsim.estimators.tail_size import check_k, is_rule
from evsim.study.design.cell import Cell
from evsim.study.design.record import MethodRecord


class Selection:
    """Each wish of `only` names columns of the cell, and perhaps `method_columns` too.

    Those are `estimator`, `method` and their swept options. They say nothing of a method that
    lacks them.
    """

    def __init__(self, only: Sequence[Any] | None, method_columns: Collection[str]) -> None:
        self.wishes, self.method_columns = list(only or [{}]), method_columns
        for wish in self.wishes:
            if not isinstance(wish, Mapping):
                raise InputError(
                    f"{wish!r} of `only` names no column. Write it as {{dim: 2, n: 100}}."
                )

    def granted(self, cell: Cell) -> frozenset[int]:
        """The positions of the wishes that a cell meets."""
        if self.wishes == [{}]:
            return frozenset([0])
        mechanism, observed = cell.mechanism, asdict(cell.observation)
        columns = {"dim": mechanism.dim, **mechanism.parameters, **observed}
        columns |= {"model": mechanism.name, "scenario": mechanism.name, "seed": cell.seed}
        columns |= {"n": cell.n, "m": cell.m, "integration": str(cell.integration)}
        return frozenset(
            position
            for position, wish in enumerate(self.wishes)
            if all(
                key in self.method_columns or (key in columns and _is_among(columns[key], wanted))
                for key, wanted in wish.items()
            )
        )

    def keeps(self, positions: Collection[int], method: MethodRecord) -> bool:
        """Whether a method meets one of those wishes."""
        columns = self._columns(method)
        return any(
            all(
                _is_among(_plain(columns[key]), _plain(wanted))
                for key, wanted in self.wishes[position].items()
                if key in columns
            )
            for position in positions
        )

    def check(self, granted: Collection[int], methods: Sequence[MethodRecord]) -> None:
        """Refuse a wish that is not among those `granted` to some cell, or that no method meets."""
        for position, wish in enumerate(self.wishes):
            is_met = position in granted
            for key in set(wish) & set(self.method_columns):
                having = (method for method in methods if key in self._columns(method))
                is_met &= any(self.keeps([position], method) for method in having)
            if not is_met:
                raise InputError(
                    f"No cell matches {wish} of `only`. Give columns and values of the summary."
                )

    def _columns(self, method: MethodRecord) -> dict[str, object]:
        named = {method.view: method.name} if method.view in self.method_columns else {}
        return named | method.setting


def _is_among(value: object, wanted: object) -> bool:
    return value == wanted or (isinstance(wanted, list) and value in wanted)


def _plain(value: object) -> object:
    """Names in any letter case, and a rule for k in any spelling."""
    if isinstance(value, list):
        return list(map(_plain, value))
    if is_rule(value):
        return check_k(value)
    return value.lower() if isinstance(value, str) else value
