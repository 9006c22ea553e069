"""Tables with a row for each variable and a column for each block."""

import numpy as np

from evsim.errors import InputError
from evsim.records.cells import shown
from evsim.records.column import Column
from evsim.records.headings import are_years, is_coordinate_name, year_in
from evsim.records.roles import Role
from evsim.records.table import MOST_COLUMNS, RawTable


def has_years_across(roles: dict[Column, Role]) -> bool:
    """Stations may be numbered like years, but then another column tells the time."""
    first = list(roles)[:2]
    tells_time = any(roles[c] in (Role.YEAR, Role.DATE) and not year_in(c.name) for c in first)
    return are_years([column.name for column in roles]) and not tells_time


def transposed(table: RawTable) -> tuple[RawTable, dict[str, str]]:
    """A column of times and one for each row, and why some columns are not rows now."""
    is_filled = np.any([~c.levels.is_missing[c.codes] for c in table.columns], axis=0)
    if not 0 < is_filled.sum() <= 10 * MOST_COLUMNS:
        raise InputError(
            f"The table has {'too many' if is_filled.any() else 'no'} rows of numbers under its "
            "blocks. Give it a row for each variable, or pick some with --where."
        )
    columns = table.take(is_filled).columns
    if are_years([column.name for column in columns]):
        blocks = [column for column in columns if year_in(column.name)]
    else:
        blocks = [c for c in columns[1:] if c.has_numbers or not len(c.present)]
        blocks = [column for column in blocks if not is_coordinate_name(column.name)]
        if columns[0].has_numbers and columns[0].has_fractions:
            blocks.insert(0, columns[0])
    others, rows = [column for column in columns if column not in blocks], columns[0].rows
    naming = next((c for c in others if np.count_nonzero(c.counts[1:]) == len(rows)), None)
    if others and naming is None:
        raise InputError(
            f"No column names each row once: {others[0].label!r} repeats or lacks a name. With "
            "years across the top, give each station one row, or pick those with --where."
        )
    times = [str(year_in(column.name) or column.label) for column in blocks]
    turned = [Column.of(1, "time", times, [rows[0] - 1] * len(blocks))]
    for i, row in enumerate(rows):
        name = shown(naming[i]) if naming else f"row {row}"
        turned.append(Column.of(i + 2, name, [block[i] for block in blocks], [row] * len(blocks)))
    # A station is a variable, whatever its name and its values look like.
    roles = {column.label: Role.MEASURED for column in turned[1:] if column.has_numbers}
    roles["time"] = Role.YEAR if all(map(year_in, times)) else Role.DATE
    notes = [
        *table.notes,
        "Transposed: each row of the file is a variable, and each column a block.",
    ]
    left_out = {column.label: "not a block" for column in others if column is not naming}
    return RawTable(turned, notes, table.decimal, roles), left_out
