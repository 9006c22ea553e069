"""One cell of a design, its identity, and its random streams."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from evsim.estimators.registry import Procedure
from evsim.estimators.ties import Ties
from evsim.projection.choice import projection_of
from evsim.projection.recipe import Recipe
from evsim.simplex.rules import Integration, Rule
from evsim.study.design.observation import Observation
from evsim.study.design.subject import Subject, digest

#: Part of every key. Raise it when a change alters the streams, samplers, rules or losses.
SCHEME = 1
#: The m of a scenario's cells, in which nothing is projected.
NO_LATTICE = ""
_BATCH_SIZES = (100, 50, 20, 10, 5, 2, 1)
_OBSERVATIONS_A_BATCH = 200_000


@dataclass(frozen=True, eq=False)
class Cell:
    """Everything but the estimator that decides a replication's losses."""

    subject: Subject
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
        model = (self.subject.identity, self.subject.code)
        observed = filter(None, [self.observation.changes])
        return digest(SCHEME, model, self.n, self.m, str(self.integration), self.seed, *observed)

    @property
    def rule(self) -> Rule:
        """The integration rule of its losses, and of its projections onto a lattice."""
        return self.integration.rule(self.subject.dim, self.m if isinstance(self.m, int) else 1)

    def recipe(self, method: Procedure, solver: str) -> Recipe:
        """How an estimator is made here. A built-in model has heavy ties only if it is censored."""
        may_tie = self.observation.censored or self.subject.code
        ties = None if self.ties_by_method and may_tie else Ties(self.observation.ties)
        projection = projection_of(method.suffix, self.m, self.integration, solver, method.degree)
        return Recipe(method, projection, ties)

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
        # time. That counts beside a cheap outcome.
        text = f'[{self.seed}, "{self.subject.identity}", {self.n}, ["{purpose}", {number}]]'
        entropy = np.frombuffer(hashlib.sha256(text.encode()).digest()[::-1], "<u4")
        return np.random.Generator(np.random.PCG64(entropy))
