"""Losses, outcomes, scores and the estimand: the built-in ones, and users' own functions."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Real
from typing import Any

from evsim.checks import choice, flag
from evsim.errors import InputError
from evsim.study.design import losses, outcomes
from evsim.study.design.arguments import check_call, extras_of
from evsim.study.design.record import OWN, RESERVED_COLUMNS, is_plain
from evsim.study.own_code.fingerprint import fingerprint
from evsim.sweeps import function_name

#: Part of the keys of stored results. Raise it when a built-in score's values change.
_VERSION = 1
_ARGUMENTS = {
    "loss": ("estimate", "truth", "w"),
    "outcome": ("data", "model", "rng"),
    "score": ("result", "truth"),
}
BEST = ("lowest", "highest", "none")


@dataclass(frozen=True, eq=False)
class Score:
    """A function that gives numbers. A loss that follows from those always stored has none."""

    name: str
    function: Callable[..., Any] | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    is_own: bool = False
    repeatable: bool = True

    @cached_property
    def extras(self) -> list[str]:
        """Which of `rng` and `cell` a method's score is given."""
        return extras_of(self.function, self.options) if self.function else []

    @property
    def has_own_code(self) -> bool:
        """A built-in outcome may have the user's estimator among its options."""
        return self.is_own or not is_plain(self.options)

    def version(self) -> str:
        """What decides its values."""
        if self.is_own:
            return own_version(self)
        version = f"{getattr(self.function, '__name__', '')} v{_VERSION}"
        if self.has_own_code:
            return f"{own_version(self)}, {version}"
        return f"{version} {fingerprint(sorted(self.options.items()))}" if self.options else version


def own_version(code: Any) -> str:
    """Of a user's estimator or score. Its name counts, so that two never share results."""
    return f"{OWN}{code.name} {fingerprint(code)}"


def find_losses(entries: Iterable[object], own: Mapping[str, object] = {}) -> list[Score]:
    """The integrated squared error and the losses asked for, in table order."""
    built_in = {name: losses.COMPUTED.get(name) for name in losses.LOSSES}
    found = _find("loss", ["ise", *entries], built_in, own)
    for score in found:
        if score.is_own and score.name in RESERVED_COLUMNS:
            raise InputError(f"Your loss's name {score.name!r} is a column already. Rename it.")
    return found


def find_outcomes(entries: Iterable[object], own: Mapping[str, object] = {}) -> list[Score]:
    """The outcomes asked for, in table order."""
    found = _find("outcome", entries, outcomes.BUILT_IN, own)
    for score in found:
        if not score.is_own:
            outcomes.check_options(score.options)
    return found


def find_scores(entries: Iterable[object]) -> tuple[list[Score], dict[str, str]]:
    """The scores of methods, and by name which end of each is the best.

    That is no part of a `Score`, because it changes no number.
    """
    scores, best = [], {}
    for entry in entries:
        spec = dict(entry) if isinstance(entry, Mapping) else {"function": entry}
        end = choice("best of a score", spec.pop("best", BEST[0]) or "none", BEST)
        if not callable(function := spec.get("function")):
            raise InputError(f"The score {function!r} is no function. Give one of (result, truth).")
        scores.append(_score("score", spec, {}, {}))
        best[scores[-1].name] = end
    return _find("score", scores, {}, {}), best


def find_estimand(given: object) -> Score | None:
    """From a function of the truth, the name of one of its attributes, or the value itself."""
    if given is None:
        return None
    if callable(given):
        check_call(f"The estimand {function_name(given)!r}", given, ["truth"], [])
        return Score(function_name(given), given, is_own=True)
    if isinstance(given, str) and given.isidentifier() and not given.startswith("_"):
        return Score(given, partial(_attribute, given), is_own=True)
    if isinstance(given, Real | Mapping):
        return Score("estimand", partial(_constant, given), is_own=True)
    raise InputError(
        f"estimand = {given!r} cannot be used. Give a function of the truth, the name of one of "
        "its attributes, or a number."
    )


def _attribute(name: str, truth: object) -> object:
    value = truth[name] if isinstance(truth, Mapping) else getattr(truth, name)
    return value() if inspect.ismethod(value) else value


def _constant(value: object, truth: object) -> object:
    return value


def _find(
    kind: str, entries: Iterable[object], built_in: Mapping[str, object], own: Mapping[str, object]
) -> list[Score]:
    found: dict[str, Score] = {}
    for entry in entries:
        score = entry if isinstance(entry, Score) else _score(kind, entry, built_in, own)
        earlier = found.setdefault(score.name, score)
        if (earlier.function, earlier.options) != (score.function, score.options):
            raise InputError(
                f"Two different functions of the {kind} are named {score.name!r}. Name them apart, "
                "as in {'name': 'other', 'function': function}."
            )
    order = list(built_in)
    return sorted(found.values(), key=lambda s: ([*order, s.name].index(s.name), s.name))


def _score(kind: str, entry: Any, built_in: Mapping[str, Any], own: Mapping[str, Any]) -> Score:
    """From a name, a function, or {name: ..., function: ..., options: {...}, repeatable: ...}."""
    spec = dict(entry) if isinstance(entry, Mapping) else {"function": entry}
    for key in spec:
        choice(f"key of the {kind}", key, ["name", "function", "options", "repeatable"])
    function = spec.get("function", spec.get("name"))
    options = dict(spec.get("options") or {})
    if callable(function):
        name, is_own = function_name(function), True
    else:
        name = choice(kind, function, {**built_in, **own})
        is_own = name in own and name not in losses.STORED
        function = own[name] if is_own else built_in[name]
    if kind == "loss" and not is_own:
        if options or spec.get("name", name) != name:
            raise InputError(f"The built-in loss {name} takes no options and no other name.")
        return Score(name, function)
    extras = extras_of(function, options) if kind == "score" else []
    check_call(f"The {kind} {name!r}", function, _ARGUMENTS[kind], [*options, *extras])
    repeatable = flag("repeatable", spec.get("repeatable", True))
    return Score(str(spec.get("name", name)), function, options, is_own, repeatable)
