"""What a column's heading suggests. It never settles a role alone: the values have to agree."""

import re
import unicodedata
from itertools import pairwise

YEAR = {"year", "years", "yr", "wy", "yyyy", "wateryear", "jahr", "annee", "ano", "anno", "jaar"}
YEAR |= {"rok", "год", "年", "年份", "season", "winter"}
DAYS = {"date", "datum", "fecha", "datetime", "timestamp", "dt"}
DATE = DAYS - {"dt"} | {"month", "monat", "mois", "doy", "week"}
INDEX = {"index", "id", "idx", "no", "nr", "row", "rownames", "obs", "block", "unnamed", "#"}
NUMBER = {"no", "nr", "id", "number", "code", "name"}
FLAG = {"cd", "code", "flag", "flags", "qc", "quality", "qual", "status", "qualifier", "qflag"}
FLAG |= {"qn"}
ANGLES = {"lat": 90, "latitude": 90, "lon": 360, "long": 360, "lng": 360, "longitude": 360}
PARTS = {
    "year": YEAR - {"season", "winter"} | {"yy"},
    "month": {"month", "mon", "mo", "mm", "monat", "mois", "mes", "maand"},
    "day": {"day", "dd", "dy", "da", "tag", "jour", "dia", "dag"},
    "doy": {"doy", "yday", "jday", "julian", "dayofyear"},
    "hour": {"hour", "hr", "hh", "stunde", "heure", "hora"},
    "minute": {"minute", "min", "mi", "mn"},
}
_STATION = {"station", "site", "gauge", "gage", "stn", "location", "pegel", "estacion", "staid"}
_ELEMENT = {"element", "parameter", "param", "variable"}
_PLACE = {*ANGLES, "easting", "northing", "elevation", "elev", "altitude", "alt", "area"}


def words(name: str) -> list[str]:
    """In lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    letters = (c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|#", "".join(letters).lower())


def says(name: str, vocabulary: set[str]) -> bool:
    """Whether one of its words is among these."""
    return not vocabulary.isdisjoint(words(name))


def is_label_name(name: str) -> bool:
    """Whether a heading is that of a year, a date or an index."""
    return says(name, YEAR | DATE | INDEX | {"time", "station"})


def is_station_name(name: str) -> bool:
    """As in "gauge", "site_no" and "ID", but not in "gauge 3" or "gage height"."""
    is_plain = set(words(name)) <= _STATION | NUMBER and not re.search(r"\d", name)
    return is_plain and says(name, {*_STATION, "id"})


def is_element_name(name: str) -> bool:
    """Whether a heading is that of what was measured."""
    return set(words(name)) <= _ELEMENT | NUMBER and says(name, _ELEMENT)


def is_season_name(name: str) -> bool:
    """Whether a heading is that of a part of the year."""
    return bool(date_part(name)) or says(name, {"season", "saison", "quarter", "week", "half"})


def is_coordinate_name(name: str) -> bool:
    """Whether a heading describes where a station is."""
    return says(name, _PLACE) or name.lower() in ("x", "y", "z")


def date_part(name: str) -> str | None:
    """Such as "month", if a heading is that of one part of a date."""
    word = "" if re.search(r"\d", name) else "".join(words(name))
    return next((part for part, names in PARTS.items() if word in names), None)


def year_in(name: str) -> int | None:
    """The year that a heading such as 1991, X1991 or 1991/92 stands for."""
    found = re.fullmatch(
        r"(?:[xyXY]|yr_?|year[ _]?|WY)?((?:1[6-9]|2[01])\d\d)(?:\.0|[/-]\d\d(?:\d\d)?)?", name
    )
    return int(found[1]) if found else None


def are_years(names: list[str]) -> bool:
    """Whether headings are mostly years in a run, as in a table with years across the top."""
    years = [year for name in names if (year := year_in(name))]
    steps = [later - earlier for earlier, later in pairwise(years)]
    is_run = len(steps) >= 4 and (min(steps) > 0 or max(steps) < 0)
    is_dense = sum(abs(step) == 1 for step in steps) > 0.6 * len(steps)
    return is_run and is_dense and 2 * len(years) > sum(map(bool, names))
