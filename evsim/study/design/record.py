"""A design as the store keeps it: plain data, from which summaries and reports follow.

A field that an earlier version of the store lacks has the default that describes such a study.
"""

import json
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from evsim.estimators.tail_size import is_rule, k_for
from evsim.simplex.rules import Integration
from evsim.study.design.losses import LOSSES, STORED, Loss
from evsim.study.design.observation import Observation

RESERVED_COLUMNS = {"cell", "model", "n", "m", "integration", "seed", "estimator", "reps", "rep"}
RESERVED_COLUMNS |= {"failed", "bias2", "variance", "error", "baseline", "difference", "ratio"}
RESERVED_COLUMNS |= {LOSSES[loss].column + end for loss in STORED for end in ("", "_se")}
RESERVED_COLUMNS |= set(STORED)
PERFORMANCE_COLUMNS = {"method", "quantity", "measure", "value", "se", "seconds", "median"}
#: How the version of a user's estimator or score begins, and how it did in releases 0.1 and 0.2.
OWN, FORMERLY_OWN = "own: ", ("code ", "source ")


def is_own_version(version: str) -> bool:
    """Whether a version in a stored design is of the user's code."""
    return version.startswith((OWN, *FORMERLY_OWN))


def cell_name(key: str) -> str:
    """The short form of a cell's key."""
    return "c" + key[:10]


def is_plain(value: object) -> bool:
    """Whether JSON holds `value` as it is."""
    try:
        return bool(json.loads(json.dumps(value)) == value)
    except (TypeError, ValueError):
        return False


@dataclass(kw_only=True)
class CellRecord:
    """One cell: what it is, how many replications it wants, and where its results are."""

    key: str
    model: str
    parameters: dict[str, object]
    code: str | None
    dim: int
    n: int
    m: int | str
    integration: str
    refine: int
    seed: int
    reps: int
    #: The weight of each point of the integration rule.
    weight: float
    #: The settings of `Observation` that are not at their defaults.
    observation: dict[str, Any] = field(default_factory=dict)
    #: The labels of its estimators, if those are not all of the design's.
    estimators: list[str] | None = None
    has_outcomes: bool = True
    #: Whether its samples were drawn as one and cut up.
    bulk: bool = True
    #: False if its model is declared not to repeat itself.
    repeatable: bool = True
    #: The labels of its methods, if those are not all of the design's.
    methods: list[str] | None = None
    #: For replays of a scenario, whose `dim` is 0: its `function`, and its `options` if plain.
    scenario: dict[str, Any] | None = None
    #: True if the study gave no `ties`.
    ties_by_method: bool = False
    #: By the label of an estimator or an outcome, more that decides its values in this cell.
    revisions: dict[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Its short name in summaries, the same in every study that holds it."""
        return cell_name(self.key)

    def parameter_columns(self, taken: Collection[str] = ()) -> dict[str, Any]:
        """The model's parameters as cells of a table: lists become JSON text."""
        return {
            f"model.{key}" if key in RESERVED_COLUMNS or key in taken else key: (
                json.dumps(value) if isinstance(value, list) else value
            )
            for key, value in self.parameters.items()
        }

    def setting_columns(
        self, observed: Collection[str] = (), lattice: bool = True
    ) -> dict[str, object]:
        """The other factors of the design, with those settings of the observation."""
        observation = Observation(**self.observation)
        stages = {name: getattr(observation, name) for name in observed}
        stages |= {name: None for name, value in stages.items() if value == ""}
        sizes = {"n": self.n} if self.scenario else {"dim": self.dim, "n": self.n}
        rule = {"m": self.m, "integration": str(Integration(self.integration, self.refine))}
        return {**sizes, **stages, **(rule if lattice else {}), "seed": self.seed}


@dataclass(kw_only=True)
class Design:
    """The study that a folder last ran."""

    cells: list[CellRecord]
    #: For each estimator's label, in table order, what identifies its version.
    estimators: dict[str, str]
    losses: list[str]
    solver: str
    #: Whether m is an axis, and not one value or a function of n and the dimension.
    m_is_swept: bool
    target_se: float | None
    #: For replays: the function's name and the options of each user's estimator, if plain data.
    calls: dict[str, Any]
    #: The settings of the observation that the study gave: each is a column.
    observed: list[str] = field(default_factory=list)
    #: For each label that is more than a name: the `estimator`, and the values of its options.
    variants: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: For each loss with a series of its own, and each outcome: its `version`, the name of its
    #: `function`, its `options` if they are plain data, whether it `is_own` and is `repeatable`,
    #: and `nominal` levels.
    computed_losses: dict[str, dict[str, Any]] = field(default_factory=dict)
    outcomes: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: The labels of the estimators that are declared not to repeat themselves.
    unrepeatable: list[str] = field(default_factory=list)
    #: For each method's label, in the order given: its `version`, `name` and `setting`, its
    #: `function` and `options` as above, whether it is `repeatable`, and the `level` of its limits.
    methods: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: As the outcomes, and with the end that is `best`.
    scores: dict[str, dict[str, Any]] = field(default_factory=dict)
    estimand: dict[str, Any] | None = None
    #: Whether m and the integration rule are columns.
    shows_lattice: bool = True

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Design":
        """The inverse of `dataclasses.asdict`."""
        return cls(**{**document, "cells": [CellRecord(**cell) for cell in document["cells"]]})

    @cached_property
    def options(self) -> list[str]:
        """The estimators' options that are axes."""
        return [key for key in _option_columns(self.variants.values()) if key != "estimator"]

    @cached_property
    def method_options(self) -> list[str]:
        """The same of the methods."""
        return _option_columns([method["setting"] for method in self.methods.values()])

    @property
    def unchecked(self) -> list[str]:
        """The names of all that is declared with repeatable=False."""
        models = [cell.model for cell in self.cells if not cell.repeatable]
        scores = self.computed_losses | self.outcomes | self.scores | self.methods
        names = [name for name, score in scores.items() if not score.get("repeatable", True)]
        return list(dict.fromkeys([*models, *self.unrepeatable, *names]))

    def labels(self, cell: CellRecord) -> list[str]:
        """The estimators of a cell."""
        return list(self.estimators) if cell.estimators is None else cell.estimators

    def method_labels(self, cell: CellRecord) -> list[str]:
        """The methods of a cell."""
        return list(self.methods) if cell.methods is None else cell.methods

    def estimator_columns(self, label: str, n: int | None = None) -> dict[str, Any]:
        """The name and the options that a label stands for. With `n`, k is a number."""
        columns = {
            "estimator": label,
            **dict.fromkeys(self.options),
            **self.variants.get(label, {}),
        }
        return _with_k(columns, n)

    def method_columns(self, label: str, n: int | None = None) -> dict[str, object]:
        """The same of a method."""
        method, options = self.methods[label], dict.fromkeys(self.method_options)
        return _with_k({"method": method["name"], **options, **method["setting"]}, n)

    def loss(self, name: str) -> Loss:
        """How a loss is shown."""
        is_own = self.computed_losses.get(name, {}).get("is_own")
        return Loss(name, name, signed=True) if is_own else LOSSES[name]

    def series(self, cell: CellRecord, estimator: str | None, score: str | None = None) -> str:
        """The key of an estimator's results in a cell, of one more loss, or of an outcome."""
        revision = cell.revisions.get(estimator or str(score))
        place = f"{cell.key} ({revision})" if revision else cell.key
        if estimator is None:
            return f"{place} outcome {self.outcomes[str(score)]['version']}"
        key = f"{place} {self.estimators[estimator]}"
        return key if score is None else f"{key}, loss {self.computed_losses[score]['version']}"

    def method_series(self, cell: CellRecord, label: str, score: str | None) -> str:
        """The key of one score of a method in a cell, or of its estimates."""
        parts = [f"{cell.key} method {self.methods[label]['version']}"]
        if score is not None:
            parts.append(f"score {self.scores[score]['version']}")
        if self.estimand:
            parts.append(f"estimand {self.estimand['version']}")
        return ", ".join(parts)


def _option_columns(settings: Collection[dict[str, object]]) -> list[str]:
    """A k that is a power of n has two: its value, and `k_rule`."""
    columns = list(dict.fromkeys(key for setting in settings for key in setting))
    if any(is_rule(setting.get("k")) for setting in settings):
        columns.insert(columns.index("k") + 1, "k_rule")
    return columns


def _with_k(columns: dict[str, object], n: int | None) -> dict[str, object]:
    if n is None or not is_rule(rule := columns.get("k")):
        return columns
    return columns | {"k": k_for(rule, n), "k_rule": rule}
