"""`only`: which combinations of cells, estimators and methods a study keeps."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from evsim.errors import InputError
from evsim.estimators.tail_size import check_k, is_rule
from evsim.study.design.cell import Cell


class Selection:
    """Each wish of `only` names columns of the cell, and perhaps `arm_columns` too.

    Those are `estimator`, `method` and their swept options. They say nothing of an estimator or a
    method that lacks them.
    """

    def __init__(self, only: Sequence[Any] | None, arm_columns: Collection[str]) -> None:
        self.wishes, self.arm_columns = list(only or [{}]), arm_columns
        for wish in self.wishes:
            if not isinstance(wish, Mapping):
                raise InputError(
                    f"{wish!r} of `only` names no column. Write it as {{dim: 2, n: 100}}."
                )

    def granted(self, cell: Cell) -> frozenset[int]:
        """The places of the wishes that a cell meets."""
        if self.wishes == [{}]:
            return frozenset([0])
        subject, sizes = cell.subject, {"n": cell.n, "m": cell.m, "seed": cell.seed}
        columns = {"model": subject.name, "scenario": subject.name, "dim": subject.dim, **sizes}
        columns |= {**asdict(cell.observation), "integration": str(cell.integration)}
        columns = {
            **subject.parameters,
            **columns,
            "dim": subject.parameters.get("dim", subject.dim),
        }
        return frozenset(
            place
            for place, wish in enumerate(self.wishes)
            if all(
                key in self.arm_columns or (key in columns and _is_among(columns[key], wanted))
                for key, wanted in wish.items()
            )
        )

    def keeps(self, places: Collection[int], columns: Mapping[str, object]) -> bool:
        """Whether an estimator or a method with these `columns` meets one of those wishes."""
        return any(
            all(
                _is_among(_plain(columns[key]), _plain(wanted))
                for key, wanted in self.wishes[place].items()
                if key in columns
            )
            for place in places
        )


def _is_among(value: object, wanted: object) -> bool:
    return value == wanted or (isinstance(wanted, list) and value in wanted)


def _plain(value: object) -> object:
    """Names in any letter case, and a rule for k in any spelling."""
    if isinstance(value, list):
        return list(map(_plain, value))
    if is_rule(value):
        return check_k(value)
    return value.lower() if isinstance(value, str) else value
