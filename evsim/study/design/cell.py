"""One cell of a design: what draws its data, its identity, and its random streams."""

from __future__ import annotations

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evsim.simplex.rules import Integration, Rule
from evsim.study.code.guard import Guard
from evsim.study.code.own import Code
from evsim.study.steps.observation import Observation

#: Part of every key. Raise it when a change alters the streams, samplers, rules or losses.
SCHEME = 1
#: The m of a scenario's cells, in which nothing is projected.
NO_LATTICE = ""
_BATCH_SIZES = (100, 50, 20, 10, 5, 2, 1)
_OBSERVATIONS_A_BATCH = 200_000


def digest(*parts: object) -> str:
    """The SHA-256 of plain data, which does not depend on the order of keys."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


class Drawn(NamedTuple):
    """The observed data of some replications, and the truth that they share."""

    reps: Sequence[int]
    data: Any
    truth: object
    #: Why any other replications that were asked for have no data.
    failures: Mapping[int, str] = {}


@dataclass(frozen=True, eq=False)
class Mechanism(ABC):
    """A data-generating mechanism: a model, or a scenario with one value of each option."""

    name: str
    parameters: dict[str, Any]
    #: 0 for a scenario, whose data need have no dimension.
    dim: int
    #: None for a built-in model.
    code: Code | None
    #: Whether many samples may be drawn as one and cut up, which needs independent rows.
    bulk: bool

    @cached_property
    def identity(self) -> str:
        """What seeds its samples. Editing a user's code leaves the streams as they were."""
        return digest(self.name, self.parameters, self.dim)

    @property
    @abstractmethod
    def settings(self) -> Mapping[str, object]:
        """Its parameters as they were given, for a function that asks for its `cell`."""

    @abstractmethod
    def draw(self, cell: Cell, reps: Sequence[int], guard: Guard) -> Drawn:
        """One replication, or in `bulk` several of one batch."""

    @abstractmethod
    def try_out(self, cell: Cell, guard: Guard, needs_a: bool) -> str | None:
        """Refuse a user's code whose draws cannot be used. Returns a warning, if there is one."""


@dataclass(frozen=True, eq=False)
class Cell:
    """Everything but the method that decides a replication's results."""

    mechanism: Mechanism
    n: int
    m: int | str
    integration: Integration
    seed: int
    observation: Observation = field(default_factory=Observation)
    #: True if the study gives no `ties`, so that each estimator has its own default.
    ties_by_method: bool = False

    @cached_property
    def key(self) -> str:
        """Results with different keys never mix."""
        code = self.mechanism.code
        model = (self.mechanism.identity, code and code.fingerprint)
        observed = filter(None, [self.observation.changes])
        return digest(SCHEME, model, self.n, self.m, str(self.integration), self.seed, *observed)

    @property
    def rule(self) -> Rule:
        """The integration rule of its losses, and of its projections onto a lattice."""
        return self.integration.rule(self.mechanism.dim, self.m if isinstance(self.m, int) else 1)

    @cached_property
    def batch_size(self) -> int:
        """The number of replications that are drawn together."""
        fitting = (size for size in _BATCH_SIZES if size * self.n <= _OBSERVATIONS_A_BATCH)
        return next(fitting, 1)

    def stream(self, purpose: str, number: int) -> np.random.Generator:
        """A generator that derives from the seed, the model, n, `purpose` and `number` alone.

        So cells that differ only in m, the rule or how the series is observed share their draws.
        """
        # This is default_rng(int(digest(seed, identity, n, [purpose, number]), 16)), in half the
        # time. That counts beside a cheap method.
        text = f'[{self.seed}, "{self.mechanism.identity}", {self.n}, ["{purpose}", {number}]]'
        entropy = np.frombuffer(hashlib.sha256(text.encode()).digest()[::-1], "<u4")
        return np.random.Generator(np.random.PCG64(entropy))
