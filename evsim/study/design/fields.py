"""What a study holds. `Study` describes and checks each field, and `Layout` reads them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from evsim.estimators.registry import AnyMethod
from evsim.simplex.rules import Integration
from evsim.study.design.entries import FunctionEntry
from evsim.study.design.method import Method

#: A name, a function, or a mapping of `name`, `function` and `options`.
AnyScore: TypeAlias = str | Callable[..., object] | Mapping[str, object] | FunctionEntry
PAPERS_ESTIMATORS = ("pd", "pd-pr", "cfg", "cfg-pr")


@dataclass(frozen=True)
class StudyFields:
    """Once checked, each axis is a tuple, or None if it was not given."""

    models: tuple[Any, ...]
    n: tuple[int, ...]
    estimators: tuple[AnyMethod, ...]
    reps: int
    m: tuple[int | str | None, ...]
    integration: tuple[Integration, ...]
    seed: tuple[int, ...]
    losses: tuple[str | FunctionEntry, ...]
    solver: str
    target_se: float | None
    max_reps: int
    memory: tuple[float, ...] | None
    missing: tuple[float, ...] | None
    censored: tuple[float, ...] | None
    block_size: tuple[int, ...] | None
    sliding: tuple[bool, ...] | None
    ties: tuple[str, ...] | None
    incomplete: tuple[str, ...] | None
    k: tuple[int | str, ...] | None
    degree: tuple[int, ...] | None
    only: tuple[Mapping[str, object], ...] | None
    outcomes: tuple[AnyScore, ...]
    methods: tuple[Method, ...]
    scores: tuple[AnyScore, ...]
    estimand: Callable[[Any], Any] | str | float | Mapping[str, float] | None
    timeout: float | None
    retry_failed: bool
