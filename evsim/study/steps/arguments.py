"""What a user's function is given, which follows from the arguments that it names."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from evsim.errors import InputError


def named_by(function: Callable[..., object]) -> list[str]:
    """The names of its arguments; none for a compiled function that does not tell."""
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def default_of(function: Callable[..., object], name: str) -> object:
    """The default of one argument, if it has that."""
    if name not in named_by(function):
        return None
    return inspect.signature(function).parameters[name].default


def check_call(
    what: str, function: object, positional: Sequence[str], keywords: Collection[str]
) -> None:
    """Refuse a function that cannot be called so. `what` is such as "The method 'mine'"."""
    arguments = f"({', '.join(positional or keywords)})"
    if not callable(function):
        raise InputError(f"{what} is {function!r}, not a function. Give one of {arguments}.")
    try:
        inspect.signature(function).bind(*positional, **dict.fromkeys(keywords))
    except ValueError:
        return
    except TypeError as error:
        more = f" and {', '.join(keywords)}" if positional and keywords else ""
        raise InputError(
            f"{what} cannot be called with {arguments}{more}: {error}. Correct its arguments or "
            "its options."
        ) from None


def extras_of(function: Callable[..., object], options: Collection[str]) -> list[str]:
    """Which of `rng` and `cell` it asks for."""
    names = named_by(function)
    return [name for name in ("rng", "cell") if name in names and name not in options]


class CellSettings(Mapping[str, object]):
    """What a function gets as `cell`. Both cell.n and cell["n"] work."""

    def __init__(self, settings: Mapping[str, object]) -> None:
        self._settings = dict(settings)

    def __getitem__(self, name: str) -> Any:
        return self._settings[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._settings:
            known = ", ".join(vars(self).get("_settings", ()))
            raise AttributeError(f"The cell has no {name}. It has {known}.")
        return self._settings[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._settings)

    def __len__(self) -> int:
        return len(self._settings)

    def __repr__(self) -> str:
        return f"Cell({self._settings})"
