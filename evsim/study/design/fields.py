"""What a study holds. `Study` describes and checks each field, and `Layout` reads them."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

PAPERS_ESTIMATORS = ("pd", "pd-pr", "cfg", "cfg-pr")


@dataclass(frozen=True)
class StudyFields:
    """Once checked, each axis is a tuple."""

    models: Any
    n: Any
    estimators: Any = PAPERS_ESTIMATORS
    reps: int = 1000
    m: Any = None
    integration: Any = "accurate"
    seed: Any = 0
    losses: Any = ("ise",)
    solver: str = "active-set"
    target_se: float | None = None
    max_reps: int = 100_000
    _: KW_ONLY
    memory: Any = None
    missing: Any = None
    censored: Any = None
    block_size: Any = None
    sliding: Any = None
    ties: Any = None
    incomplete: Any = None
    k: Any = None
    degree: Any = None
    only: Any = None
    outcomes: Any = ()
    methods: Any = ()
    scores: Any = ()
    estimand: Any = None
    timeout: float | None = None
    retry_failed: bool = False
