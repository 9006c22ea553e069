"""Estimators by name: the built-in pilots, users' own functions, and the suffix -pr."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from evsim._utils.checks import Array, floats
from evsim._utils.sweeps import NamedFunction, function_name, labelled, settings_of
from evsim.errors import InputError, unknown
from evsim.estimators.cfg import cfg, cfg_raw, ols
from evsim.estimators.convex_minorant import convex_minorant
from evsim.estimators.madogram import hybrid, madogram
from evsim.estimators.minimum_distance import minimum_distance
from evsim.estimators.parametric.pilots import FAMILIES, SPATIAL, maximum_likelihood
from evsim.estimators.pickands import deheuvels, hall_tajvidi, pickands
from evsim.estimators.power import power_mean
from evsim.estimators.tail import tail
from evsim.estimators.tail_size import is_rule, k_for

#: The recommended estimator, and its pilot.
DEFAULT, POWER = "power-pr", "Power"
#: What follows a pilot's name to project it onto a spectral measure, a mixture, a polynomial.
SUFFIXES = ("-pr", "-sm", "-bp")


@dataclass(frozen=True)
class BuiltIn:
    """A pilot estimator that works on a batch of samples on the uniform scale."""

    name: str
    function: Callable[..., Array]
    known_margins: bool = False
    bivariate: bool = False
    #: Whether it takes NaN as it comes.
    takes_gaps: bool = False
    #: Whether it takes the k largest values of a series, and not block maxima.
    takes_k: bool = False
    #: The family that it fits, if it is parametric.
    family: str = ""
    #: Whether a user's function may not take its name. Names added after the first release are
    #: not reserved, so that programs which used them keep working.
    reserved: bool = True
    #: Part of the key of stored results. Raise it when a change alters the estimator's values.
    version: int = 1

    @property
    def allows_for_ties(self) -> bool:
        """Whether heavy ties count as intervals by default. A published formula keeps its ranks."""
        return self.name == POWER or bool(self.family)

    @property
    def needs_places(self) -> bool:
        """Whether it fits a family in space."""
        return self.family == SPATIAL

    def with_k(self, k: object, n: int) -> BuiltIn:
        """The estimator from the `k` largest of `n` values."""
        if k is None:
            raise InputError(
                f"{self.name} needs k, the number of largest values to use. Give one, such as "
                f"k={max(1, n // 10)}."
            )
        if (k := k_for(k, n)) >= n:
            raise InputError(
                f"k = {k} is not less than n = {n}, so it is no tail. Use a smaller k."
            )
        return replace(self, function=partial(self.function, k=k))


@dataclass(frozen=True)
class Estimator(NamedFunction):
    """An estimator of your own, with a name and options. A bare function does without this.

    Parameters
    ----------
    name : str
        Its label in tables. This name plus "-pr" is its projection.
    function : callable
        `function(data, w, **options)` takes a sample of shape (n, p) and points of shape (G, p),
        and returns G estimates of A. If it has an argument `rng`, it gets a seeded generator.
    options : mapping, optional
        Each has one value, even if that is a list.
    sweep : mapping, optional
        Options with a list of values each. In a study every one is an axis, with its own column.
    repeatable : bool
        False if the same sample and `rng` may give other values, as with a warm start. A study
        then uses its results without recomputing any, and says so.
    depends_on : list of paths, optional
        Files or folders that it reads. When their content changes, a study computes it again. Those
        that it opens in Python, or names in a command, are found without this.

    Examples
    --------
    >>> import evsim
    >>> def shrunk(data, w, share):
    ...     return share + (1 - share) * evsim.estimate(data, "cfg").pickands(w)
    >>> mine = evsim.Estimator("shrunk", shrunk, options={"share": 0.1})
    >>> study = evsim.Study(evsim.Logistic(0.5, 2), 50, [mine, "cfg"], reps=10)
    >>> sorted(study.run().summary().estimator)
    ['CFG', 'shrunk']
    """

    def __post_init__(self) -> None:
        self._check_fields("an estimator")
        if is_reserved(self.name) or self.name.lower().endswith("-pr"):
            raise InputError(
                f"Your estimator's name {self.name!r} is a built-in one, or ends in -pr. Rename it."
            )
        try:
            inspect.signature(self.function).bind(
                "data", "w", **self._arguments(None), **self.sweep
            )
        except TypeError as error:
            raise InputError(
                f"The estimator {self.name!r} cannot be called with (data, w) and the options "
                f"{ {**self.options, **self.sweep} }: {error}. "
                "Define it as a function of (data, w)."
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

    def _arguments(self, rng: np.random.Generator | None) -> dict[str, object]:
        return {"rng": rng, **self.options} if self._takes_rng else dict(self.options)

    @cached_property
    def _takes_rng(self) -> bool:
        return "rng" in inspect.signature(self.function).parameters


@dataclass(frozen=True)
class Procedure:
    """A pilot estimator, made valid or not: what a name such as "cfg-pr" stands for."""

    pilot: BuiltIn | Estimator
    #: One of `SUFFIXES`, or nothing for the pilot itself.
    suffix: str = ""
    #: The values of the swept options.
    setting: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """As tables print it."""
        return self.pilot.name + self.suffix

    @property
    def label(self) -> str:
        """With the setting, as in "mine (h=2)"."""
        return labelled(self.name, self.setting)

    @property
    def position(self) -> tuple[int, str, int]:
        """Orders tables: the built-in pilots, then the user's, each before its projections."""
        key, order = self.pilot.name.lower(), list(BUILT_IN)
        first = order.index(key) if isinstance(self.pilot, BuiltIn) else len(order)
        return first, key, ("", *SUFFIXES).index(self.suffix)

    @property
    def degree(self) -> int | None:
        """Of its Bernstein polynomial, if that was given."""
        return self.setting.get("degree") if self.suffix == "-bp" else None

    @property
    def is_built_in(self) -> bool:
        """Whether the pilot is one of evsim's."""
        return isinstance(self.pilot, BuiltIn)

    @property
    def is_repeatable(self) -> bool:
        """False for a user's estimator that is declared not to be."""
        return isinstance(self.pilot, BuiltIn) or self.pilot.repeatable

    @property
    def ranks_maxima(self) -> bool:
        """False if the pilot needs known margins, or a whole series."""
        return not (self.has("known_margins") or self.has("takes_k"))

    def has(self, trait: str) -> bool:
        """Whether the pilot is built in, and has this trait of `BuiltIn`."""
        return isinstance(self.pilot, BuiltIn) and bool(getattr(self.pilot, trait))

    def variants(self) -> list[Procedure]:
        """One method for each combination of a user's swept options."""
        pilot = self.pilot
        if isinstance(pilot, BuiltIn) or not pilot.sweep:
            return [self]
        return [
            Procedure(
                replace(pilot, options={**pilot.options, **each}, sweep={}), self.suffix, each
            )
            for each in settings_of(pilot.sweep)
        ]

    def pilot_at(self, n: int) -> BuiltIn | Estimator:
        """The pilot for samples of `n`, on which its k may depend."""
        pilot = self.pilot
        if isinstance(pilot, BuiltIn):
            return pilot.with_k(self.setting.get("k"), n) if pilot.takes_k else pilot
        if is_rule(k := pilot.options.get("k")):
            return replace(pilot, options={**pilot.options, "k": k_for(k, n)})
        return pilot

    def check_dimension(self, dim: int) -> None:
        """Refuse a dimension in which the pilot is not defined."""
        if self.has("bivariate") and dim != 2:
            raise InputError(
                f"{self.name} gives a dependence function only for two "
                f"variables, not {dim}. Use a projection, such as cfg-pr."
            )


def _parametric(family: str) -> BuiltIn:
    function, is_bivariate = partial(maximum_likelihood, family), family == "asymmetric_logistic"
    return BuiltIn(
        f"{family}-ml",
        function,
        bivariate=is_bivariate,
        takes_gaps=True,
        family=family,
        reserved=False,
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
    later = [
        BuiltIn("Hybrid", hybrid, takes_gaps=True, reserved=False),
        BuiltIn("Tail", tail, takes_k=True, reserved=False),
        BuiltIn("MD", minimum_distance, reserved=False),
        *map(_parametric, FAMILIES),
    ]
    pilots = [*from_ranks, BuiltIn(POWER, power_mean), *minorants, *known, *later]
    return {pilot.name.lower(): pilot for pilot in pilots}


BUILT_IN = _built_in()
#: How public functions take an estimator.
AnyMethod: TypeAlias = str | Estimator | Procedure | Callable[..., Any]


def is_reserved(name: str) -> bool:
    """Whether a user's function may not go by this name."""
    return name.lower() in BUILT_IN and BUILT_IN[name.lower()].reserved


def split_name(name: str) -> tuple[str, str]:
    """The pilot's name, and the suffix."""
    suffix = next((each for each in SUFFIXES if name.lower().endswith(each)), "")
    return name[: len(name) - len(suffix)], suffix


def find_methods(entries: Sequence[Any], own: Iterable[Any] = ()) -> list[Procedure]:
    """The different methods that names, functions and `Estimator`s stand for, in table order.

    A name may be that of a function among the `entries`, or among the user's `own` functions.
    """
    methods = [entry for entry in entries if isinstance(entry, Procedure)]
    given = [e if isinstance(e, str) else _own(e) for e in entries if not isinstance(e, Procedure)]
    pilots: dict[str, object] = BUILT_IN | {function.__name__.lower(): function for function in own}
    seen: dict[str, Estimator] = {}
    for entry in given:
        if not isinstance(entry, str) and seen.setdefault(entry.name.lower(), entry) != entry:
            raise InputError(
                f"Two different estimators are named {entry.name!r}. "
                "Name them apart, with evsim.Estimator(name, function)."
            )
    methods += [_find(e if isinstance(e, str) else e.name, pilots | seen) for e in given]
    return sorted({method.name: method for method in methods}.values(), key=lambda m: m.position)


def _find(name: str, pilots: Mapping[str, object]) -> Procedure:
    lower = name.strip().lower()
    key, suffix = (lower, "") if lower in pilots else split_name(lower)
    if key not in pilots:
        nearest = unknown("estimator", name, [known + suffix for known in pilots])
        raise InputError(
            f"{nearest} Any name plus -pr is its projection, and plus -sm a smooth one."
        )
    pilot = pilots[key]
    return Procedure(pilot if isinstance(pilot, BuiltIn) else _own(pilot), suffix)


def _own(entry: object) -> Estimator:
    if isinstance(entry, Estimator):
        return entry
    if not callable(entry):
        raise InputError(
            f"{entry!r} is not an estimator. Give a name, such as cfg-pr, or a function (data, w)."
        )
    return Estimator(function_name(entry), entry)
