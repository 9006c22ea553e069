"""What looks wrong in a table that could be read."""

import numpy as np
import pandas as pd

from evsim.checks import Array
from evsim.datafile.columns import Column, likely_sentinel
from evsim.datafile.dates import month_number
from evsim.datafile.labels import could_be_days
from evsim.datafile.record import Record
from evsim.estimators.data import LEAST_ROWS


def about_rows(record: Record, has_value: np.ndarray) -> list[str | None]:
    """Years that repeat or are lacking. With months beside them, they may repeat."""
    reasons = record.reasons
    years = [
        c for c in record.columns if reasons[c.number] == "a year" and c not in record.variables
    ]
    doubts = [column.check_labels(has_value) for column in years]
    return [] if "a date" in reasons.values() else doubts


def about_column(column: Column, x: Array, reason: str | None) -> str | None:
    """A label that is used as a variable, a sorted column, or a code for missing."""
    if reason:
        return f"Column {column.label!r} is used as asked, but it looks like {reason}."
    steps = np.diff(x[~np.isnan(x)])
    if sentinel := likely_sentinel(column.label, x, column.rows):
        return sentinel
    if len(steps) >= LEAST_ROWS and ((steps > 0).all() or (steps < 0).all()):
        return (
            f"Column {column.label!r} is sorted. If it is a time, leave it out with --exclude; "
            "if columns were sorted one by one, their dependence is lost."
        )
    if could_be_days(column.name, x):
        return (
            f"Column {column.label!r} may be days of the year. If so, leave it out with --exclude."
        )
    return None


def about_blocks(table: pd.DataFrame, unit: str | None) -> str | None:
    """Rows that are too short to be blocks, or columns that are months."""
    if unit in ("hour", "day", "week"):
        return (
            f"The rows are {unit}s{' or shorter' * (unit == 'hour')}, so a return period counts "
            "those and not years. If this is a raw series and not maxima, pass --maxima year or "
            "--maxima month."
        )
    if sorted(month_number(name) if name.isalpha() else 0 for name in table.columns[:12]) == list(
        range(1, 13)
    ):
        return (
            "The columns are the twelve months, so this fits months against each other. "
            "For stations against each other, give each station a column or a file."
        )
    return None
