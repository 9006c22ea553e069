"""Tables as rows of entries, and the words for a study's settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple


class Scientific(NamedTuple):
    """A mean as the paper prints it, with a power of ten. None if no replication succeeded."""

    mean: float | None
    error: float | None
    failed: int = 0


class Marked(NamedTuple):
    """A value and its error as they are printed."""

    value: str
    error: str
    is_best: bool = False
    failed: int = 0


Entry = str | Scientific | Marked


@dataclass(frozen=True)
class Table:
    """Rows in groups that a rule separates. Its first `keys` columns name the row."""

    title: str
    header: Sequence[str]
    groups: Sequence[Sequence[Sequence[Entry]]]
    keys: int = 2
    #: Each line is a remark of its own.
    note: str = ""

    def with_note(self, note: str) -> "Table":
        """The same, with one more remark."""
        return replace(self, note=f"{self.note}\n{note}".strip())


def text(value: object) -> str:
    """A factor's value, as a heading shows it."""
    shown = f"{value:.12g}" if isinstance(value, float) else str(value)
    return shown if len(shown) <= 60 else shown[:57] + "..."


def assignments(row: Mapping[str, object], keys: Iterable[str]) -> str:
    """Such as "alpha = 0.5, n = 100"; factors that the row lacks are left out."""
    return ", ".join(f"{key} = {text(row[key])}" for key in keys if row[key] is not None)


def span(values: Iterable[int | str]) -> str:
    """Such as "200 to 1,000"."""
    axis_values = set(values)
    numbers = sorted(value for value in axis_values if isinstance(value, int))
    ends = " to ".join(dict.fromkeys(f"{number:,}" for number in numbers[:1] + numbers[-1:]))
    return " or ".join(filter(None, [ends, *map(str, axis_values - set(numbers))]))
