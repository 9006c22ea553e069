"""The command line's key=value words, in Hydra's grammar."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Override, QuotedString, RangeSweep
from hydra.errors import HydraException

from evsim.errors import InputError

_LONGEST_RANGE = 50_000
_QUOTED = r"(?P<quote>['\"])(?:\\.|[^\\])*?(?P=quote)"
#: A value such as 2*n^0.5, which the grammar takes only in quotes.
_POWER = r"(?<=[=:,\[]) *(?P<power>[\w.* ]+\^(?:[\w. -]+|\([\w./ ]+\)))(?=[,\]}]|$)"

#: What YAML or the command line gave, by key, before it is checked.
Settings = dict[str, Any]
_PATHS = {"output", "plugins", "experiment", "compare_with", "backend.address"}
_PATHS |= {"hydra.run.dir", "hydra.sweep.dir"}


class Sweep(list[object]):
    """The values of `a,b,c` or `range(...)`, as opposed to the single list `[a,b,c]`."""


def parse(words: Iterable[str]) -> Settings:
    """Each key with its value. Hydra's prefixes + and ++ change nothing, and ~key is null.

    A mapping is merged into its group, so model={dim:2} is model.dim=2.
    """
    parsed: Settings = {}
    for word in words:
        key, _, text = word.partition("=")
        key = key.lstrip("+")
        if key in _PATHS and text and text != "null" and not text.startswith(("[", "'", '"')):
            # A path may hold characters that the grammar gives a meaning.
            listed = key in ("plugins", "experiment") and "," in text and not Path(text).is_file()
            parsed[key] = Sweep(text.split(",")) if listed else text
            continue
        key, value = _parsed(word)
        if isinstance(value, dict) and key.partition(".")[0] == "hydra":
            parsed |= flattened(key, value)
        elif isinstance(value, dict) and key in ("model", "integration", "backend"):
            parsed |= {f"{key}.{member}": item for member, item in value.items()}
        else:
            parsed[key] = value
    return parsed


def ranged(value: object) -> Any:
    """A file may say range(50, 201, 50), as the command line does."""
    if isinstance(value, str) and value.startswith("range("):
        return list(parse([f"range={value}"])["range"])
    return value


def flattened(key: str, value: object) -> Settings:
    """Nested mappings as one, by dotted keys."""
    if not isinstance(value, dict):
        return {key: value}
    return {
        k: v for name, item in value.items() for k, v in flattened(f"{key}.{name}", item).items()
    }


def _parsed(word: str) -> tuple[str, Any]:
    try:
        override = _parser().parse_override(_with_powers_quoted(word))
    except HydraException:
        raise InputError(
            f"Cannot read {word!r} as key=value. Write n=50, n=50,100, n=[50,100] or "
            "'n=range(50,201,50)', without spaces."
        ) from None
    if override.is_delete():
        return override.key_or_group, None
    return override.key_or_group, _value(override, word)


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


def _with_powers_quoted(word: str) -> str:
    """Text that is in quotes already stays as it is."""

    def quoted(found: re.Match[str]) -> str:
        return f"'{found['power']}'" if found["power"] else found[0]

    return re.sub(f"{_QUOTED}|{_POWER}", quoted, word)


def _value(override: Override, word: str) -> Any:
    value = override.value()
    if isinstance(value, RangeSweep):
        bounds: Any = (value.start, value.stop, value.step)
        if not bounds[2] or (bounds[1] - bounds[0]) / bounds[2] > _LONGEST_RANGE:
            raise InputError(
                f"{word} has more values than the limit of {_LONGEST_RANGE:,} cells. "
                "Take a longer step."
            )
    elif override.is_sweep_override() and not isinstance(value, ChoiceSweep):
        raise InputError(f"{word} does not list its values. Write a,b,c or range(start,stop,step).")
    if override.is_sweep_override():
        return Sweep(map(_unquoted, override.sweep_iterator()))
    return _unquoted(value)


def _unquoted(value: object) -> Any:
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, dict):
        return {key: _unquoted(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value
