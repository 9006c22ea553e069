"""An estimate with its confidence limits."""

from typing import NamedTuple


class Interval(NamedTuple):
    """An estimate with its confidence limits.

    evsim's analyses return these. A study's method may return one too, and its coverage and width
    are then measured.
    """

    estimate: float
    lower: float
    upper: float
