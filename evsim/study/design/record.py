"""A design as the store keeps it: plain data, from which summaries and reports follow."""

import json
from dataclasses import dataclass
from typing import Any

from evsim.simplex.rules import Integration
from evsim.study.losses import LOSSES

_RESERVED = {"cell", "model", "n", "m", "integration", "seed", "estimator", "reps", "rep", "failed"}
_RESERVED |= {"bias2", "variance", "error", "baseline", "difference", "ratio", *LOSSES}
_RESERVED |= {loss.column + end for loss in LOSSES.values() for end in ("", "_se")}


def is_plain(value: Any) -> bool:
    """Whether JSON holds `value` as it is."""
    try:
        return bool(json.loads(json.dumps(value)) == value)
    except (TypeError, ValueError):
        return False


@dataclass
class CellRecord:
    """One cell: what it is, how many replications it wants, and where its results are."""

    key: str
    model: str
    parameters: dict[str, Any]
    code: str | None
    dim: int
    n: int
    m: int
    integration: str
    refine: int
    seed: int
    reps: int
    #: The weight of each point of the integration rule.
    weight: float

    @property
    def name(self) -> str:
        """Its short name in summaries, the same in every study that holds it."""
        return "c" + self.key[:10]

    def parameter_columns(self) -> dict[str, Any]:
        """The model's parameters as cells of a table: lists become JSON text."""
        return {
            f"model.{key}" if key in _RESERVED else key: (
                json.dumps(value) if isinstance(value, list) else value
            )
            for key, value in self.parameters.items()
        }

    def setting_columns(self) -> dict[str, Any]:
        """The other factors of the design."""
        rule = str(Integration(self.integration, self.refine))
        return {"dim": self.dim, "n": self.n, "m": self.m, "integration": rule, "seed": self.seed}


@dataclass
class Design:
    """The study that a folder last ran."""

    cells: list[CellRecord]
    #: For each estimator's name, in table order, what identifies its version.
    estimators: dict[str, str]
    losses: list[str]
    solver: str
    #: Whether m is an axis, and not one value or a function of n and the dimension.
    m_is_swept: bool
    target_se: float | None
    #: For replays: the function's name and the options of each user's estimator, if plain data.
    calls: dict[str, Any]

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Design":
        """The inverse of `dataclasses.asdict`."""
        return cls(**{**document, "cells": [CellRecord(**cell) for cell in document["cells"]]})

    def series(self, cell: CellRecord, estimator: str) -> str:
        """The key of one estimator's results in one cell."""
        return f"{cell.key} {self.estimators[estimator]}"
