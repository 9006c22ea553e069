"""Results in the paper's layout: a row for each n and estimator, a column for each parameter."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from evsim.study.design.layout import READABLE_DIMENSION
from evsim.study.measures.results import Results
from evsim.study.measures.series import Row

_MOST_COLUMNS = 6


class Figure(NamedTuple):
    """A Monte Carlo mean in a table; `mean` is None if no replication succeeded."""

    mean: float | None
    error: float | None
    failed: int = 0


class Marked(NamedTuple):
    """A value and its error as they are printed."""

    value: str
    error: str
    is_best: bool = False
    has_failures: bool = False


Entry = str | Figure | Marked


@dataclass(frozen=True)
class Table:
    """Rows in groups that a rule separates. Its first `keys` columns name the row."""

    title: str
    header: Sequence[str]
    groups: Sequence[Sequence[Sequence[Entry]]]
    keys: int = 2
    note: str = ""


def text(value: object) -> str:
    """A factor's level, as a heading shows it."""
    shown = f"{value:.12g}" if isinstance(value, float) else str(value)
    return shown if len(shown) <= 60 else shown[:57] + "..."


def assignments(row: Row, keys: Iterable[str]) -> str:
    """Such as "alpha = 0.5, n = 100"; factors that the row lacks are left out."""
    return ", ".join(f"{key} = {text(row[key])}" for key in keys if row[key] is not None)


def grouped(rows: Iterable[Row], keys: Sequence[str]) -> list[list[Row]]:
    """The rows that agree on `keys`, in order of first appearance."""
    groups: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return list(groups.values())


def varying(rows: Sequence[Row], keys: Iterable[str]) -> list[str]:
    """The `keys` on which the rows differ."""
    return [key for key in keys if len({row[key] for row in rows}) > 1]


def factors(results: Results) -> list[str]:
    """The columns that tell a model's cells apart. An m that only follows n is none."""
    ignored = {"cell", "model"} | (set() if results.design.m_is_swept else {"m"})
    return [key for key in results.describe(results.design.cells[0]) if key not in ignored]


def level(row: Row, option: str) -> object:
    """An option's value as the study gave it: for k, its rule."""
    if option == "k" and row.get("k_rule"):
        return row["k_rule"]
    return row[option]


def estimator_label(results: Results, row: Row, without: str = "") -> str:
    """Such as "Tail (k = 50)"."""
    options = [key for key in results.design.options if key not in (without, "k_rule")]
    setting = assignments({key: level(row, key) for key in options}, options)
    return f"{row['estimator']} ({setting})" if setting else row["estimator"]


def main_loss(results: Results) -> str:
    """The MISE, unless some simplex is so small that it cannot be read."""
    is_large = max(cell.dim for cell in results.design.cells) > READABLE_DIMENSION
    has_mean = "mse" in set(results.design.losses) - set(results.design.computed_losses)
    return "mse" if is_large and has_mean else "ise"


def loss_tables(results: Results) -> list[Table]:
    """The tables of each loss that the study asked for, and of its outcomes."""
    design, tables = results.design, []
    first = main_loss(results)
    for loss in dict.fromkeys([first, *design.losses[1:]]):
        column, title, _ = design.loss(loss)
        tables += _layout(results, results.rows, title, column, partial(estimator_label, results))
    outcomes = [row | {"mean_se": row["se"]} for row in results.outcome_rows]
    return tables + _layout(results, outcomes, "Outcomes", "mean", lambda row: row["outcome"])


def ratio_tables(results: Results, paired: Sequence[Row]) -> list[Table]:
    """The tables of the rows of `Results.paired`."""

    def label(row: Row) -> str:
        is_elsewhere = row.get("baseline_cell", row["cell"]) != row["cell"]
        where = f" in {row['baseline_cell']}" if is_elsewhere else ""
        return f"{estimator_label(results, row)} / {row['baseline']}{where}"

    return _layout(results, paired, "Ratio of MISE", "ratio", label)


def _layout(
    results: Results, rows: Sequence[Row], title: str, column: str, label: Callable[[Row], str]
) -> list[Table]:
    tables, keys = [], [key for key in factors(results) if key != "n"]
    for family in grouped(rows, ["model"]):
        across = varying(family, keys)[:1]
        fixed = [key for key in keys if key not in across]
        for part in grouped(family, fixed):
            columns = grouped(part, across)
            for first in range(0, len(columns), _MOST_COLUMNS):
                shown = columns[first : first + _MOST_COLUMNS]
                setting = assignments(part[0], fixed) + _step(results, part)
                header = [assignments(cells[0], across) or title for cells in shown]
                body = _body(shown, column, label)
                caption = f"{title}: {part[0]['model']}, {setting}{_replications(part)}"
                tables.append(
                    Table(
                        caption,
                        ["n", "outcome" if "outcome" in part[0] else "estimator", *header],
                        body,
                    )
                )
    return tables


def _body(
    columns: list[list[Row]], column: str, label: Callable[[Row], str]
) -> list[list[list[str | Figure]]]:
    lines: dict[int, dict[str, list[str | Figure]]] = {}
    for place, rows in enumerate(columns):
        for row in rows:
            line = lines.setdefault(row["n"], {}).setdefault(label(row), [""] * len(columns))
            line[place] = Figure(row[column], row[f"{column}_se"], row.get("failed", 0))
    return [
        [["" if i else str(n), name, *line] for i, (name, line) in enumerate(lines[n].items())]
        for n in sorted(lines)
    ]


def _step(results: Results, rows: list[Row]) -> str:
    if results.design.m_is_swept or not results.design.shows_lattice:
        return ""
    return f", m = {span(row['m'] for row in rows)}"


def _replications(rows: list[Row]) -> str:
    return f"; {span(row['reps'] for row in rows)} replications"


def span(values: Iterable[int | str]) -> str:
    """Such as "200 to 1,000"."""
    levels = set(values)
    numbers = sorted(level for level in levels if isinstance(level, int))
    ends = " to ".join(dict.fromkeys(f"{number:,}" for number in numbers[:1] + numbers[-1:]))
    return " or ".join(filter(None, [ends, *map(str, levels - set(numbers))]))
