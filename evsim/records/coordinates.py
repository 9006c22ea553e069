"""A file of the stations' places, in any format that a table of maxima may have."""

from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from evsim.errors import InputError
from evsim.models.places import axes_among
from evsim.records.cells import shown
from evsim.records.column import Column
from evsim.records.formats.choice import decoded
from evsim.records.formats.source import sources_in
from evsim.records.headings import is_station_name
from evsim.records.request import Request
from evsim.records.table import RawTable


def read_coordinates(path: Path, stations: list[str]) -> pd.DataFrame:
    """Its two columns of places, indexed by the column that names most of the `stations`."""
    try:
        with ExitStack() as stack:
            first, *others = sources_in(path, False, stack)
            if others:
                raise InputError("It holds several files. Give the one with the places.")
            return _frame(decoded(first, Request()), stations)
    except InputError as error:
        # Of the remedies for a table of maxima, the flags do not apply here.
        said = ". ".join(part for part in str(error).split(". ") if "--" not in part).rstrip(".")
        raise InputError(
            f"--coordinates {path}: {said}. It needs a row of names, and then a row for each "
            "station, with its name and two plain numbers."
        ) from None


def _frame(table: RawTable, stations: list[str]) -> pd.DataFrame:
    east, north, _ = axes_among([column.label for column in table.columns])
    axes, marks = [table.columns[east], table.columns[north]], table.decimal_marks(None)
    others = [column for column in table.columns if column not in axes]
    if not others:
        raise InputError("No column names the stations.")

    def merit(column: Column) -> tuple[int, bool, bool]:
        named = len(set(_texts(column)) & set(stations))
        return named, is_station_name(column.name), not column.has_numbers

    names = pd.Index(_texts(max(others, key=merit)), name="station")
    return pd.DataFrame({axis.label: axis.values(marks[axis])[axis.codes] for axis in axes}, names)


def _texts(column: Column) -> list[str]:
    return [shown(column[place]) for place in range(len(column.codes))]
