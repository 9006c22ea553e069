"""Numbers as papers print them: 0.012, 1.2e-3 (0.1), 95.1%, or under "MISE x 10^4"."""

import re
from decimal import Decimal
from math import isfinite
from typing import NamedTuple

from evsim.records.cells import to_number

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_DIGITS = r"[+-]?[\d.,' ]*\d\.?"
_POWER = r"e[+-]?\d{1,3}"
_PRINTED = re.compile(
    rf"(?P<below>< ?)?(?P<value>{_DIGITS})(?P<power>{_POWER})? ?(?P<percent>%)?"
    rf"(?P<gap> ?)(?:(?P<mark>[(\[±]) ?(?P<error>{_DIGITS})(?P<own_power>{_POWER})? ?%?[)\]]?)?"
    rf"(?P<common_power>{_POWER})?",
    re.ASCII,
)
_FACTOR = r"1e[+-]?\d{1,3}|1(?:[, ]?0)+|0\.0*1"
_SCALED = [
    re.compile(r"(?P<name>.+?)[ ,]*[(\[]?(?:in )?(?P<factor>%|per ?cent)[)\]]?"),
    re.compile(rf"(?P<name>.+?) ?[(\[]? ?(?P<by>[x*/]) ?(?P<factor>{_FACTOR})[)\]]?"),
    re.compile(r"(?P<name>.+?) ?[(\[](?P<factor>1e-\d{1,3})[)\]]"),
    re.compile(rf"(?P<factor>{_FACTOR}) ?(?P<by>[x*]) ?(?P<name>.+)"),
]


class Printed(NamedTuple):
    """A number, the standard error beside it if any, and how far rounding may have moved it."""

    value: float
    error: float | None
    rounding: float
    #: Whether the error was taken to have the value's power of ten, as in 1.2e-3 (0.1).
    shares_power: bool = False

    def times(self, factor: float) -> "Printed":
        """In other units."""
        error = None if self.error is None else self.error * factor
        return Printed(self.value * factor, error, self.rounding * factor, self.shares_power)


def read_printed(text: str, decimal: str) -> Printed | None:
    """None if `text` is no such number with this decimal mark."""
    text = re.sub(r" ?[x*] ?1(?=e[+-]?\d)", "", _plain(text).strip("*†‡' "))
    if not (match := _PRINTED.fullmatch(text)):
        return None
    value, power = to_number(match["value"].strip(), decimal), _ten_to(match["power"])
    error = to_number(match["error"].strip(), decimal) if match["error"] else None
    has_bad_error = match["error"] and (error is None or error < 0)
    if value is None or has_bad_error:
        return None
    unit, shares_power = _last_digit(match["value"], decimal), False
    if error is not None:
        error_unit = _last_digit(match["error"], decimal)
        if error == 0 and error_unit < 1:  # (0.00) is a small error, rounded
            error = error_unit / 2
        error *= _ten_to(match["own_power"])
        is_bare = not match["own_power"]
        is_attached = not match["gap"] and text[match.start("mark") - 1] != " "
        is_whole_beside_decimals = is_bare and error_unit == 1 and unit < 1
        is_absurd_without_power = power > 1 or error > abs(value) * power
        if is_whole_beside_decimals and (is_attached or error > abs(value)):
            error *= unit * power if match["mark"] == "(" else 1  # 0.123(4) counts last digits
        elif is_bare and match["power"] and is_absurd_without_power:
            error, shares_power = error * power, True
    exact = float(Decimal(repr(value)) * Decimal(repr(power)))
    printed = Printed(exact, error, unit * power / 2, shares_power)
    if match["below"]:
        printed = Printed(printed.value / 2, error, abs(printed.value) / 2)
    printed = printed.times(_ten_to(match["common_power"]) * (0.01 if match["percent"] else 1))
    return printed if isfinite(printed.value) else None


def split_scale(heading: str) -> tuple[str, float] | None:
    """The name in a heading such as "mise x 10^4", and what to multiply its numbers by.

    Both "x 10^4" and "x 10^-4" are printed above numbers that are 10,000 times too large.
    """
    for pattern in _SCALED:
        if match := pattern.fullmatch(_plain(heading)):
            if not match["factor"][0].isdigit():
                return match["name"], 0.01
            factor = float(re.sub("[, ]", "", match["factor"]))
            return match["name"], factor if match.groupdict().get("by") == "/" else unscaling(
                factor
            )
    return None


def unscaling(factor: float) -> float:
    """What undoes a table's scale factor, whichever way that is written."""
    return min(factor, 1 / factor)


def _plain(text: str) -> str:
    """With one spelling of each sign, and 10^4 as 1e4."""
    text = re.sub(
        "[⁰¹²³⁴-⁹⁻⁺]+", lambda found: "^" + found[0].translate(_SUPERSCRIPTS), text.lower()
    )
    text = re.sub(r"\\(?:textbf|mathbf|bf)\b|[${}]", "", text).replace("\\%", "%")
    text = re.sub(r"\\times|\\cdot|[×·⋅]", "x", text).replace("\u2212", "-").replace("\u2013", "-")
    text = re.sub(r"\+/?-|\\pm", "±", text)
    return re.sub(r"(?<![\d.,])10 ?(?:\^|\*\*) ?(?:\(([+-]?\d+)\)|([+-]?\d+))", r"1e\1\2", text)


def _ten_to(power: str | None) -> float:
    return float(f"1{power}") if power else 1.0


def _last_digit(digits: str, decimal: str) -> float:
    """What the last digit is worth."""
    return 10.0 ** -len(digits.strip().partition(decimal)[2])
