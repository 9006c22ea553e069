"""A file of the stations' places, in any format that a table of maxima may have."""

from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from evsim.errors import InputError
from evsim.models.places import axes_among
from evsim.records.account import Account
from evsim.records.cells import shown
from evsim.records.formats.choice import decoded
from evsim.records.formats.source import sources_in
from evsim.records.headings import is_station_name
from evsim.records.request import Request
from evsim.records.table import RawTable


def read_coordinates(path: Path) -> pd.DataFrame:
    """Its two columns of places, and the others as text, one of which names the stations."""
    try:
        with ExitStack() as stack:
            first, *others = sources_in(path, False, stack)
            if others:
                raise InputError("It holds several files. Give the one with the places.")
            return _frame(decoded(first, Account(Request())))
    except InputError as error:
        raise InputError(
            f"--coordinates {path}: {error}\nNo other flag applies to this file. It needs a row of "
            "names, and then a row for each station, with its name and two plain numbers."
        ) from None


def _frame(table: object) -> pd.DataFrame:
    if not isinstance(table, RawTable):
        raise InputError("It is an array of series.")
    east, north, _ = axes_among([column.label for column in table.columns])
    axes = [table.columns[east], table.columns[north]]
    others = [column for column in table.columns if column not in axes]
    if not others:
        raise InputError("No column names the stations.")
    others.sort(key=lambda column: not is_station_name(column.name))
    texts = [[shown(column[row]) for row in range(len(column.rows))] for column in others]
    names = pd.DataFrame(texts).T.astype(object).add_prefix("name ")
    return names.assign(**{axis.label: axis.values(None) for axis in axes})
