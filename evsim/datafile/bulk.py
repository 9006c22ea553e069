"""Long series, read by pandas's parser once the first rows have shown how the file is laid out."""

import warnings
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evsim.checks import Array
from evsim.datafile.cells import Cell, Sheet, tidy
from evsim.datafile.columns import Column, missing_numbers
from evsim.errors import InputError

_CELLS_A_CHUNK = 3_000_000


class BulkColumn(Column):
    """A whole column, as checked numbers or as codes of its different texts, and not as cells."""

    def __init__(
        self, head: Column, rows: np.ndarray, content: np.ndarray, levels: list[Cell]
    ) -> None:
        super().__init__(head.number, head.name, head.cells, rows)  # type: ignore[arg-type]
        self._content, self.coded = content, (content, levels)

    def values(self, decimal: str | None) -> Array:
        return self._content


def read_bulk(
    path: Path,
    sheet: Sheet,
    shape: tuple[int, int],
    labels: Sequence[Column],
    marks: dict[int, str | None],
    variables: Sequence[Column],
    na: Sequence[str],
    skip: Container[int],
) -> dict[int, BulkColumn]:
    """By number, the columns of `labels` and of `variables`, whose heads are given.

    `shape` holds the number of the first row of data, and that of the columns.
    """
    (first_row, width), decimal = shape, marks[variables[0].number] or "."
    levels: dict[int, dict[Cell, int]] = {column.number: {} for column in labels}
    pieces: dict[int, list[np.ndarray]] = {column.number: [] for column in (*labels, *variables)}
    rows = []
    for chunk in _chunks(path, sheet, first_row, width, decimal, list(levels)):
        chunk.index += first_row
        chunk = chunk[chunk.notna().any(axis=1) & ~_is_note(chunk[1])]
        chunk = chunk.loc[[row for row in chunk.index if row not in skip]] if skip else chunk
        for row in chunk.index[chunk[width + 1].notna()][:1]:
            raise InputError(
                f"Row {row} has more cells than the {width} columns. Correct it, or --skip it."
            )
        rows.append(chunk.index.to_numpy(np.int32))
        for number, known in levels.items():
            codes, texts = pd.factorize(chunk[number].fillna(""))
            renumbered = [known.setdefault(text, len(known)) for text in texts]
            pieces[number].append(np.array(renumbered, np.int32)[codes])
        for column in variables:
            pieces[column.number].append(_numbers(column, chunk[column.number], decimal, na))
    whole, found = np.concatenate(rows), {}
    for column in (*labels, *variables):
        texts = [tidy(str(text)) for text in levels.get(column.number, ())]
        found[column.number] = BulkColumn(
            column, whole, np.concatenate(pieces.pop(column.number)), list(texts)
        )
    return found


def _chunks(
    path: Path, sheet: Sheet, first_row: int, width: int, decimal: str, texts: list[int]
) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # of mixed types, which `_numbers` sorts out
            yield from pd.read_csv(
                path,
                sep=r"\s+" if sheet.separator == " " else sheet.separator,
                names=range(1, width + 2),  # one more, to see the rows that are too long
                index_col=False,
                skiprows=first_row - 1,
                skip_blank_lines=False,
                skipinitialspace=True,
                dtype=dict.fromkeys(texts, object),
                decimal=decimal,
                encoding=sheet.encoding,
                encoding_errors="replace",
                chunksize=_CELLS_A_CHUNK // (width + 1),
            )
    except pd.errors.ParserError as error:
        raise InputError(
            f"{path} is not a regular table ({str(error).strip()}). Correct that row."
        ) from None


def _is_note(first: pd.Series) -> np.ndarray:
    if first.dtype.kind in "iuf":
        return np.zeros(len(first), dtype=bool)
    codes, texts = pd.factorize(first.fillna(""))
    return np.array([str(text).startswith(("#", "%")) for text in texts], dtype=bool)[codes]


def _numbers(head: Column, cells: pd.Series, decimal: str, na: Sequence[str]) -> Array:
    """What the parser could not read is treated like a small file's cells, each text once."""
    if cells.dtype.kind in "iuf" and not np.isinf(x := cells.to_numpy(float, copy=True)).any():
        x[np.isin(x, missing_numbers(na))] = np.nan
        return x
    codes, texts = pd.factorize(cells.astype(object).fillna(""))
    rows = cells.index.to_numpy()[np.unique(codes, return_index=True)[1]].tolist()
    different = [tidy(text) if isinstance(text, str) else float(text) for text in texts]
    return Column.of(head.number, head.name, different, rows, na).values(decimal)[codes]
