"""Values that lie far from all others: a sentinel value, an error, or an event of another kind.

The k most extreme values of one end are judged by their posterior predictive probability, given
that they lie beyond the next value. In the fit behind that, they are censored at that next value,
and so are the least likely ones at the other end. Otherwise one false zero would bend the fit, and
make the true record look far.

A huge value can still stretch the tail until an ordinary one at the other end looks impossible. So
a value within Tukey's fences is not blamed if the gap at the other end is far wider.
"""

from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.margins.distribution import Parameters
from evsim.margins.estimates import Estimates
from evsim.margins.gev import GEV
from evsim.margins.values import Values

_MOST_AT_AN_END = 3
#: In interquartile ranges beyond the quartiles; and the ratio of two gaps.
_FENCE, _FAR_WIDER = 1.5, 5
#: An end is looked at on its own if the fit to all values gives it a smaller probability than this.
_ODD = 0.15


class Outliers(NamedTuple):
    """Those of one variable, with their years or rows, and its distribution `without` them."""

    values: list[float]
    times: list[str]
    without: GEV

    def __str__(self) -> str:
        return " and ".join(f"{x:g} ({t})" for x, t in zip(self.values, self.times, strict=True))


def outliers(record: Estimates, significance: float) -> list[int]:
    """Their positions among the record's values. Each end is tested at this `significance`."""
    (top, bottom), found = _ends(record), set[int]()
    for end, other in [(top, bottom), (bottom, top)]:
        if end.is_significant(significance, other):
            is_stretched = other.first_look <= _ODD and other.gap > _FAR_WIDER * end.gap
            found.update(other.positions if is_stretched and end.is_within_fence else end.positions)
    return sorted(found)


def suspects(record: Estimates) -> list[int]:
    """The positions of the values that look least likely at each end, outliers or not."""
    return [position for end in _ends(record) for position in end.positions]


def _ends(record: Estimates) -> list["_End"]:
    gev = record.gev(record.penalised.phi)
    return [_End(record.values, gev, is_top) for is_top in (True, False)]


class _End:
    """The top or the bottom of a record, and the few values there that look least likely.

    A group of k values has a share 1 / k^2 of the significance.
    """

    def __init__(self, values: Values, gev: Parameters, is_top: bool) -> None:
        self.values, self.gev, self.is_top = values, gev, is_top
        self.residuals = values.recorded - gev.slope * values.when
        self.order = np.argsort(-self.residuals if is_top else self.residuals, kind="stable")
        counts = range(1, _MOST_AT_AN_END + 1)
        self.first_look, count = min((k**2 * self._probability(gev, k)[0], k) for k in counts)
        self.positions: list[int] = self.order[:count].tolist()
        self.gap = abs(self.residuals[self.order[count - 1]] - self.residuals[self.order[count]])

    @property
    def is_within_fence(self) -> bool:
        low, high = np.quantile(self.residuals, [0.25, 0.75])
        reach = _FENCE * (high - low)
        return bool(low - reach <= self.residuals[self.order[0]] <= high + reach)

    def is_significant(self, significance: float, other: "_End") -> bool:
        if self.first_look > _ODD:
            return False
        count = len(self.positions)
        others = self._censored(self.values, count, self.is_top)
        others = self._censored(others, len(other.positions), other.is_top)
        if others.shortage():
            return False
        posterior = Estimates(others).posterior
        probability = posterior.weights @ self._probability(posterior.gevs, count)
        return bool(count**2 * probability < significance)

    def _probability(self, gevs: Parameters, count: int) -> Array:
        """That so many values beyond the next one are all as far out as the nearest of them."""
        nearest, following = self.order[count - 1], self.order[count]
        time = self.values.when[nearest]
        inner = (self.values.lower if self.is_top else self.values.upper)[nearest]
        beside = self.residuals[following] + self.gev.slope * time
        if inner <= beside if self.is_top else inner >= beside:
            return np.ones(np.size(gevs.shape))
        far, near = gevs.rate(inner, time), gevs.rate(beside, time)
        with np.errstate(invalid="ignore"):
            each = np.expm1(-far) / np.expm1(-near) if self.is_top else np.exp(near - far)
        return np.atleast_1d(np.nan_to_num(each) ** count)

    def _censored(self, values: Values, count: int, at_top: bool) -> Values:
        """With so many values at one end only known to lie beyond the next."""
        order = self.order if at_top == self.is_top else self.order[::-1]
        limits = self.residuals[order[count]] + self.gev.slope * values.when
        is_censored = np.isin(np.arange(len(values)), order[:count])
        lower, upper = (limits, np.inf) if at_top else (-np.inf, limits)
        return Values(
            np.where(is_censored, limits, values.recorded),
            np.where(is_censored, lower, values.lower),
            np.where(is_censored, upper, values.upper),
            values.times,
        )
