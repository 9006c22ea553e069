"""What a study holds. `Study` describes and checks each field, and `Layout` reads them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from evsim.errors import InputError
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


def checked_labels(given: object) -> dict[str, str]:
    """Flat, so that {"gamma": {1: "constant"}} is {"gamma=1": "constant"}."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"labels = {given!r} names nothing. Write {{'cox': 'Cox'}}.")
    labels: dict[str, Any] = {}
    for key, label in (given or {}).items():
        pairs = label.items() if isinstance(label, Mapping) else [(None, label)]
        labels |= {str(key) if x is None else f"{key}={x}": text for x, text in pairs}
    for key, text in labels.items():
        if not (isinstance(text, str) and text.strip() and text.isprintable()):
            raise InputError(
                f"The label of {key} is {text!r}. Give one line of text. To keep a backslash, "
                "write r'...' in Python and '...' in YAML."
            )
        opened, closed = (text.count(brace) - text.count("\\" + brace) for brace in "{}")
        if "$" in text and opened != closed:
            raise InputError(f"The braces in the label of {key}, {text}, do not match. Correct it.")
    named = [text for key, text in labels.items() if "=" not in key]
    for text in (text for text in named if named.count(text) > 1):
        raise InputError(f"Two names have the label {text!r}, and would look like one. Change one.")
    return labels
