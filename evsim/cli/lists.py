"""Flags that list several values."""

import csv
from collections.abc import Callable
from typing import TypeVar

from evsim.errors import InputError

T = TypeVar("T")


def values(flag: str, given: list[str], kind: Callable[[str], T]) -> list[T]:
    """Of a flag that may be repeated, and may list values between commas."""
    items = [item.strip() for text in given for item in next(csv.reader([text]), [])]
    try:
        return [kind(item) for item in items]
    except ValueError:
        raise InputError(
            f"{flag} {','.join(given)} is not numbers. Write them as 10,100."
        ) from None


def levels(flag: str, given: list[str], only: str = "") -> dict[str, float]:
    """Of such a flag whose values are NAME=NUMBER. An `only` variable needs no name."""
    found: dict[str, float] = {}
    for item in values(flag, given, str):
        name, _, text = item.rpartition("=")
        name = name or only
        try:
            level = float(text if name else "")
        except ValueError:
            raise InputError(
                f"In {flag}, {item!r} is no name with a number. Write them as a=4.5,b=3.5, "
                "with a decimal point and without a unit."
            ) from None
        if name.strip() in found:
            raise InputError(f"{flag} names {name.strip()!r} twice. Give each variable one level.")
        found[name.strip()] = level
    return found
