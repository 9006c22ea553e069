"""Columns that measure nothing: years, dates, numbers of rows and stations, flags, coordinates.

A name alone never settles it: the values have to agree. NO may be a gas, and winter a rainfall.
"""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from evsim.checks import Array

_YEAR = {"year", "years", "yr", "wy", "yyyy", "wateryear", "jahr", "annee", "ano", "anno", "jaar"}
_YEAR |= {"rok", "год", "年", "年份", "season", "winter"}
_DAYS = {"date", "datum", "fecha", "datetime", "timestamp", "dt"}
_DATE = _DAYS - {"dt"} | {"month", "monat", "mois", "doy", "week"}
_INDEX = {"index", "id", "idx", "no", "nr", "row", "rownames", "obs", "block", "unnamed", "#"}
_STATION = {"station", "site", "gauge", "gage", "stn", "location", "pegel", "estacion", "staid"}
_NUMBER = {"no", "nr", "id", "number", "code", "name"}
_FLAG = {"cd", "code", "flag", "flags", "qc", "quality", "qual", "status", "qualifier"}
_COORDINATE = {"lat": 90, "latitude": 90, "lon": 360, "long": 360, "lng": 360, "longitude": 360}
_PLACE = {*_COORDINATE, "easting", "northing", "elevation", "elev", "altitude", "alt", "area"}
_PARTS = {
    "year": _YEAR - {"season", "winter"} | {"yy"},
    "month": {"month", "mon", "mo", "mm", "monat", "mois", "mes", "maand"},
    "day": {"day", "dd", "dy", "da", "tag", "jour", "dia", "dag"},
    "doy": {"doy", "yday", "jday", "julian", "dayofyear"},
    "hour": {"hour", "hr", "hh", "stunde", "heure", "hora"},
    "minute": {"minute", "min", "mi"},
}


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    letters = (c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|#", "".join(letters).lower())


def is_label_name(name: str) -> bool:
    """Whether a heading is that of a year, a date or an index."""
    return bool(set(_words(name)) & (_YEAR | _DATE | _INDEX | {"time", "station"}))


def label_kind(name: str, values: Array) -> str | None:
    """Such as "a year", if the name or the values of a column of numbers say that it is one."""
    x = values[np.isfinite(values)]
    if len(x) < 3:
        return None
    steps, whole, words = np.diff(x), bool((x == np.round(x)).all()), _words(name)
    ordered = bool((steps >= 0).all() or (steps <= 0).all())
    in_years = x.min() >= 1000 and x.max() <= 2400
    distinct = len(np.unique(x))
    dense = distinct > 2 and np.median(np.diff(np.unique(x))) == 1
    if in_years and whole and dense and (ordered or distinct == len(x) > np.ptp(x) / 1.5):
        return "a year"
    if ordered and distinct == len(x) and x.min() >= 1600 and x.max() <= 2200:
        return "a year"
    if ordered and {"time", "t", "zeit"} & set(words):
        return "a date"
    if words in (["day"], ["tag"], ["jour"], ["dia"]) and whole and x.min() >= 1 and x.max() <= 31:
        return "a date"
    if kind := _by_name(name, x, ordered):
        return kind
    if whole and _are_dates(x) and (ordered or x.min() > 1e7):
        return "a date"
    if ordered and distinct == len(x) and np.mean(np.isclose(steps, np.median(steps))) > 0.7:
        return "a year" if in_years else "an index"
    return None


def _by_name(name: str, x: Array, ordered: bool) -> str | None:
    words, distinct, whole = set(_words(name)), len(np.unique(x)), bool((x % 1 == 0).all())
    alone = len(words) == 1 and not re.search(r"[1-9]", name)
    in_a_run = whole and np.ptp(x) < 1.5 * distinct
    is_yearlike = (
        x.min() >= 1600
        and x.max() <= 2200
        and (
            np.ptp(x) <= 3 * distinct
            or (not whole and alone and distinct == len(x) > np.ptp(x) / 3)
        )
    )
    is_repeated = distinct <= len(x) / 3
    if words & _YEAR and (
        ordered or is_yearlike or (alone and in_a_run and not words & {"winter"})
    ):
        return "a year"
    most = next(
        (most for word, most in [("month", 12), ("doy", 366)] if date_part(name) == word),
        53 * (words == {"week"}),
    )
    if whole and x.min() >= 1 and x.max() <= most and (words & _DATE or most == 366):
        return "a date"
    is_serial = alone and words & _DAYS and x.min() > 1000 and x.max() < 80_000
    if words & _DATE and (ordered or (whole and (is_yearlike or _are_dates(x))) or is_serial):
        return "a date"
    if (
        is_station_name(name)
        and whole
        and (is_repeated or (words & _NUMBER and distinct == len(x)))
    ):
        return "a station's number"
    if words & _INDEX and (
        ordered or (alone and distinct == len(x) and (in_a_run or (whole and "id" in words)))
    ):
        return "an index"
    if words & _FLAG and whole and distinct <= max(3, min(12, len(x) / 2)) and x.min() >= -9:
        return "a flag"
    is_angle = alone and np.abs(x).max() <= _COORDINATE.get(min(words), -1) and words != {"long"}
    if is_angle or (is_coordinate_name(name) and is_repeated) or words & {"easting", "northing"}:
        return "a coordinate"
    return None


def is_station_name(name: str) -> bool:
    """As in "gauge", "site_no" and "ID", but not in "gauge 3" or "gage height"."""
    words = set(_words(name))
    is_plain = words <= _STATION | _NUMBER and not re.search(r"\d", name)
    return is_plain and bool(words & {*_STATION, "id"})


def is_season_name(name: str) -> bool:
    """Whether a heading is that of a part of the year."""
    return bool(
        date_part(name) or set(_words(name)) & {"season", "saison", "quarter", "week", "half"}
    )


def is_coordinate_name(name: str) -> bool:
    """Whether a heading describes where a station is."""
    return bool(set(_words(name)) & _PLACE) or name.lower() in ("x", "y", "z")


def is_date_name(name: str) -> bool:
    """Whether a heading is that of whole dates."""
    return bool(set(_words(name)) & _DAYS)


def date_part(name: str) -> str | None:
    """Such as "month", if a heading is that of one part of a date."""
    word = "" if re.search(r"\d", name) else "".join(_words(name))
    return next((part for part, words in _PARTS.items() if word in words), None)


def year_in(name: str) -> int | None:
    """The year that a heading such as 1991, X1991 or 1991/92 stands for."""
    found = re.fullmatch(
        r"(?:[xyXY]|yr_?|year[ _]?|WY)?((?:1[6-9]|2[01])\d\d)(?:\.0|[/-]\d\d(?:\d\d)?)?", name
    )
    return int(found[1]) if found else None


def could_be_days(name: str, values: Array) -> bool:
    """Whether a column says "day", and is whole numbers spread over a year's days."""
    x, words = values[np.isfinite(values)], set(_words(name))
    says_day = bool(words & (_PARTS["day"] | _PARTS["doy"])) and not re.search(
        r"\d ?-?day", name.lower()
    )
    return says_day and bool(
        len(x) and (x % 1 == 0).all() and x.min() >= 1 and 200 < x.max() <= 366
    )


def is_day_of(name: str, values: Array, others: Iterable[str]) -> bool:
    """Whether a column is the day of the year of another one's peak, as north_day is of north."""
    x, words = values[np.isfinite(values)], _words(name)
    if not (len(x) and (x % 1 == 0).all() and x.min() >= 1 and x.max() <= 366):
        return False
    rest = re.sub(r"[\W_]*(day|tag|jour)[\W_]*", "", name, flags=re.IGNORECASE)
    has_sibling = bool(set(words) & _PARTS["day"]) and rest in set(others) - {"", name}
    return has_sibling or bool(set(words) & _PARTS["doy"]) or words[:2] == ["day", "of"]


def _are_dates(x: Array) -> bool:
    """As yyyymmdd, or as a spreadsheet's count of days with about one for each year."""
    month, day = x // 100 % 100, x % 100
    packed = (x > 1.6e7) & (x < 2.4e7) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    serial = x.min() >= 0 and x.max() < 80_000 and abs(np.ptp(x) / (len(x) - 1) - 365) < 25
    return bool(packed.all() or serial)
