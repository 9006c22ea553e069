"""Entries of a config that name the functions of plugins."""

from collections.abc import Mapping
from typing import Any

from evsim.checks import choice
from evsim.cli.config import listed
from evsim.cli.overrides import Settings, Sweep, ranged
from evsim.errors import InputError
from evsim.study.code.plugins import Plugins
from evsim.study.design.method import Method
from evsim.study.design.scenario import Scenario

_KEYS = ("name", "function", "options", "sweep", "repeatable", "depends_on")
_SCORE_KEYS = ("name", "function", "options", "repeatable", "depends_on", "best")


def arguments(kind: str, entry: Any, plugins: Plugins) -> Settings:
    """From a function's name, or {name: ..., function: ..., options: {...}, ...}.

    Each of `name` and `function` defaults to the other.
    """
    spec = entry if isinstance(entry, Mapping) else {"name": entry}
    valid = _SCORE_KEYS if kind == "score" else _KEYS
    given = {choice(f"key of the {kind}", key, valid): value for key, value in spec.items()}
    given = {key: value for key, value in given.items() if value is not None}
    function = given.get("function", given.get("name"))
    if not plugins.functions:
        raise InputError(f"The {kind} {function} is not built in. Name its file: plugins=FILE.")
    function = choice("function of the plugins", function, plugins.functions)
    if isinstance(given.get("sweep"), Mapping):
        given["sweep"] = {key: ranged(values) for key, values in given["sweep"].items()}
    return {"name": function} | given | {"function": plugins.functions[function]}


def methods(entries: object, plugins: Plugins) -> list[Method]:
    """In the order given."""
    return [Method(**arguments("method", entry, plugins)) for entry in listed(entries)]


def scores(entries: object, plugins: Plugins) -> list[Settings]:
    """As `Study` takes them."""
    return [arguments("score", entry, plugins) for entry in listed(entries)]


def estimand(given: object, plugins: Plugins) -> Any:
    """A name is a function of the plugins if there is one, and else an attribute of the truth."""
    return plugins.defined.get(given, given) if isinstance(given, str) else given


def scenarios(entries: object, plugins: Plugins) -> list[Scenario]:
    """From entries that `scenario_entries` has filled in."""
    return [Scenario(**arguments("scenario", entry, plugins)) for entry in listed(entries)]


def scenario_entries(given: object, overrides: Mapping[str, object]) -> list[Settings]:
    """Each with its `options` and `sweep`, after the `overrides` of the form scenario.KEY.

    An option may also stand beside the name, as a model's parameter does. A list is then an axis.
    """
    entries = [dict(each) if isinstance(each, dict) else {"name": each} for each in listed(given)]
    if overrides and not entries:
        raise InputError(f"{next(iter(overrides))} needs a scenario. Name one: scenario=NAME.")
    for entry in entries:
        for part in ("options", "sweep"):
            if not isinstance(entry.get(part) or {}, dict):
                raise InputError(f"The scenario's {part} name no option. Write {{dim: ...}}.")
            entry[part] = dict(entry.get(part) or {})
        for key in [key for key in entry if key not in _KEYS]:
            _set_option(entry, key, entry.pop(key))
        for key, value in overrides.items():
            _set_option(entry, key.removeprefix("scenario."), value)
    return entries


def _set_option(entry: Settings, key: str, value: object) -> None:
    part, _, name = key.rpartition(".")
    value = ranged(value)
    if key in _KEYS:
        entry[key] = value
        return
    if not part or isinstance(value, Sweep):
        part = "sweep" if isinstance(value, list) else "options"
    part = choice("key of the scenario", part, ["options", "sweep"])
    entry["options"].pop(name, None)
    entry["sweep"].pop(name, None)
    entry[part][name] = list(value) if isinstance(value, Sweep) else value
