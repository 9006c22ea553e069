"""k, the number of largest values to use: a whole number, or a power of the sample size n."""

import re
from math import floor

from evsim._utils.checks import integer
from evsim.errors import InputError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_RULE = re.compile(
    rf"(?:(?P<factor>{_NUMBER})\*)?n"
    rf"(?:\^(?:(?P<power>{_NUMBER})|\((?P<top>{_NUMBER})(?:/(?P<bottom>[1-9]\d*))?\)))?",
    re.ASCII,
)


def is_rule(k: object) -> bool:
    """Whether `k` is text such as "n^0.8", "2*n^0.5", "n^(2/3)" or "0.1*n"."""
    return isinstance(k, str) and bool(_RULE.fullmatch(_tidied(k)))


def check_k(k: object) -> int | str:
    """`k` as an int, or as a rule in one spelling."""
    if not isinstance(k, str):
        return integer("k", k, 1)
    if not is_rule(k):
        raise InputError(
            f"k = {k!r} is neither a whole number nor a power of n. Write it as 50, n^0.8 or "
            "2*n^0.5."
        )
    if _parts(k)[1] > 1:
        raise InputError(f"k = {k} grows faster than n. Use a power of at most 1.")
    return _tidied(k)


def k_for(k: object, n: int) -> int:
    """The whole number that `k` stands for in a sample of `n`. A rule's value is rounded down."""
    if isinstance(k := check_k(k), int):
        return k
    factor, power = _parts(k)
    value = floor(min(factor * n**power, 1e18) + 1e-9)  # 1000^(1/3) is 9.999... in floats
    if value < 1:
        raise InputError(f"k = {k} is less than 1 at n = {n}. Use a larger factor or power.")
    return value


def _tidied(text: str) -> str:
    return "".join(text.split()).replace("**", "^")


def _parts(rule: str) -> tuple[float, float]:
    match = _RULE.fullmatch(_tidied(rule))
    assert match
    power = float(match["power"] or match["top"] or 1) / float(match["bottom"] or 1)
    return float(match["factor"] or 1), power
