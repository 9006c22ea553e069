"""For type checkers: which names of methods give which kind of result."""

from collections.abc import Callable
from typing import Literal, TypeAlias, TypedDict

from evsim._utils.checks import Seed
from evsim.estimators.pilot import Weights
from evsim.models.places import Coordinates
from evsim.simplex.rules import Integration

_Pilots: TypeAlias = Literal[
    "pickands", "pd", "ht", "cfg-raw", "cfg", "ols",
    "madogram", "hybrid", "power", "tail", "gcm", "cfg-gcm", "md",
]  # fmt: skip
Unprojected: TypeAlias = _Pilots | Callable[..., object]
Projected: TypeAlias = Literal[
    "pickands-pr", "pd-pr", "ht-pr", "cfg-raw-pr", "cfg-pr", "ols-pr",
    "madogram-pr", "hybrid-pr", "power-pr", "tail-pr", "gcm-pr", "cfg-gcm-pr", "md-pr",
]  # fmt: skip
Smoothed: TypeAlias = Literal[
    "pickands-sm", "pd-sm", "ht-sm", "cfg-raw-sm", "cfg-sm", "ols-sm",
    "madogram-sm", "hybrid-sm", "power-sm", "tail-sm", "gcm-sm", "cfg-gcm-sm", "md-sm",
]  # fmt: skip
Polynomial: TypeAlias = Literal[
    "pickands-bp", "pd-bp", "ht-bp", "cfg-raw-bp", "cfg-bp", "ols-bp",
    "madogram-bp", "hybrid-bp", "power-bp", "tail-bp", "gcm-bp", "cfg-gcm-bp", "md-bp",
]  # fmt: skip


class Options(TypedDict, total=False):
    """The keywords of `estimate`."""

    m: int | str | None
    integration: str | Integration
    solver: str
    ties: str | None
    rng: Seed
    weights: Weights | None
    clip: bool
    incomplete: str | None
    k: int | None
    degree: int | None
    coordinates: Coordinates | None
