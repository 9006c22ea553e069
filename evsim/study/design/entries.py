"""The entries of `losses`, `outcomes`, `scores` and `estimand`: names, functions and mappings."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from evsim.checks import choice, flag
from evsim.errors import InputError
from evsim.study.code.own import Code
from evsim.study.design.record import RESERVED_COLUMNS
from evsim.study.steps import losses, outcomes
from evsim.study.steps.arguments import check_call, extras_of
from evsim.sweeps import NamedFunction, checked_paths, function_name

BUILT_IN: dict[str, Mapping[str, Any]] = {
    "loss": {name: losses.COMPUTED.get(name) for name in losses.LOSSES},
    "outcome": outcomes.BUILT_IN,
    "score": {},
}
_ARGUMENTS = {
    "loss": ("estimate", "truth", "w"),
    "outcome": ("data", "model", "rng"),
    "score": ("result", "truth"),
}
_KEYS = ("name", "function", "options", "repeatable", "depends_on")
_BEST = ("lowest", "highest", "none")


@dataclass(frozen=True, eq=False)
class FunctionEntry(NamedFunction):
    """A checked entry. The function of a built-in loss is None, unless it is in `COMPUTED`."""

    is_own: bool = True
    best: str = "none"


def find_entries(
    kind: str, entries: Iterable[object], own: Mapping[str, object] = {}
) -> list[FunctionEntry]:
    """The different ones in table order. A name may be among the user's `own` functions."""
    found: dict[str, FunctionEntry] = {}
    for given in entries:
        entry = given if isinstance(given, FunctionEntry) else _entry(kind, given, own)
        earlier = found.setdefault(entry.name, entry)
        if (earlier.function, earlier.options) != (entry.function, entry.options):
            raise InputError(
                f"Two different functions of the {kind} are named {entry.name!r}. Name them apart, "
                "as in {'name': 'other', 'function': function}."
            )
    order = list(BUILT_IN[kind])
    return sorted(
        found.values(), key=lambda each: ([*order, each.name].index(each.name), each.name)
    )


def estimand_code(given: object) -> Code | None:
    """From a function of the truth, the name of one of its attributes, or the value itself."""
    if given is None:
        return None
    if callable(given):
        check_call(f"The estimand {function_name(given)!r}", given, ["truth"], [])
        return Code(function_name(given), given)
    if isinstance(given, str) and given.isidentifier() and not given.startswith("_"):
        return Code(given, _attribute, {"given": given})
    if isinstance(given, Real | Mapping):
        return Code("estimand", _constant, {"given": given})
    raise InputError(
        f"estimand = {given!r} cannot be used. Give a function of the truth, the name of one of "
        "its attributes, or a number."
    )


def _attribute(truth: object, given: str) -> object:
    value = truth[given] if isinstance(truth, Mapping) else getattr(truth, given)
    return value() if inspect.ismethod(value) else value


def _constant(truth: object, given: object) -> object:
    return given


def _entry(kind: str, entry: Any, own: Mapping[str, Any]) -> FunctionEntry:
    """From a name, a function, or {name: ..., function: ..., options: {...}, ...}."""
    spec = dict(entry) if isinstance(entry, Mapping) else {"function": entry}
    if kind == "score":
        spec["best"] = choice("best of a score", spec.get("best", _BEST[0]) or "none", _BEST)
    for key in spec:
        choice(f"key of the {kind}", key, [*_KEYS, "best"] if kind == "score" else _KEYS)
    function, options = spec.get("function", spec.get("name")), dict(spec.get("options") or {})
    if callable(function):
        name, is_own = function_name(function), True
    elif not BUILT_IN[kind]:
        raise InputError(f"The score {function!r} is no function. Give one of (result, truth).")
    else:
        name = choice(kind, function, {**BUILT_IN[kind], **own})
        is_own = name in own and name not in losses.STORED
        function = own[name] if is_own else BUILT_IN[kind][name]
    found = FunctionEntry(
        str(spec.get("name", name)),
        function,
        options,
        repeatable=flag("repeatable", spec.get("repeatable", True)),
        depends_on=checked_paths(spec.get("depends_on") or ()),
        is_own=is_own,
        best=spec.get("best", "none"),
    )
    if kind == "loss" and not is_own:
        if options or found.name != name:
            raise InputError(f"The built-in loss {name} takes no options and no other name.")
        return found
    extras = extras_of(function, options) if kind == "score" else []
    check_call(f"The {kind} {name!r}", function, _ARGUMENTS[kind], [*options, *extras])
    if kind == "loss" and found.name in RESERVED_COLUMNS:
        raise InputError(f"Your loss's name {found.name!r} is a column already. Rename it.")
    return found
