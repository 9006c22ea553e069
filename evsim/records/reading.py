"""From whatever a user gives to `Records`."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.assemble import assemble
from evsim.records.column import Column
from evsim.records.detect.shape import ShapeDetector, has_years_across
from evsim.records.formats.arrays import is_xarray
from evsim.records.formats.choice import decoded
from evsim.records.formats.parquet import Partitions, is_parquet_file
from evsim.records.formats.source import sources_in
from evsim.records.joined import joined
from evsim.records.records import Records
from evsim.records.request import FaultyRow, NoSeries, NoSuchRows, Request, as_flags
from evsim.records.transposed import transposed


class Input(NamedTuple):
    """A `Source` or data in memory, what a message calls it, and what its one series is called."""

    data: object
    name: str
    station: str = ""
    is_member: bool = False


def paths_in(given: Any) -> list[Path] | None:
    """None if the data are in memory."""
    if isinstance(given, str | PathLike):
        return [Path(given)]
    if isinstance(given, Mapping) or hasattr(given, "shape") or not hasattr(given, "__iter__"):
        is_listing = getattr(given, "ndim", 0) == 1 and len(given) > 0
        return list(map(Path, given)) if is_listing and all(map(_is_path, given)) else None
    return [Path(each) for each in given] if all(map(_is_path, given)) else None


def inputs_of(given: object, is_raw: bool, stack: ExitStack) -> list[Input]:
    """The `stack` closes the archives."""
    if (paths := paths_in(given)) is not None:
        return _of_paths(paths, is_raw, stack)
    if not isinstance(given, Mapping) or is_xarray(given):
        return [Input(given, "the data")]
    if not (given and all(map(_has_times, given.values()))):
        try:
            return [Input(pd.DataFrame(given), "the data")]
        except ValueError as error:
            raise InputError(f"The dict is no table ({error}). Give Series with times.") from None
    return [Input(data, f"the series {str(name)!r}", str(name)) for name, data in given.items()]


def read_records(inputs: list[Input], request: Request) -> Records:
    """Several inputs are each one station's, or parts of a long table."""
    if len(inputs) == 1:
        records = joined([_one(inputs[0]._replace(station=""), request)])
        return replace(records, request=replace(records.request, detect=False))
    parts, used, passed_over = [], [], []
    for each in inputs:
        try:
            part = _one(each, replace(request, columns=None))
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
    shared = request if any(type(e) is NoSeries for e in passed_over) else _shared(parts, request)
    left_out = [f"Left out: {error}" for error in passed_over]
    return replace(whole, request=shared, warnings=(*whole.warnings, *left_out))


def _shared(parts: list[Records], asked: Request) -> Request:
    """The options on which all sources agree. Detection is over only if those are all."""
    first, *others = (part.request for part in parts)
    names = [each.name for each in fields(Request) if each.name != "columns"]
    alike = [k for k in names if all(getattr(x, k) == getattr(first, k) for x in others)]
    if "header" not in alike:  # the other rows count from that
        alike = [name for name in alike if name not in ("skip", "units_row")]
    shared = replace(asked, **{name: getattr(first, name) for name in alike})
    return replace(shared, detect=False) if alike == names and first.value else shared


def _one(each: Input, request: Request) -> Records:
    """Advice names rows, and so suits only a source that is read alone."""
    account = Account(request, each.name, each.station)
    try:
        return _records(each.data, account)
    except InputError as error:
        if not each.station and (advice := _advice(each, request, error, account.longest_table)):
            error.args = (f"{error}\n{advice}",)
        raise


def _advice(each: Input, request: Request, error: InputError, longest: dict[str, Any]) -> str:
    """Two remedies are tried: to skip the faulty row, and to read only the `longest` table."""
    if isinstance(error, FaultyRow) and _is_readable(each, request.adding({"skip": [error.row]})):
        return f"If the row is no data, pass --skip {error.row}"
    if longest and _is_readable(each, request.adding(longest)):
        return f"If the file holds several tables, {' '.join(as_flags(longest))} reads the longest."
    return ""


def _is_readable(each: Input, request: Request) -> bool:
    try:
        _records(each.data, Account(request, each.name))
    except InputError:
        return False
    return True


def _records(data: object, account: Account) -> Records:
    table = decoded(data, account)
    if isinstance(table, Records):
        return table
    table = table.where(account).without_sentinels(account)
    filled = [c for c in table.columns if c.name or not isinstance(c, Column) or len(c.present)]
    table = replace(table, columns=filled)
    if account.request.detect and has_years_across(table, account):
        account.fill(transpose=True)
    if account.request.transpose:
        table = transposed(table, account)
    if account.request.detect:
        ShapeDetector(table, account).detect()
    return assemble(table, account)


def _of_paths(paths: list[Path], is_raw: bool, stack: ExitStack) -> list[Input]:
    """A folder stands for the Parquet files in it. Files of one name go by their folders'."""
    if not paths:
        raise InputError("path is an empty list. Give a file.")
    files = [file for path in paths for file in _parquet_in(path) or [path]]
    if partitions := Partitions.among(files):
        return [Input(partitions, str(paths[0]))]
    sources = [each for file in files for each in sources_in(file, is_raw, stack)]
    names = [each.stem for each in sources]
    if len(set(names)) == 1:
        folders = [Path(each.name).absolute().parent.name for each in sources]
        names = folders if len(set(folders)) > 1 else names
    return [Input(x, x.name, name, x.is_member) for x, name in zip(sources, names, strict=True)]


def _parquet_in(path: Path) -> list[Path]:
    """Writers keep their own notes in files and folders whose names start with . or _."""
    files = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else []
    files = [
        f for f in files if not any(x.startswith((".", "_")) for x in f.relative_to(path).parts)
    ]
    return files if all(map(is_parquet_file, files)) else []


def _is_path(thing: object) -> bool:
    return isinstance(thing, str | PathLike)


def _has_times(data: object) -> bool:
    """Whether it can be read alone, like one station's file. Otherwise it is a table's column."""
    if isinstance(data, pd.Series):
        return not data.index.equals(pd.RangeIndex(len(data)))
    return isinstance(data, pd.DataFrame) or is_xarray(data)
