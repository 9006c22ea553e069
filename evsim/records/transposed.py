"""Tables with a row for each variable and a column for each block."""

from dataclasses import replace

import numpy as np

from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.cells import shown
from evsim.records.column import Column, Role
from evsim.records.headings import are_years, is_coordinate_name, year_in
from evsim.records.table import MOST_COLUMNS, RawTable


def transposed(table: RawTable, account: Account) -> RawTable:
    """A column of times, and one for each row."""
    is_filled = ~np.all([column.is_missing for column in table.columns], axis=0)
    if not 0 < is_filled.sum() <= 10 * MOST_COLUMNS:
        raise InputError(
            f"The table has {'too many' if is_filled.any() else 'no'} rows of numbers under its "
            "blocks. Give it a row for each variable, or pick some with --where."
        )
    positions, rows = np.flatnonzero(is_filled), table.columns[0].rows[is_filled]
    columns = [Column.of(c.number, c.name, [c[k] for k in positions], rows) for c in table.columns]
    if are_years([column.name for column in columns]):
        blocks = [column for column in columns if year_in(column.name)]
    else:
        blocks = [c for c in columns[1:] if c.has_numbers or not len(c.present)]
        blocks = [column for column in blocks if not is_coordinate_name(column.name)]
        if columns[0].has_numbers and columns[0].has_fractions:
            blocks.insert(0, columns[0])
    others = [column for column in columns if column not in blocks]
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
    stations = [replace(c, role=Role.MEASURED) if c.has_numbers else c for c in turned[1:]]
    time = replace(turned[0], role=Role.YEAR if all(map(year_in, times)) else Role.DATE)
    account.notes.append("Transposed: each row of the file is a variable, and each column a block.")
    account.left_out |= {column.label: "not a block" for column in others if column is not naming}
    return RawTable([time, *stations], table.separator)
