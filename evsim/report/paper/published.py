"""A study against any published table, by z-scores that use both standard errors."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from math import hypot, inf, isfinite, sqrt
from pathlib import Path
from typing import Any

from evsim.datafile.cells import Line, is_missing, shown, to_number
from evsim.datafile.text import read_text
from evsim.errors import InputError
from evsim.study.series import Row

#: The chance that a correct study fails either limit of the verdict.
FALSE_ALARM = 0.001
_MOST_BYTES = 10_000_000


@dataclass(frozen=True)
class Verdict:
    """`passed` is None where the limits do not apply."""

    passed: bool | None
    text: str


@dataclass(frozen=True)
class Entry:
    """One published mean: where it belongs, and what is known of its precision."""

    line: int
    cell: dict[str, Any]
    measure: str
    value: float
    error: float | None
    reps: float | None


@dataclass(frozen=True)
class Published:
    """A table whose rows name cells by columns of the summary. An empty cell matches any value."""

    entries: list[Entry]
    notes: list[str] = field(default_factory=list)

    def entries_for(self, row: Row) -> list[Entry]:
        """Those that a row of the summary or of the outcomes answers to."""
        found = [
            entry
            for keys, index in self._index.items()
            for entry in index.get(tuple(_comparable(row.get(key)) for key in keys), ())
        ]
        return [entry for entry in found if entry.measure in row]

    def compare(self, rows: Iterable[Row]) -> list[Row]:
        """Each row that has a published value, with `ours`, `published`, their errors and `z`."""
        return [row | _scored(row, entry) for row in rows for entry in self.entries_for(row)]

    @cached_property
    def _index(self) -> dict[tuple[str, ...], dict[tuple[Any, ...], list[Entry]]]:
        index: dict[tuple[str, ...], Any] = defaultdict(lambda: defaultdict(list))
        for entry in self.entries:
            index[tuple(entry.cell)][tuple(entry.cell.values())].append(entry)
        return index


def read_published(file: Path, keys: Collection[str], measures: Collection[str]) -> Published:
    """The table in a CSV file, whose columns are among the `keys` and the `measures`."""
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise InputError(f"{file} is larger than {_MOST_BYTES:,} bytes. Give a table of means.")
        sheet = read_text(file.read_bytes(), None, None)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Give a CSV file.") from None
    spelt = {name.lower(): name for name in [*keys, *measures, "se", "reps"]}
    spelt |= {f"{name}_se".lower(): f"{name}_se" for name in measures}
    headers = (
        [spelt.get(shown(cell).lower(), shown(cell)) for cell in line.cells] for line in sheet.lines
    )
    start, names = next(
        ((i, h) for i, h in enumerate(headers) if set(h) & set(measures)), (0, None)
    )
    if names is None:
        raise InputError(
            f"{file} has no column of values. Name it as the study does: {', '.join(measures)}."
        )
    for name in {name for name in names if name and names.count(name) > 1}:
        raise InputError(f"{file} has two columns named {name}. Remove one.")
    given, lines = [name for name in names if name in measures], sheet.lines[start + 1 :]
    if "se" in names and len(given) > 1:
        raise InputError(f"{file} has one se for {len(given)} measures. Name it {given[0]}_se.")
    rows = _Rows(file, names, lines)
    entries = [entry for line in lines for entry in rows.entries(line, keys, given)]
    if not entries:
        raise InputError(f"{file} has no value under {given[0]}. Fill in the published ones.")
    notes = [
        f"Its column {n} is no column of the study." for n in names if n and n not in spelt.values()
    ]
    if any(entry.error is None and entry.reps is None for entry in entries):
        notes.append("Where it gives neither se nor reps, its error is taken to be like ours.")
    return Published(entries, notes)


class _Rows:
    def __init__(self, file: Path, names: list[str], lines: list[Line]) -> None:
        self.file, self.names = file, names
        cells = (cell for line in lines for cell in line.cells)
        has_commas = any(to_number(c, ".") is None and to_number(c, ",") is not None for c in cells)
        self.decimal = "," if has_commas else "."

    def entries(self, line: Line, keys: Collection[str], measures: list[str]) -> Iterable[Entry]:
        if any(line.cells[len(self.names) :]):
            raise InputError(
                f"Row {line.number} of {self.file} has more cells than there are names. Put quotes "
                "around cells that hold a comma."
            )
        cells = {
            n: shown(c) for n, c in zip(self.names, line.cells, strict=False) if not is_missing(c)
        }
        where = {key: _comparable(cells[key], self.decimal) for key in cells if key in keys}
        for measure in measures:
            value, error = self._number(line, cells, measure), f"{measure}_se"
            if value is not None:
                precision = [
                    self._number(line, cells, n)
                    for n in (error if error in cells else "se", "reps")
                ]
                yield Entry(line.number, where, measure, value, *precision)

    def _number(self, line: Line, cells: dict[str, str], name: str) -> float | None:
        if name not in cells:
            return None
        if (value := to_number(cells[name], self.decimal)) is None:
            value = to_number(cells[name], ".")
        least = 1 if name == "reps" else 0 if name.split("_")[-1] == "se" else -inf
        if value is None or not isfinite(value) or value < least:
            raise InputError(
                f"Row {line.number} of {self.file} has {cells[name]!r} as {name}. Give one plain "
                "number, positive for se and reps."
            )
        return value


def _comparable(value: Any, decimal: str = ".") -> Any:
    """A factor's level, however it is spelt."""
    if isinstance(value, str):
        number = to_number(value, decimal)
        if number is None and value.startswith("["):
            try:
                return json.dumps(json.loads(value, parse_int=float), sort_keys=True)
            except ValueError:
                return value
        value = (
            {"true": 1, "false": 0}.get(value.lower(), value.lower()) if number is None else number
        )
    return float(f"{value:.12g}") if isinstance(value, int | float) else value


def _scored(row: Row, entry: Entry) -> Row:
    ours, error = row[entry.measure], row.get(f"{entry.measure}_se", row.get("se"))
    found = {"measure": entry.measure, "ours": ours, "ours_se": error, "published": entry.value}
    if ours is None or error is None:
        return found | {"published_se": entry.error, "z": inf, "line": entry.line}
    reps, own = row["reps"] - row["failed"], error
    if error == 0 and ours in (0, 1) and 0 < entry.value < 1:  # a share, of none or of all
        own = sqrt(entry.value * (1 - entry.value) / reps)
    theirs = own * sqrt(reps / (entry.reps or reps)) if entry.error is None else entry.error
    gap, scale = ours - entry.value, hypot(own, theirs)
    z = gap / scale if scale else inf if gap else 0.0
    return found | {"published_se": theirs, "z": z, "line": entry.line}


def limits(compared: list[Row], samples: int) -> tuple[float, float]:
    """For the root mean square of z and the largest |z|, from so many independent sets of draws.

    Scores from the same draws may be as good as equal, so they count as one in the first limit.
    """
    from scipy.special import chdtri, ndtri

    largest = -ndtri(FALSE_ALARM / 2 / len(compared))
    return round(sqrt(chdtri(samples, FALSE_ALARM) / samples), 2), round(float(largest), 2)


def z_figures(compared: list[Row], most_rms: float, most: float) -> str:
    """The two figures of a verdict, in a sentence."""
    rms, largest = _sizes(compared)
    return (
        f"Over {len(compared)} cells, the root mean square of z is {rms:.2f} (limit {most_rms}) "
        f"and the largest |z| is {largest:.2f} (limit {most})."
    )


def judge(compared: list[Row], most_rms: float, most: float) -> Verdict:
    """Whether both figures are within their limits."""
    rms, largest = _sizes(compared)
    passed = rms <= most_rms and largest <= most
    outcome = "PASS, the tables are" if passed else "FAIL, the tables are not"
    return Verdict(passed, f"{z_figures(compared, most_rms, most)} Verdict: {outcome} reproduced.")


def _sizes(compared: list[Row]) -> tuple[float, float]:
    scores = [abs(row["z"]) for row in compared]
    return sqrt(sum(z**2 for z in scores) / len(scores)), max(scores)
