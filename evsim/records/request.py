"""What a user asks of a data file, checked."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any

import numpy as np

from evsim._utils.checks import choice, flag, integer, number
from evsim.errors import InputError

USUAL_COVERAGE = 0.8
#: As `decimal`: each column has its own mark.
EITHER = "either"
_ENDLESS = 10**18
_SEPARATORS = {"tab": "\t", "space": " ", "\\t": "\t", "comma": ",", "semicolon": ";"}


class Typed(str):
    """Sentinels as the command line got them. Whether a comma parts two depends on the file."""


class FaultyRow(InputError):
    """A row that may be no data. Whoever can try whether it helps to skip it says so."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = int(row)


class Undecided(InputError):
    """The user has to choose. The `options` are one choice, as keywords of `read_maxima`."""

    def __init__(self, cause: str, **options: object) -> None:
        super().__init__(cause)
        self.options = options


class NoSeries(InputError):
    """A source without the series that is asked for. In an archive of others, it is passed over."""


class NoSuchRows(NoSeries):
    """A source of which `where` leaves nothing. Among several, it is passed over."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """The keywords of `read_maxima`, with lists where those take one value or several."""

    columns: list[str] | None = None
    exclude: list[str] = field(default_factory=list)
    na: list[str] = field(default_factory=list)
    sheet: str | None = None
    header: int | None = None
    units_row: int | None = None
    skip: list[range] = field(default_factory=list)
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    by: str | None = None
    value: str | None = None
    time: list[str] = field(default_factory=list)
    #: Pairs of a column and a value. A row must have one of the values of each column.
    where: list[tuple[str, str]] = field(default_factory=list)
    transpose: bool = False
    maxima: str | int | None = None
    minima: bool = False
    year_starts: int | None = None
    months: list[int] = field(default_factory=list)
    min_coverage: float = USUAL_COVERAGE
    date_order: str | None = None
    first_year: int | None = None
    #: Whether the options that were left out are to be detected.
    detect: bool = True

    @classmethod
    def of(cls, **given: Any) -> "Request":
        """From the keywords as they were given, and the defaults of the others."""
        defaults = {each.name: getattr(cls, each.name, None) for each in fields(cls)}
        given = defaults | {choice("keyword", key, defaults): x for key, x in given.items()}
        checks: dict[str, Callable[[Any], Any]] = {
            "columns": names,
            "sheet": str,
            "by": str,
            "value": str,
            "header": lambda row: integer("--header", row, 0),
            "units_row": lambda row: integer("--units-row", row, 1),
            "first_year": lambda year: integer("--first-year", year, 0, 9999),
            "detect": lambda given: flag("detect", given),
            "separator": _separator,
            "encoding": _encoding,
            "decimal": _mark,
            "maxima": _block,
            "year_starts": lambda month: integer("--year-starts", month, 1, 12),
            "min_coverage": lambda share: number("--min-coverage", share, 0, 1, "[]"),
            "date_order": lambda order: choice("--date-order", order, ["dmy", "mdy", "ymd"]),
        }
        given |= {key: check(given[key]) for key, check in checks.items() if given[key] is not None}
        given |= {key: names(given[key]) for key in ("exclude", "na", "time")}
        given |= {"skip": _rows(given["skip"]), "months": _months(given["months"])}
        request = cls(**given | {"where": _conditions(given["where"])})
        if request.months and not request.maxima:
            raise InputError("--months chooses from a raw series. Add --maxima year.")
        if request.min_coverage != USUAL_COVERAGE and not request.maxima:
            raise InputError("--min-coverage is for the blocks of a raw series. Add --maxima year.")
        if request.units_row and request.header is None:
            raise InputError("--units-row goes with the row of the names. Add --header.")
        if request.transpose and request.by:
            raise InputError("--transpose and --by describe different shapes of table. Keep one.")
        return request

    def adding(self, options: dict[str, Any]) -> "Request":
        """With the `options` of an `Undecided` too."""
        where = self.where + _conditions(options.get("where"))
        skip = self.skip + _rows(options.get("skip"))
        return replace(self, **options | {"where": where, "skip": skip})

    @property
    def conditions(self) -> dict[str, list[str]]:
        """The values that `where` allows, by column."""
        return {name: [x for key, x in self.where if key == name] for name, _ in self.where}

    def keywords(self) -> dict[str, Any]:
        """The inverse of `of`, without the defaults."""
        found = {}
        for each in fields(self):
            usual = [] if each.default is MISSING else each.default
            if getattr(self, each.name) != usual:
                found[each.name] = getattr(self, each.name)
        if self.skip:
            found["skip"] = list(map(_span, self.skip))
        if self.where:
            found["where"] = self.conditions
        return found

    def skips(self, rows: np.ndarray) -> np.ndarray:
        """Which of these numbers of rows `skip` names."""
        is_named = np.zeros(len(rows), dtype=bool)
        for each in self.skip:
            is_named |= (rows >= each.start) & (rows < each.stop)
        return is_named


def as_flags(options: Mapping[str, Any]) -> list[str]:
    """Keywords of `read_maxima` as the words of a command."""
    words = []
    for key, value in options.items():
        option = "--" + key.replace("_", "-")
        if isinstance(value, bool):
            words.append(option if value else f"--no-{key}")
            continue
        if key == "where":
            texts = [f"{name}={category}" for name, category in _conditions(value)]
        elif key == "skip":
            texts = [",".join(map(_span, _rows(value)))]
        elif key == "months":
            texts = [",".join(map(str, _months(value)))]
        elif key == "na":
            texts = list(map(_quoted, names(value)))
        elif key in ("columns", "exclude", "time"):
            texts = [",".join(map(_quoted, names(value)))]
        elif key == "separator":
            texts = [{"\t": "tab", " ": "space"}.get(value, value)]
        else:
            texts = [str(value)]
        for text in texts:
            words += [f"{option}={text}"] if text.startswith("-") else [option, text]
    return words


def _quoted(name: str) -> str:
    """As in a row of a CSV file."""
    return '"' + name.replace('"', '""') + '"' if "," in name or '"' in name else name


def listed(values: Any) -> list[Any]:
    """One value, several or None, as a list."""
    if values is None:
        return []
    return [values] if np.isscalar(values) else list(values)


def names(values: object) -> list[str]:
    """Names, or positions, as text."""
    return [value if isinstance(value, str) else str(value) for value in listed(values)]


def sentinels(na: Sequence[str], has_decimal_commas: bool) -> list[str]:
    """In a file with decimal commas, -99,9 is one value. In any other it is two."""
    one = r"[+-]?\d+,\d{1,2}(?=,|$)|[^,]+" if has_decimal_commas else r"[^,]+"
    parts = (
        re.findall(f'"[^"]*"|{one}', sentinel) if isinstance(sentinel, Typed) else [sentinel]
        for sentinel in na
    )
    return [part.strip().strip('"') for each in parts for part in each]


def _conditions(where: object) -> list[tuple[str, str]]:
    """From a dict of values or of lists of them, or from texts such as "element=PRCP"."""
    if isinstance(where, Mapping):
        categories = {str(name): names(wanted) or [""] for name, wanted in where.items()}
        return [(name, category) for name in categories for category in categories[name]]
    pairs = []
    for text in names(where):
        name, sign, category = text.partition("=")
        if not (name and sign) or name.endswith(("!", "<", ">")):
            raise InputError(f"--where {text} is not NAME=VALUE. Write it as element=PRCP.")
        pairs.append((name, category.removeprefix("=")))
    return pairs


def _separator(given: str) -> str:
    separator = _SEPARATORS.get(given, given)
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"--separator {given} is unknown. Give one character, tab or space.")
    return separator


def _encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"The file cannot be read as {name} ({error}). Name its code page with --encoding."
        ) from None
    return name


def _mark(decimal: str) -> str:
    marks = {"point": ".", "comma": ","}
    return choice("--decimal", marks.get(decimal, decimal), [*marks.values(), EITHER])


def _block(maxima: object) -> str | int:
    if isinstance(maxima, str) and not maxima.strip().isdecimal():
        if maxima.strip().lower() not in ("year", "month"):
            raise InputError(
                f"--maxima {maxima} is no block. Give year, month or a number of rows."
            )
        return maxima.strip().lower()
    return integer("--maxima", int(maxima) if isinstance(maxima, str) else maxima, 1)


def _spans(flag: str, values: object, example: str) -> list[tuple[int, int | None]]:
    """Each of 3, "3", "3-9" and "3-" as its first and last number."""
    spans: list[tuple[int, int | None]] = []
    for value in [values] if isinstance(values, range) else listed(values):
        if isinstance(value, range) and value.step == 1 and value:
            spans.append((value.start, value.stop - 1))
        elif isinstance(value, range):
            spans += [(each, each) for each in value]
        elif not isinstance(value, str):
            spans.append((whole := integer(flag, value, 0), whole))
        else:
            for part in value.split(","):
                if not (found := re.fullmatch(r" *(\d+) *(?:([-:\u2013]) *(\d*))? *", part)):
                    raise InputError(
                        f"{flag} {value} is not numbers or ranges. Write them as {example}."
                    )
                first, dash, last = found.groups()
                if not dash:
                    last = first
                spans.append((int(first), int(last) if last else None))
    return spans


def _rows(skip: object) -> list[range]:
    spans = _spans("--skip", skip, "3,7-12")
    for first, last in spans:
        if last is not None and last < first:
            raise InputError(f"--skip {first}-{last} runs backwards. Write {last}-{first}.")
    return [range(first, _ENDLESS if last is None else last + 1) for first, last in spans]


def _span(rows: range) -> str:
    """Such as "3", "3-9" or "3-"."""
    if len(rows) == 1:
        return str(rows.start)
    return f"{rows.start}-{'' if rows.stop == _ENDLESS else rows.stop - 1}"


def _months(months: object) -> list[int]:
    """In the order given, so that 12-2 starts in December."""
    chosen = []
    for span in _spans("--months", months, "6-8 or 12,1,2"):
        first, last = (integer("--months", 12 if month is None else month, 1, 12) for month in span)
        chosen += [(first - 1 + k) % 12 + 1 for k in range((last - first) % 12 + 1)]
    return list(dict.fromkeys(chosen))
