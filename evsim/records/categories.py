"""The different cells of a column. What a cell means is worked out once, however often it comes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evsim._utils.checks import Array
from evsim.records.cells import Cell, any_number, is_annotated, is_missing, tidy, to_number

#: Millions of different cells are of these forms, and are read in bulk. `cells.py` reads the rest.
_PLAIN_NUMBER = r"^-?\d+([.,]\d+)?([eE][+-]?\d\d?)?$"
_PLAIN_TIME = r":|^\d+[-/]\d+[-/]\d"
_THOUSANDS = r"^-?[1-9]\d?\d?[.,]\d\d\d([eE]|$)"


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    """In which of the `texts` the regular expression is found."""
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def tidied(texts: pa.Array) -> pa.Array:
    """`tidy` of each."""
    texts = pc.ascii_trim_whitespace(texts)
    is_odd = matches(texts, "[^ -~]|  ")
    if not is_odd.any():
        return texts
    odd = pa.array(map(tidy, texts.filter(is_odd).to_pylist()), pa.string())
    return pc.replace_with_mask(texts, pa.array(is_odd), odd)


def are_among(numbers: Array, wanted: Sequence[str]) -> np.ndarray:
    """Whether each is one of the `wanted`, in double or in single precision."""
    found = np.zeros(len(numbers), dtype=bool)
    for value in (x for text in wanted if (x := any_number(tidy(text))) is not None):
        found |= numbers == np.float64(value)
        if value % 1 or 1e18 < abs(value) < 1e38:
            found |= numbers == np.float32(value)
    return found


class DistinctCells:
    """Tidy `texts`, and the numbers that a source has `given` as such, with NaN for the others.

    There may be more of those than texts. A number's own text is empty.
    """

    def __init__(self, texts: pa.Array, given: Array | None = None) -> None:
        self.texts = texts
        self.given = np.broadcast_to(np.nan, len(texts)) if given is None else given
        self._numbers: dict[str, Array] = {}
        self._written: dict[str, Array] = {}

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "DistinctCells":
        """From texts and numbers."""
        texts = [cell if isinstance(cell, str) else "" for cell in cells]
        given = [np.nan if isinstance(cell, str) else cell for cell in cells]
        return cls(pa.array(texts, pa.string()), np.array(given, dtype=float))

    def __len__(self) -> int:
        return len(self.given)

    def __getitem__(self, category: int | np.integer) -> Cell:
        number = float(self.given[category])
        return self.texts[int(category)].as_py() if np.isnan(number) else number

    def numbers(self, decimal: str) -> Array:
        """Their values with this decimal mark, and NaN for those that then are no number."""
        if decimal not in self._numbers:
            x, written = self.given.copy(), self.written(decimal)
            np.copyto(x[: len(written)], written, where=~np.isnan(written))
            self._numbers[decimal] = x
        return self._numbers[decimal]

    def written(self, decimal: str) -> Array:
        """The `numbers` of the texts alone."""
        if decimal not in self._written:
            x, other = np.full(len(self.texts), np.nan), "," if decimal == "." else "."
            has_other = pc.match_substring(self.texts, other).to_numpy(zero_copy_only=False)
            own = np.flatnonzero(self._is_plain & ~has_other)
            grouped = np.flatnonzero(self._is_plain & has_other)
            grouped = grouped[matches(self.texts.take(grouped), _THOUSANDS)]
            x[own] = pc.replace_substring(self.texts.take(own), ",", ".").cast(pa.float64())
            x[grouped] = pc.replace_substring(self.texts.take(grouped), other, "").cast("double")
            x[list(self.odd)] = [to_number(text, decimal) for text in self.odd.values()]
            self._written[decimal] = x
        return self._written[decimal]

    def are_among(self, wanted: Sequence[str], decimal: str) -> np.ndarray:
        """As texts in any case, or as numbers: -999 also names -999.0 and -999,00."""
        texts = pa.array([tidy(text).lower() for text in wanted], pa.string())
        is_same = self._among(np.flatnonzero(pc.is_in(pc.utf8_lower(self.texts), texts)))
        return (is_same & np.isnan(self.given)) | are_among(self.numbers(decimal), wanted)

    @cached_property
    def is_number(self) -> np.ndarray:
        """With either decimal mark."""
        found = self._among(np.flatnonzero(self._is_plain)) | ~np.isnan(self.given)
        found[list(self.odd)] = [any_number(text) is not None for text in self.odd.values()]
        return found

    @cached_property
    def is_missing(self) -> np.ndarray:
        """Empty, or a word such as NA."""
        return self._among([category for category, text in self.odd.items() if is_missing(text)])

    @cached_property
    def is_annotated(self) -> np.ndarray:
        """A trace, or a number with a mark."""
        return self._among([category for category, text in self.odd.items() if is_annotated(text)])

    @cached_property
    def odd(self) -> dict[int, str]:
        """By category, the texts of no plain form."""
        others = np.flatnonzero(~self._is_plain & np.isnan(self.given[: len(self.texts)]))
        others = others[~matches(self.texts.take(others), _PLAIN_TIME)]
        return dict(zip(others.tolist(), self.texts.take(others).to_pylist(), strict=True))

    def matching(self, pattern: str) -> np.ndarray:
        """In which the regular expression is found."""
        return self._among(np.flatnonzero(matches(self.texts, pattern)))

    def _among(self, categories: Sequence[int] | np.ndarray) -> np.ndarray:
        is_among = np.zeros(len(self), dtype=bool)
        is_among[categories] = True
        return is_among

    @cached_property
    def _is_plain(self) -> np.ndarray:
        return matches(self.texts, _PLAIN_NUMBER)
