"""Gaps: which rows count, and how a resample gets the same gaps."""

from dataclasses import dataclass

import numpy as np

from evsim._utils.checks import Array, choice
from evsim.errors import InputError
from evsim.estimators.data import LEAST_ROWS

RULES = ("drop", "use")
#: A face of the simplex needs this many complete rows to say anything.
LEAST_ON_A_FACE = 5
#: Among more columns, a few gaps in each leave hardly any row complete.
_MOST_DROPPED_FROM = 7


@dataclass(frozen=True)
class Gaps:
    """What is done with rows that hold NaN: "drop", "use", or None, which refuses them."""

    rule: str | None = None
    #: Whether the estimator has its own way with gaps, and so gets them as they come.
    are_passed_on: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "rule", check_incomplete(self.rule))

    @property
    def are_allowed(self) -> bool:
        """False if a gap is an error."""
        return self.are_passed_on or self.rule is not None

    def rows(self, x: Array) -> np.ndarray:
        """Which rows of `x` count."""
        if self.rule == "use":
            return np.isfinite(x).sum(axis=1) > 0
        is_complete = np.isnan(x).sum(axis=1) == 0
        if is_complete.sum() < 2:
            raise InputError(
                f"Only {is_complete.sum()} of the {len(x)} rows are complete, which is too few. "
                'Pass incomplete="use", or leave out the columns with the most gaps.'
            )
        return is_complete | self.are_passed_on


def with_gaps_of(draws: Array, x: Array) -> Array:
    """Draws of shape (batch, n, p), less the values that `x` lacks."""
    is_gap = np.isnan(x)
    return np.where(is_gap, np.nan, draws) if is_gap.any() else draws


def overlap(is_seen: np.ndarray) -> Array:
    """For each pair of columns, the rows that they share over the geometric mean of their own."""
    shared = is_seen.T.astype(float) @ is_seen
    own = np.maximum(shared.diagonal(), 1)
    return shared / np.sqrt(np.outer(own, own))


def check_incomplete(incomplete: str | None) -> str | None:
    """What to do with rows that have gaps."""
    return None if incomplete is None else choice("incomplete", incomplete, RULES)


def usual_rule(x: Array, wanted: str | None) -> str:
    """For a table of maxima: the `wanted` rule, or else "drop" unless that leaves too little.

    A column with too few values for that gets "drop" too, whose error says what is lacking.
    """
    wanted, counts = check_incomplete(wanted), np.isfinite(x).sum(axis=0)
    if (counts.max() if wanted == "use" else counts.min()) < LEAST_ROWS:
        return "drop"
    if wanted:
        return wanted
    has_few_complete_rows = np.isfinite(x).all(axis=1).sum() < LEAST_ROWS
    return "use" if x.shape[1] > _MOST_DROPPED_FROM or has_few_complete_rows else "drop"
