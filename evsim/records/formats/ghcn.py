"""The .dly files of GHCN-Daily, as section III of NOAA's readme for that data set describes them.

A line is one month of one element: the station (11 characters), the year (4), the month (2), the
element (4), and for each of 31 days a value (5) and three flags. -9999 is missing.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.column import Role
from evsim.records.formats.frames import column_of
from evsim.records.request import NoSeries
from evsim.records.table import RawTable

_LINE = re.compile(
    r"\w{11}\d{4}(0[1-9]|1[0-2])[\w*]{4}((?=[ -]*\d+...)[ \d-]{4}\d...){31}", re.ASCII
)
_LENGTH, _START = 269, 21
_UNITS = {"PRCP": "0.1 mm", "SNOW": "mm", "SNWD": "mm", "TMAX": "0.1 °C", "TMIN": "0.1 °C"}
_ROLES = {"date": Role.DATE, "value": Role.MEASURED, "qflag": Role.FLAG}


def is_ghcn(head: Iterable[str]) -> bool:
    """By the first line."""
    return bool(_LINE.fullmatch(next(iter(head), "").rstrip().ljust(_LENGTH)))


def read_ghcn(lines: dict[int, str], account: Account) -> RawTable:
    """A long table of station, date, element, value, qflag and unit."""
    lines = {row: line for row, line in lines.items() if line.strip()}
    padded = [line.rstrip().ljust(_LENGTH) for line in lines.values()]
    for row, line in zip(lines, padded, strict=True):
        if not (line.isascii() and _LINE.fullmatch(line)):
            raise InputError(f"Row {row} is not a month of GHCN-Daily. Correct it, or --skip it.")
    letters = np.frombuffer("".join(padded).encode(), "S1").reshape(-1, _LENGTH)
    days = letters[:, _START:].reshape(-1, 31, 8)
    values = days[:, :, :5].copy().view("S5")[..., 0]
    own, day = np.nonzero(values != b"-9999")
    if not len(own):
        raise NoSeries("Every value of this GHCN-Daily file is missing. Leave it out.")
    months = np.array([int(line[11:17]) for line in padded])
    elements = [line[17:21] for line in padded]
    frame = {
        "station": pd.Categorical([line[:11] for line in padded])[own],
        "date": 100 * months[own] + day + 1,
        "element": pd.Categorical(elements)[own],
        "value": values[own, day].astype(object),
        "qflag": days[own, day, 6].astype(object),
        "unit": pd.Categorical([_UNITS.get(element, "") for element in elements])[own],
    }
    rows = np.array(list(lines))[own]
    columns = (column_of(j, name, frame[name], rows) for j, name in enumerate(frame, 1))
    account.notes.append("Read as GHCN-Daily, in its own units.")
    return RawTable([replace(column, role=_ROLES.get(column.name)) for column in columns])
