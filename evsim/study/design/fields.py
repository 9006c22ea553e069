"""What a study holds. `Study` describes and checks each field, and `Layout` reads them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from evsim.estimators.registry import AnyMethod
from evsim.simplex.rules import Integration
from evsim.study.design.entries import FunctionEntry

#: A name, a function, or a mapping of `name`, `function` and `options`.
AnyScore: TypeAlias = str | Callable[..., object] | Mapping[str, object] | FunctionEntry
PAPERS_ESTIMATORS = ("pd", "pd-pr", "cfg", "cfg-pr")


@dataclass(frozen=True, kw_only=True)
class Spelling:
    """The fields that become methods and scores."""

    estimators: tuple[AnyMethod, ...] = ()
    losses: tuple[AnyScore, ...] = ()
    outcomes: tuple[AnyScore, ...] = ()
    methods: tuple[Any, ...] = ()
    scores: tuple[AnyScore, ...] = ()
    estimand: Callable[[Any], Any] | str | float | Mapping[str, float] | None = None
    k: tuple[int | str, ...] | None = None
    degree: tuple[int, ...] | None = None
    solver: str


@dataclass(frozen=True)
class StudyFields(Spelling):
    """Once checked, each axis is a tuple, or None if it was not given."""

    models: tuple[Any, ...]
    n: tuple[int, ...]
    reps: int
    m: tuple[int | str | None, ...]
    integration: tuple[Integration, ...]
    seed: tuple[int, ...]
    target_se: float | None
    max_reps: int
    memory: tuple[float, ...] | None
    missing: tuple[float, ...] | None
    censored: tuple[float, ...] | None
    block_size: tuple[int, ...] | None
    sliding: tuple[bool, ...] | None
    ties: tuple[str, ...] | None
    incomplete: tuple[str, ...] | None
    only: tuple[Mapping[str, object], ...] | None
    timeout: float | None
    retry_failed: bool
    measures: tuple[FunctionEntry, ...]
    significance: tuple[float, ...]
    labels: Mapping[str, str]
