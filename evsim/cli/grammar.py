"""One key=value word in Hydra's grammar."""

import re
from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Override, QuotedString, RangeSweep
from hydra.errors import HydraException

from evsim.errors import InputError

_LONGEST_RANGE = 50_000
_QUOTED = r"(?P<quote>['\"])(?:\\.|[^\\])*?(?P=quote)"
#: A value such as 2*n^0.5, which the grammar takes only in quotes.
_POWER = r"(?<=[=:,\[]) *(?P<power>[\w.* ]+\^(?:[\w. -]+|\([\w./ ]+\)))(?=[,\]}]|$)"


def parsed(word: str) -> tuple[str, Any, bool]:
    """Its key, its value, and whether that lists the values of a sweep."""
    try:
        override = _parser().parse_override(_with_powers_quoted(word))
    except HydraException:
        raise InputError(
            f"Cannot read {word!r} as key=value. Write n=50, n=50,100, n=[50,100] or "
            "'n=range(50,201,50)', without spaces."
        ) from None
    if override.is_delete():
        return override.key_or_group, None, False
    return override.key_or_group, _value(override, word), override.is_sweep_override()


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
        return list(map(_unquoted, override.sweep_iterator()))
    return _unquoted(value)


def _unquoted(value: object) -> Any:
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, dict):
        return {key: _unquoted(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value
