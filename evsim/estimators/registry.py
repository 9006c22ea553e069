"""Estimators by name: the built-in pilots, users' own functions, and the suffix -pr."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from evsim.checks import Array, floats
from evsim.errors import InputError, unknown
from evsim.estimators.cfg import cfg, cfg_raw, ols
from evsim.estimators.convex_minorant import convex_minorant
from evsim.estimators.madogram import madogram
from evsim.estimators.pickands import deheuvels, hall_tajvidi, pickands
from evsim.estimators.power import power_mean

#: The recommended estimator.
DEFAULT = "power-pr"
_PROJECTED = "-pr"


@dataclass(frozen=True)
class BuiltIn:
    """A pilot estimator that works on a batch of samples on the uniform scale."""

    name: str
    function: Callable[..., Array]
    known_margins: bool = False
    bivariate: bool = False
    #: Part of the key of stored results. Raise it when a change alters the estimator's values.
    version: int = 1


@dataclass(frozen=True)
class Estimator:
    """An estimator of your own, with a name and options. A bare function does without this.

    Parameters
    ----------
    name : str
        Its label in tables. This name plus "-pr" is its projection.
    function : callable
        `function(data, w, **options)` takes a sample of shape (n, p) and points of shape (G, p),
        and returns G estimates of A. If it has an argument `rng`, it gets a seeded generator.
    options : mapping, optional
    """

    name: str
    function: Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise InputError(f"{self.name!r} cannot name an estimator. Give one line of text.")
        if self.name.lower() in BUILT_IN or self.name.lower().endswith(_PROJECTED):
            raise InputError(
                f"Your estimator's name {self.name!r} is a built-in one, or ends in -pr. Rename it."
            )
        try:
            inspect.signature(self.function).bind("data", "w", **self._arguments(None))
        except TypeError as error:
            raise InputError(
                f"The estimator {self.name!r} cannot be called with (data, w) and the options "
                f"{self.options}: {error}. Define it as a function of (data, w)."
            ) from None

    def __call__(self, data: Array, w: Array, rng: np.random.Generator) -> Array:
        """The checked estimates. The function gets copies, so it cannot disturb other ones."""
        result = self.function(data.copy(), w.copy(), **self._arguments(rng))
        values = floats(f"What {self.name} returned", result)
        if values.shape != (len(w),):
            raise InputError(
                f"{self.name} returned shape {values.shape} for {len(w)} points. "
                "Return one value for each row of w."
            )
        return values

    def _arguments(self, rng: np.random.Generator | None) -> dict[str, Any]:
        random = "rng" in inspect.signature(self.function).parameters
        return {**({"rng": rng} if random else {}), **self.options}


@dataclass(frozen=True)
class Method:
    """A pilot estimator, projected or not: what a name such as "cfg-pr" stands for."""

    pilot: BuiltIn | Estimator
    projected: bool

    @property
    def name(self) -> str:
        """As tables print it."""
        return self.pilot.name + _PROJECTED * self.projected

    @property
    def place(self) -> tuple[int, str, bool]:
        """Orders tables: the built-in pilots, then the user's, each before its projection."""
        key, order = self.pilot.name.lower(), list(BUILT_IN)
        return order.index(key) if key in order else len(order), key, self.projected

    def check_dimension(self, dim: int) -> None:
        """Refuse a dimension in which the pilot is not defined."""
        if isinstance(self.pilot, BuiltIn) and self.pilot.bivariate and dim != 2:
            raise InputError(
                f"{self.name} is a convex minorant, which is a dependence function only for two "
                f"variables, not {dim}. Use a projection, such as cfg-pr."
            )


def _built_in() -> dict[str, BuiltIn]:
    from_ranks = [
        BuiltIn("Pickands", pickands),
        BuiltIn("PD", deheuvels),
        BuiltIn("HT", hall_tajvidi),
        BuiltIn("CFG-raw", cfg_raw),
        BuiltIn("CFG", cfg),
        BuiltIn("OLS", ols),
        BuiltIn("Madogram", madogram),
    ]
    known = [replace(b, name=f"{b.name}-known", known_margins=True) for b in from_ranks]
    minorants = [
        BuiltIn(name, partial(convex_minorant, pilot), bivariate=True)
        for name, pilot in [("GCM", deheuvels), ("CFG-GCM", cfg)]
    ]
    pilots = [*from_ranks, BuiltIn("Power", power_mean), *minorants, *known]
    return {pilot.name.lower(): pilot for pilot in pilots}


BUILT_IN = _built_in()


def find_methods(entries: Sequence[Any], own: Iterable[Any] = ()) -> list[Method]:
    """The different methods that names, functions and `Estimator`s stand for, in table order.

    A name may be that of a function among the `entries`, or among the user's `own` functions.
    """
    methods = [entry for entry in entries if isinstance(entry, Method)]
    given = [e if isinstance(e, str) else _own(e) for e in entries if not isinstance(e, Method)]
    pilots: dict[str, Any] = BUILT_IN | {function.__name__.lower(): function for function in own}
    seen: dict[str, Estimator] = {}
    for entry in given:
        if not isinstance(entry, str) and seen.setdefault(entry.name.lower(), entry) != entry:
            raise InputError(
                f"Two different estimators are named {entry.name!r}. "
                "Name them apart, with evsim.Estimator(name, function)."
            )
    methods += [_find(e if isinstance(e, str) else e.name, pilots | seen) for e in given]
    return sorted({method.name: method for method in methods}.values(), key=lambda m: m.place)


def _find(name: str, pilots: Mapping[str, Any]) -> Method:
    lower = name.strip().lower()
    key = lower.removesuffix(_PROJECTED)
    if key not in pilots:
        nearest = unknown("estimator", name, [known + lower[len(key) :] for known in pilots])
        raise InputError(f"{nearest} Any name plus -pr is its projection.")
    pilot = pilots[key]
    return Method(pilot if isinstance(pilot, BuiltIn) else _own(pilot), key != lower)


def _own(entry: Any) -> Estimator:
    if isinstance(entry, Estimator):
        return entry
    if not callable(entry):
        raise InputError(
            f"{entry!r} is not an estimator. Give a name, such as cfg-pr, or a function (data, w)."
        )
    named = entry if hasattr(entry, "__name__") else getattr(entry, "func", entry)
    return Estimator(getattr(named, "__name__", type(named).__name__), entry)
