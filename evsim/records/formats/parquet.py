"""Parquet files. Their footer tells their size before anything is unpacked."""

import pyarrow as pa

from evsim.errors import InputError
from evsim.records.formats.frames import read_frame
from evsim.records.formats.source import Source, check_size
from evsim.records.table import RawTable


def read_parquet(source: Source, is_raw: bool) -> RawTable:
    """With the index that pandas stored, if it did."""
    from pyarrow.parquet import ParquetFile

    try:
        raw = pa.py_buffer(source.read())
        file = ParquetFile(raw)
        about = file.metadata
        stated = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        check_size(source.name, max(stated, 8 * about.num_rows * about.num_columns), is_raw)
        # Each different text once: a long one may stand in every row.
        frame = ParquetFile(raw, read_dictionary=file.schema_arrow.names).read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"This is not a readable Parquet file ({error}). Write it again."
        ) from None
    return read_frame(frame)
