"""Values on their way to R and back, in the machine's own binary numbers.

A value is three integers (its type, its length and the number of its attributes), its elements,
and the names and the values of any attributes. Strings are their lengths, and then UTF-8.
"""

import dataclasses
import io
import struct
import sys
from collections.abc import Mapping
from numbers import Real
from pathlib import PurePath
from typing import Any

import numpy as np

from evsim.study.code.guard import CannotCall

_NULL, _LOGICAL, _INTEGER, _DOUBLE, _STRING, _LIST = range(1, 7)
_HEAD = struct.Struct("=3i")
#: R's missing integer or logical.
_NA = -(2**31)


def encoded(value: Any) -> bytes:
    """As R will read it."""
    pandas = sys.modules.get("pandas")
    if value is None:
        return _HEAD.pack(_NULL, 0, 0)
    if isinstance(value, str | PurePath):
        return _strings([str(value)])
    if isinstance(value, Real | np.bool_):  # a number that is typed in R is a double too
        return _vector(np.array([value], bool if isinstance(value, bool | np.bool_) else float))
    if isinstance(value, np.ndarray):
        return _vector(value.ravel("F"), {"dim": np.array(value.shape)} if value.ndim > 1 else {})
    if pandas and isinstance(value, pandas.DataFrame):
        more = {"names": list(map(str, value)), "class": "data.frame"}
        columns = [_column(column, {}) for _, column in value.items()]
        return _list(columns, more | {"row.names": np.arange(1, len(value) + 1)})
    if pandas and isinstance(value, pandas.Series):
        is_named = not isinstance(value.index, pandas.RangeIndex)
        return _column(value, {"names": list(map(str, value.index))} if is_named else {})
    if hasattr(value, "_asdict"):
        value = value._asdict()
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return _list(
            list(map(encoded, value.values())), {"names": list(map(str, value))} if value else {}
        )
    if isinstance(value, list | tuple | range):
        if value and all(isinstance(each, str) for each in value):
            return _strings(list(value))
        if value and all(isinstance(each, Real) for each in value):
            return _vector(np.array(value))
        return _list(list(map(encoded, value)))
    raise CannotCall(
        f"A {type(value).__name__} cannot be passed to R. Give numbers, text, arrays, data frames, "
        "or lists and dictionaries of those."
    )


def _column(column: Any, attributes: dict[str, object]) -> bytes:
    if column.dtype == "category":
        factor = {"levels": column.cat.categories.astype(str).to_numpy(), "class": "factor"}
        codes = column.cat.codes.to_numpy(np.int32) + 1
        return _joined(_INTEGER, np.where(codes, codes, _NA).astype(np.int32), attributes | factor)
    if column.dtype.kind == "M":
        return _vector(column.to_numpy("datetime64[us]"), attributes)
    if column.dtype.kind in "biuf":
        return _vector(column.to_numpy(float if column.hasnans else column.dtype.type), attributes)
    return _vector(column.to_numpy(object, na_value=None), attributes)


def _vector(values: np.ndarray, attributes: Mapping[str, object] = {}) -> bytes:
    kind = values.dtype.kind
    if kind == "b" or (kind in "iu" and ((values > _NA) & (values < 2**31)).all()):
        return _joined(_LOGICAL if kind == "b" else _INTEGER, values.astype(np.int32), attributes)
    if kind in "iuf":
        return _joined(_DOUBLE, values.astype(float), attributes)
    if kind == "M":
        seconds = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return _vector(seconds, {**attributes, "class": ["POSIXct", "POSIXt"], "tzone": "UTC"})
    items = values.tolist()
    if all(isinstance(each, str | None) for each in items):
        return _strings(items, attributes)
    return _list(list(map(encoded, items)), attributes)


def _strings(texts: list[Any], attributes: Mapping[str, object] = {}) -> bytes:
    raw = [None if text is None else text.encode() for text in texts]
    sizes = np.array([-1 if each is None else len(each) for each in raw], np.int32)
    return _whole(_STRING, len(raw), sizes.tobytes() + b"".join(filter(None, raw)), attributes)


def _list(members: list[bytes], attributes: Mapping[str, object] = {}) -> bytes:
    return _whole(_LIST, len(members), b"".join(members), attributes)


def _joined(kind: int, values: np.ndarray, attributes: Mapping[str, object]) -> bytes:
    return _whole(kind, len(values), values.tobytes(), attributes)


def _whole(kind: int, length: int, body: bytes, attributes: Mapping[str, object]) -> bytes:
    tail = [_strings(list(attributes)), *map(encoded, attributes.values())] if attributes else []
    return b"".join([_HEAD.pack(kind, length, len(attributes)), body, *tail])


def decoded(content: io.BytesIO) -> Any:
    """The next value. A vector of one element is that element, and a named one a dictionary."""
    kind, length, count = _HEAD.unpack(content.read(_HEAD.size))
    if kind == _NULL:
        return None
    values = _elements(kind, length, content)
    keys = np.ravel(decoded(content)).tolist() if count else []
    attributes = {key: decoded(content) for key in keys}
    names, classes = (np.ravel(attributes.get(each, [])).tolist() for each in ("names", "class"))
    if "levels" in attributes:
        levels = np.ravel(attributes["levels"]).tolist()
        values = np.array([levels[int(x) - 1] if x == x else None for x in values.tolist()], object)
    if "data.frame" in classes:
        import pandas as pd

        return pd.DataFrame(dict(zip(names, map(np.atleast_1d, values), strict=True)))
    if kind == _LIST:
        return _named(names, values) if any(names) else values
    if np.size(attributes.get("dim", 0)) > 1:
        return values.reshape(attributes["dim"], order="F")
    if length == 1:
        return values.item()
    return _named(names, values.tolist()) if any(names) else values


def _elements(kind: int, length: int, content: io.BytesIO) -> Any:
    if kind == _LIST:
        return [decoded(content) for _ in range(length)]
    if kind == _DOUBLE:  # R's NA is a NaN that would make numpy warn
        return np.where(np.isnan(x := np.frombuffer(content.read(8 * length))), np.nan, x)
    whole = np.frombuffer(content.read(4 * length), np.int32)
    if kind == _STRING:
        texts = [
            None if n < 0 else content.read(n).decode(errors="replace") for n in whole.tolist()
        ]
        return np.array(texts, object)
    if (whole == _NA).any():
        return np.where(whole == _NA, np.nan, whole)
    return whole.astype(bool if kind == _LOGICAL else int)


def _named(names: list[str], values: list[Any]) -> dict[str, Any]:
    """An element without a name of its own goes by its place, counted from 1."""
    named: dict[str, Any] = {}
    for place, (name, value) in enumerate(zip(names, values, strict=True), 1):
        named[name if name and name not in named else f"{name or ''}{place}"] = value
    return named
