"""A config's scenarios, with the options that the command line gives them."""

from collections.abc import Mapping
from dataclasses import fields

from evsim._utils.checks import choice
from evsim._utils.sweeps import NamedFunction
from evsim.cli.config import listed
from evsim.cli.overrides import Settings, Sweep, ranged
from evsim.errors import InputError

_KEYS = [each.name for each in fields(NamedFunction)]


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
