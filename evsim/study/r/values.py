"""Values on their way to R and back, in version 2 of R's own binary serialization.

"R Internals", section 1.8, has the format. An object is its flags, its length, its elements and
then any attributes. Numbers are the machine's own, so they lose no digit.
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

_SYMBOL, _PAIR, _TEXT, _LOGICAL, _INTEGER, _DOUBLE, _STRING, _LIST = 1, 2, 9, 10, 13, 14, 16, 19
_NULL, _REFERENCE = 254, 255
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN_1, _IS_UTF_8 = (
    1 << 8,
    1 << 9,
    1 << 10,
    1 << 14,
    1 << 15,
)
_ONE, _TWO = struct.Struct("=i"), struct.Struct("=2i")
#: The version of the format, and that of R which introduced it.
_HEADER = b"B\n" + struct.pack("=3i", 2, 0x020300, 0x020300)
#: R's missing integer or logical.
_NA = -(2**31)


def serialized(value: object) -> bytes:
    """As R's `unserialize` reads it."""
    return _HEADER + _encoded(value)


def unserialized(content: bytes) -> Any:
    """From what R's `serialize` made of vectors and lists.

    A vector of one element is that element, and one with names a dictionary.
    """
    return _Decoder(content[len(_HEADER) :]).value()


def _encoded(value: Any) -> bytes:
    if value is None:
        return _ONE.pack(_NULL)
    if isinstance(value, str | PurePath):
        return _whole(_STRING, 1, _text(str(value)), {})
    if isinstance(value, bool | np.bool_):
        return _whole(_LOGICAL, 1, _ONE.pack(bool(value)), {})
    if isinstance(value, Real):  # a whole number that is typed in R is a double too
        return _whole(_DOUBLE, 1, struct.pack("=d", value), {})
    if isinstance(value, np.ndarray):
        return _vector(value.ravel("F"), {"dim": np.array(value.shape)} if value.ndim > 1 else {})
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        names = {"names": list(map(str, value))} if value else {}
        return _list(list(map(_encoded, value.values())), names)
    if isinstance(value, list | tuple | range):
        if value and all(isinstance(each, str) for each in value):
            return _strings(list(value))
        if value and all(isinstance(each, Real) for each in value):
            return _vector(np.array(value))
        return _list(list(map(_encoded, value)))
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.DataFrame):
        more = {"names": list(map(str, value)), "class": "data.frame"}
        columns = [_column(column, {}) for _, column in value.items()]
        return _list(columns, more | {"row.names": np.arange(1, len(value) + 1)})
    if pandas and isinstance(value, pandas.Series):
        is_named = not isinstance(value.index, pandas.RangeIndex)
        return _column(value, {"names": list(map(str, value.index))} if is_named else {})
    if dataclasses.is_dataclass(value):
        return _encoded({x.name: getattr(value, x.name) for x in dataclasses.fields(value)})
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
        return _joined(_DOUBLE, np.asarray(values, float), attributes)
    if kind == "M":
        seconds = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return _vector(seconds, {**attributes, "class": ["POSIXct", "POSIXt"], "tzone": "UTC"})
    items = values.tolist()
    if all(isinstance(each, str | None) for each in items):
        return _strings(items, attributes)
    return _list(list(map(_encoded, items)), attributes)


def _strings(texts: list[Any], attributes: Mapping[str, object] = {}) -> bytes:
    return _whole(_STRING, len(texts), b"".join(map(_text, texts)), attributes)


def _text(text: str | None) -> bytes:
    if text is None:
        return _TWO.pack(_TEXT, -1)
    return _TWO.pack(_TEXT | _IS_UTF_8, len(raw := text.encode())) + raw


def _list(members: list[bytes], attributes: Mapping[str, object] = {}) -> bytes:
    return _whole(_LIST, len(members), b"".join(members), attributes)


def _joined(kind: int, values: np.ndarray, attributes: Mapping[str, object]) -> bytes:
    return _whole(kind, len(values), values.tobytes(), attributes)


def _whole(kind: int, length: int, body: bytes, attributes: Mapping[str, object]) -> bytes:
    if not attributes:
        return _TWO.pack(kind, length) + body
    flags = kind | _HAS_ATTRIBUTES | (_IS_OBJECT if "class" in attributes else 0)
    tag = _TWO.pack(_PAIR | _HAS_TAG, _SYMBOL)
    pairs = (tag + _text(name) + _encoded(value) for name, value in attributes.items())
    return b"".join([_TWO.pack(flags, length), body, *pairs, _ONE.pack(_NULL)])


class _Decoder:
    def __init__(self, content: bytes) -> None:
        self._read, self._symbols = io.BytesIO(content).read, list[Any]()

    def value(self) -> Any:
        kind, values, attributes = self._object()
        if kind == _NULL:
            return None
        if kind == _LIST and not attributes:
            return values
        names = attributes.get("names", ())
        if levels := attributes.get("levels"):
            values = [levels[int(code) - 1] if code == code else None for code in values]
        if "data.frame" in attributes.get("class", ()):
            import pandas as pd

            return pd.DataFrame(dict(zip(names, map(np.atleast_1d, values), strict=True)))
        if kind == _LIST:
            return _named(names, values) if any(names) else values
        shape = attributes.get("dim", ())
        if len(values) == 1 and len(shape) < 2:
            return values[0] if isinstance(values, list) else values.item()
        values = np.asarray(values, object if kind == _STRING or levels else None)
        if len(shape) > 1:
            return values.reshape(shape, order="F")
        return _named(names, values.tolist()) if any(names) else values

    def _object(self) -> tuple[int, Any, dict[str, Any]]:
        """Its type, its elements, and those of each attribute."""
        flags, attributes = self._integer(), dict[str, Any]()
        if flags == _NULL:
            return flags, None, attributes
        elements = self._elements(flags & 0xFF, self._integer())
        while flags & _HAS_ATTRIBUTES and self._integer() != _NULL:
            if (symbol := self._integer()) == _SYMBOL:
                self._symbols.append(self._text())
            name = self._symbols[(symbol >> 8) - 1 if symbol & 0xFF == _REFERENCE else -1]
            attributes[name] = self._object()[1]
        return flags & 0xFF, elements, attributes

    def _elements(self, kind: int, length: int) -> Any:
        if kind in (_LIST, _STRING):
            return [self.value() if kind == _LIST else self._text() for _ in range(length)]
        if kind == _DOUBLE and length == 1:  # the usual case, for which numpy is slow
            return [x if x == x else np.nan for x in struct.unpack("=d", self._read(8))]
        if kind == _DOUBLE:
            values = np.frombuffer(self._read(8 * length)).copy()
            values[np.isnan(values)] = np.nan  # R's NA is a NaN that would make numpy warn
            return values
        whole = np.frombuffer(self._read(4 * length), np.int32)
        if (whole == _NA).any():
            return np.where(whole == _NA, np.nan, whole)
        return whole.astype(bool if kind == _LOGICAL else int)

    def _text(self) -> str | None:
        flags, length = _TWO.unpack(self._read(8))
        encoding = "latin-1" if flags & _IS_LATIN_1 else "utf-8"
        return None if length < 0 else self._read(length).decode(encoding, "replace")

    def _integer(self) -> int:
        return int(_ONE.unpack(self._read(4))[0])


def _named(names: list[str], values: list[Any]) -> dict[str, Any]:
    """An element without a name of its own goes by its position, counted from 1."""
    named: dict[str, Any] = {}
    for position, (name, value) in enumerate(zip(names, values, strict=True), 1):
        if not name or name in named:
            name = f"{name or ''}{position}"
        named[name] = value
    return named
