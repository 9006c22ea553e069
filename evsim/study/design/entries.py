"""The entries of a study's lists of functions: names, functions and mappings."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from evsim._utils.checks import choice, flag
from evsim._utils.sweeps import NamedFunction, checked_paths, function_name
from evsim.errors import InputError
from evsim.study.code.own import Code
from evsim.study.design.record import ESTIMATE, POINTWISE, RESERVED_COLUMNS
from evsim.study.results.quantity import MEASURES
from evsim.study.steps import losses, outcomes
from evsim.study.steps.arguments import check_call, extras_of, named_by
from evsim.study.steps.numbers import as_numbers

BUILT_IN: dict[str, Mapping[str, Any]] = {
    "loss": {name: losses.COMPUTED.get(name) for name in [*losses.LOSSES, POINTWISE]},
    "outcome": outcomes.BUILT_IN,
    "score": {ESTIMATE: None},
    "measure": dict.fromkeys(MEASURES),
}
_ARGUMENTS = {
    "loss": ("estimate", "truth", "w"),
    "outcome": ("data", "model", "rng"),
    "score": ("result", "truth"),
    "measure": ("estimates", "truth"),
}
#: A user's function takes the place of any other built-in one of its name.
_RESERVED = {"loss": losses.STORED, "measure": tuple(MEASURES)}
_KEYS = ("name", "function", "options", "repeatable", "depends_on")
_MORE_KEYS = {"loss": [], "outcome": [], "score": ["best"], "measure": []}
#: The first stands for the lowest, unless the score is a yes or a no.
_BEST = ("auto", "lowest", "highest", "none")


@dataclass(frozen=True, eq=False)
class FunctionEntry(NamedFunction):
    """A checked entry. The function of a built-in loss is None, unless it is in `COMPUTED`."""

    is_own: bool = True
    best: str = "none"


def find_entries(
    kind: str, entries: Iterable[object], own: Mapping[str, object] = {}
) -> list[FunctionEntry]:
    """The different ones in table order, but measures as given.

    A name may be among the user's `own` functions.
    """
    found: dict[str, FunctionEntry] = {}
    for given in entries:
        entry = given if isinstance(given, FunctionEntry) else _entry(kind, given, own)
        earlier = found.setdefault(entry.name, entry)
        if (earlier.function, earlier.options) != (entry.function, entry.options):
            raise InputError(
                f"Two different functions of the {kind} are named {entry.name!r}. Name them apart, "
                "as in {'name': 'other', 'function': function}."
            )
    if kind == "measure":
        return list(found.values())
    order = list(BUILT_IN[kind])
    return sorted(
        found.values(), key=lambda each: ([*order, each.name].index(each.name), each.name)
    )


def estimand_code(given: object) -> Code | None:
    """From a function of the truth, the name of one of its attributes, or the value itself."""
    if given is None:
        return None
    if callable(given):
        truth = [] if named_by(given) == ["cell"] else ["truth"]
        cell = ["cell"] if "cell" in named_by(given) else []
        check_call(f"The estimand {function_name(given)!r}", given, truth, cell)
        return Code(function_name(given), given)
    if isinstance(given, str) and given.isidentifier() and not given.startswith("_"):
        return Code(given, _attribute, {"given": given})
    if isinstance(given, Mapping) or as_numbers(given) is not None:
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


def fields_of(kind: str, entry: Any, known: Mapping[str, Any] = {}) -> dict[str, Any]:
    """From a function, a name among the `known` ones, or {name: ..., function: ..., ...}.

    Each of `name` and `function` defaults to the other.
    """
    spec = entry if isinstance(entry, Mapping) else {"function": entry}
    valid = [*_KEYS, *_MORE_KEYS.get(kind, ["sweep"])]
    given = {choice(f"key of the {kind}", key, valid): value for key, value in spec.items()}
    given = {key: value for key, value in given.items() if value is not None or key == "best"}
    function = given.get("function", given.get("name"))
    if callable(function):
        return {"name": function_name(function)} | given
    has_no_plugins = not known or (kind == "score" and len(known) == 1)  # "estimate" is built in
    if has_no_plugins and function not in list(known):
        raise InputError(
            f"The {kind} {function!r} is no function. Give one, or in a config name its file: "
            "plugins=FILE."
        )
    name = choice(
        kind if kind in ("loss", "outcome", "measure") else "function of the plugins",
        function,
        known,
    )
    return {"name": name} | given | {"function": known[name]}


def _entry(kind: str, entry: Any, own: Mapping[str, Any]) -> FunctionEntry:
    built_in = BUILT_IN[kind]
    own = {name: each for name, each in own.items() if name not in _RESERVED.get(kind, ())}
    given = fields_of(kind, entry, {name: name for name in built_in} | own)
    function, options = given["function"], dict(given.get("options") or {})
    best = given.get("best", _BEST[0]) if kind == "score" else None
    found = FunctionEntry(
        str(given["name"]),
        function if callable(function) else built_in[function],
        options,
        repeatable=flag("repeatable", given.get("repeatable", True)),
        depends_on=checked_paths(given.get("depends_on") or ()),
        is_own=callable(function),
        best=choice("best of a score", best or "none", _BEST),
    )
    if kind != "outcome" and not found.is_own:
        if options or found.name != function:
            raise InputError(f"The built-in {kind} {function} takes no options and no other name.")
        return found
    extras = extras_of(function, options) if kind == "score" else []
    check_call(f"The {kind} {found.name!r}", found.function, _ARGUMENTS[kind], [*options, *extras])
    if kind == "loss" and found.name in RESERVED_COLUMNS:
        raise InputError(f"Your loss's name {found.name!r} is a column already. Rename it.")
    if kind == "measure" and found.name in MEASURES:
        raise InputError(f"Your measure's name {found.name!r} is a built-in one. Rename it.")
    return found
