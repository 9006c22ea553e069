"""From whatever a user gives to `Records`, or to the command that would give them."""

import shlex
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from evsim.errors import InputError
from evsim.records.assemble import records_of
from evsim.records.formats.choice import decoded
from evsim.records.formats.netcdf import is_xarray
from evsim.records.formats.source import sources_in
from evsim.records.joined import joined
from evsim.records.records import Records
from evsim.records.request import NoSeries, NoSuchRows, Request, Undecided, as_flags

#: A suggestion is tried, and extended at most so often.
_MOST_CHOICES = 4


class _Input(NamedTuple):
    """A `Source` or data in memory, what a message calls it, and what its one series is called."""

    data: object
    name: str
    station: str = ""
    is_member: bool = False


def read_records(given: object, request: Request, command: list[str] | None) -> Records:
    """`command` is what the user ran, or would have. Without one, a remedy is in keywords."""
    with ExitStack() as stack:
        inputs = _inputs(given, request, stack)
        try:
            return _read(inputs, request)
        except Undecided as error:
            cause, options = str(error), error.options
        options, rest = _completed(options, lambda more: _read(inputs, request.adding(more)))
    if command:
        remedy = f"Choose one: {shlex.join([*command, *as_flags(options)])}"
    else:
        remedy = f"Choose one, as with {', '.join(f'{k}={v!r}' for k, v in options.items())}."
    raise InputError(f"{cause}{rest} {remedy}")


def paths_in(given: Any) -> list[Path] | None:
    """None if the data are in memory."""
    if isinstance(given, str | PathLike):
        return [Path(given)]
    if isinstance(given, Mapping) or hasattr(given, "shape") or not hasattr(given, "__iter__"):
        is_listing = getattr(given, "ndim", 0) == 1 and len(given) > 0
        return list(map(Path, given)) if is_listing and all(map(_is_path, given)) else None
    return [Path(each) for each in given] if all(map(_is_path, given)) else None


def _is_path(thing: object) -> bool:
    return isinstance(thing, str | PathLike)


def _completed(options: dict[str, Any], attempt: Callable[[dict], object]) -> tuple[dict, str]:
    """The `options`, with all further choices that they lead to, and what those are."""
    rest = ""
    for _ in range(_MOST_CHOICES):
        try:
            attempt(options)
        except Undecided as error:
            where = options.get("where", {}) | error.options.get("where", {})
            options = options | error.options | ({"where": where} if where else {})
            rest += f" {error}"
            continue
        except InputError as error:
            rest += f" There is a further fault. {error}\n"
        break
    return options, rest


def _inputs(given: object, request: Request, stack: ExitStack) -> list[_Input]:
    if (paths := paths_in(given)) is not None:
        if not paths:
            raise InputError("path is an empty list. Give a file.")
        sources = [each for path in paths for each in sources_in(path, bool(request.maxima), stack)]
        return [_Input(each, each.name, each.stem, each.is_member) for each in sources]
    if not isinstance(given, Mapping) or is_xarray(given):
        return [_Input(given, "the data")]
    if not (given and all(map(_has_times, given.values()))):
        try:
            return [_Input(pd.DataFrame(given), "the data")]
        except ValueError as error:
            raise InputError(f"The dict is no table ({error}). Give Series with times.") from None
    return [_Input(data, f"the series {str(name)!r}", str(name)) for name, data in given.items()]


def _has_times(data: object) -> bool:
    """Whether it can be read alone, like one station's file. Otherwise it is a table's column."""
    if isinstance(data, pd.Series):
        return not data.index.equals(pd.RangeIndex(len(data)))
    return isinstance(data, pd.DataFrame) or is_xarray(data)


def _read(inputs: list[_Input], request: Request) -> Records:
    if len(inputs) == 1:
        return joined([_one(inputs[0]._replace(station=""), request)])
    parts, used, passed_over = [], [], []
    for each in inputs:
        try:
            part = _one(each, request)
        except InputError as error:
            if each.name not in str(error):
                error.args = (f"{each.name}: {error}",)
            if not isinstance(error, NoSeries if each.is_member else NoSuchRows):
                raise
            passed_over.append(error)
            continue
        notes = (f"{each.station}: {n}" if any(map(str.isdigit, n)) else n for n in part.notes)
        parts.append(replace(part, notes=tuple(notes)))
        used.append(each)
    if not parts:
        raise passed_over[0]
    if len(used) == 1 and used[0].is_member:  # one table, packed with its description
        parts = [_one(used[0]._replace(station=""), request)]
    whole = joined(parts)
    left_out = [f"Left out: {error}" for error in passed_over]
    return replace(whole, warnings=(*whole.warnings, *left_out))


def _one(each: _Input, request: Request) -> Records:
    table = decoded(each.data, request)
    try:
        return records_of(table, request, each.name, each.station)
    except InputError as error:
        error.args = (f"{error}{table.hint}",)
        raise
