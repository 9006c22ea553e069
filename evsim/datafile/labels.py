"""Columns that label the rows and measure nothing: years, dates and running numbers."""

import re
import unicodedata

import numpy as np

from evsim.checks import Array

_YEAR = {"year", "years", "yr", "wy", "yyyy", "wateryear", "jahr", "annee", "ano", "anno", "jaar"}
_YEAR |= {"rok", "год", "年", "年份", "season", "winter"}
_DATE = {"date", "datum", "fecha", "datetime", "timestamp", "month", "monat", "mois", "doy", "week"}
_INDEX = {"index", "id", "idx", "no", "nr", "row", "rownames", "obs", "block", "unnamed", "#"}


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
    for kind, names in (("a year", _YEAR), ("a date", _DATE), ("an index", _INDEX)):
        # "Year" settles it. In "max per year" or "Gauge no. 3", the values have to agree.
        alone = len(words) == 1 and not re.search(r"[1-9]", name)
        plausible = ordered or (whole and (in_years or _are_dates(x)))
        if set(words) & names and (plausible or (alone and (whole or in_years))):
            return kind
    if whole and _are_dates(x) and (ordered or x.min() > 1e7):
        return "a date"
    if ordered and distinct == len(x) and np.mean(np.isclose(steps, np.median(steps))) > 0.7:
        return "a year" if in_years else "an index"
    return None


def _are_dates(x: Array) -> bool:
    """As yyyymmdd, or as a spreadsheet's count of days with about one for each year."""
    month, day = x // 100 % 100, x % 100
    packed = (x > 1.6e7) & (x < 2.4e7) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    serial = x.min() >= 0 and x.max() < 80_000 and abs(np.ptp(x) / (len(x) - 1) - 365) < 25
    return bool(packed.all() or serial)
