"""Parquet files, alone or as the partitions of a data set. Footers tell their size beforehand."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from evsim.errors import InputError
from evsim.records.formats.frames import Named, of_index, table_from
from evsim.records.formats.source import Source, check_size
from evsim.records.table import RawTable

_MAGIC = b"PAR1"
#: A folder of one value of a column, and a file of a table that was only cut into parts.
_FOLDER, _PART = re.compile(r"([^=]+)=(.*)"), re.compile(r"part[-._].*")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Partitions:
    """The `files` of one table."""

    files: list[Path]

    @classmethod
    def among(cls, files: Sequence[Path]) -> "Partitions | None":
        """None unless they are such files."""
        keys = {tuple(_in_folders(file)) for file in files}
        are_parts = len(files) > 1 and all(_PART.fullmatch(file.name) for file in files)
        if len(keys) != 1 or not (any(keys) or are_parts) or not all(map(is_parquet_file, files)):
            return None
        return cls(list(files))


def is_parquet(source: Source) -> bool:
    """By the first bytes."""
    return source.head.startswith(_MAGIC + b"\x15")


def is_parquet_file(file: Path) -> bool:
    """By the first bytes."""
    if not file.is_file():
        return False
    with file.open("rb") as opened:
        return opened.read(len(_MAGIC)) == _MAGIC


def read_parquet(source: Source, is_raw: bool) -> RawTable:
    """With the index that pandas stored, if it did."""
    return _table(source.name, [source.path or pa.py_buffer(source.read())], {}, is_raw)


def read_partitions(parts: Partitions, is_raw: bool) -> RawTable:
    """The folders' names stay text, so that a station 007 keeps its zeros."""
    keys = pd.DataFrame(list(map(_in_folders, parts.files))).to_dict("list")
    return _table(str(parts.files[0].parent), parts.files, keys, is_raw)


def _table(name: str, files: Sequence[Any], keys: Mapping[Any, list], is_raw: bool) -> RawTable:
    """Each of the `keys` has a value for each file."""
    from pyarrow.parquet import read_metadata

    try:
        footers = list(map(read_metadata, files))
        schema, *others = (each.schema.to_arrow_schema() for each in footers)
        if any(set(each.names) != set(schema.names) for each in others):
            raise InputError(f"The files of {name} differ in their columns. Name those that agree.")
        counts, width = [each.num_rows for each in footers], len({*schema.names, *keys})
        groups = (each.row_group(k) for each in footers for k in range(each.num_row_groups))
        stated = sum(group.total_byte_size for group in groups)
        check_size(name, max(stated, 8 * sum(counts) * width), is_raw)
        return table_from(_columns(files, schema, keys, counts), (sum(counts), width))
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"This is not a readable Parquet file ({error}). Write it again."
        ) from None


def _columns(
    files: Sequence[Any], schema: Any, keys: Mapping[Any, list], counts: list[int]
) -> Iterator[Named]:
    """One at a time, with those of pandas's index first."""
    stored = (schema.pandas_metadata or {}).get("index_columns", [])
    for each in (each for each in stored if isinstance(each, dict)):
        index = pd.RangeIndex(each["start"], each["stop"], each["step"], name=each["name"])
        yield from of_index(index) if len(index) == sum(counts) else ()
    for name in sorted(schema.names, key=lambda name: name not in stored):
        values = _column(files, name)
        if name.startswith("__index_level_"):
            yield from of_index(pd.Index(values, copy=False).rename(None))
        else:
            yield name, values
        del values  # before the next is read
        pa.default_memory_pool().release_unused()
    for name in (name for name in keys if name not in schema.names):
        yield name, pd.Categorical(keys[name]).repeat(counts)


def _column(files: Sequence[Any], name: str) -> Any:
    """Each different text is held once: a long one may stand in every row."""
    from pyarrow.parquet import ParquetFile, read_schema

    parts = []
    for file in files:
        is_text = "string" in str(read_schema(file).field(name).type).partition("<")[0]
        coded = [name] if is_text else []
        with ParquetFile(file, read_dictionary=coded, pre_buffer=False) as opened:
            parts.append(opened.read([name], use_threads=False).select([name]))
    whole = pa.concat_tables(parts, promote_options="permissive").column(0)
    values = whole.to_pandas(date_as_object=False)
    del parts, whole
    pa.default_memory_pool().release_unused()
    return values


def _in_folders(file: Path) -> dict[str, str | None]:
    """The columns that the folders nearest to it name, with their values."""
    found: dict[str, str | None] = {}
    for folder in file.parents:
        if not (pair := _FOLDER.fullmatch(folder.name)):
            break
        found[unquote(pair[1])] = None if pair[2] == _NO_VALUE else unquote(pair[2])
    return found
