"""Losses and outcomes by name: the built-in ones, and users' own functions."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from evsim.checks import choice, flag
from evsim.errors import InputError
from evsim.study import losses, outcomes
from evsim.study.design.record import OWN, RESERVED_COLUMNS, is_plain
from evsim.study.own_code.fingerprint import fingerprint

#: Part of the keys of stored results. Raise it when a built-in score's values change.
_VERSION = 1
_ARGUMENTS = {"loss": ("estimate", "truth", "w"), "outcome": ("data", "model", "rng")}


@dataclass(frozen=True, eq=False)
class Score:
    """A loss or an outcome. A loss that follows from the ones always stored has no `function`."""

    name: str
    function: Callable[..., Any] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    is_own: bool = False
    repeatable: bool = True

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


def find_losses(entries: Iterable[Any], own: Mapping[str, Any] = {}) -> list[Score]:
    """The integrated squared error and the losses asked for, in table order."""
    built_in = {name: losses.COMPUTED.get(name) for name in losses.LOSSES}
    found = _find("loss", ["ise", *entries], built_in, own)
    for score in found:
        if score.is_own and score.name in RESERVED_COLUMNS:
            raise InputError(f"Your loss's name {score.name!r} is a column already. Rename it.")
    return found


def find_outcomes(entries: Iterable[Any], own: Mapping[str, Any] = {}) -> list[Score]:
    """The outcomes asked for, in table order."""
    found = _find("outcome", entries, outcomes.BUILT_IN, own)
    for score in found:
        if not score.is_own:
            outcomes.check_options(score.options)
    return found


def _find(
    kind: str, entries: Iterable[Any], built_in: Mapping[str, Any], own: Mapping[str, Any]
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
        named = function if hasattr(function, "__name__") else getattr(function, "func", function)
        name, is_own = getattr(named, "__name__", type(named).__name__), True
    else:
        name = choice(kind, function, {**built_in, **own})
        is_own = name in own and name not in losses.STORED
        function = own[name] if is_own else built_in[name]
    if kind == "loss" and not is_own:
        if options or spec.get("name", name) != name:
            raise InputError(f"The built-in loss {name} takes no options and no other name.")
        return Score(name, function)
    try:
        inspect.signature(function).bind(*_ARGUMENTS[kind], **options)
    except TypeError as error:
        arguments = ", ".join(_ARGUMENTS[kind])
        raise InputError(
            f"The {kind} {name!r} cannot be called with ({arguments}) and the options {options}: "
            f"{error}. Correct its arguments or the options."
        ) from None
    repeatable = flag("repeatable", spec.get("repeatable", True))
    return Score(str(spec.get("name", name)), function, options, is_own, repeatable)
