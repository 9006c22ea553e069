"""Measures of performance with their Monte Carlo errors, as in Morris, White and Crowther (2019).

All but the median are smooth functions of a mean. Each replication then has an influence on the
measure, whose standard error is the measure's. Influences also give the errors of paired
differences and ratios. So the error of a standard deviation does not assume normal estimates.
"""

from dataclasses import dataclass
from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np

from evsim.checks import Array
from evsim.study.results.series import Row, mean_and_error

MEASURES = ("mean", "sd", "median", "bias", "rmse", "coverage", "width")
#: A measure is clearly better than another if they differ by so many paired standard errors.
CLEAR = 2.0
#: An interval that ends on the truth covers it, whatever the rounding.
_ROUNDING = 1e-12


class Measured(NamedTuple):
    """A measure from `used` replications. None stands for too few."""

    value: float | None
    se: float | None
    used: int


@dataclass(frozen=True)
class Quantity:
    """One number from each replication, NaN where it failed; perhaps with its truth and limits."""

    values: Array
    truth: Array | None = None
    lower: Array | None = None
    upper: Array | None = None

    @property
    def measures(self) -> list[str]:
        """Those that it has."""
        names = ["mean", "sd", "median"]
        if self.truth is not None:
            names += ["bias", "rmse"]
        if self.lower is not None:
            names += ["width"] if self.truth is None else ["coverage", "width"]
        return names

    def terms(self, measure: str) -> Array:
        """What each replication gives to a measure; NaN if nothing."""
        if measure in ("bias", "rmse"):
            return self.values - np.asarray(self.truth)
        lower, upper, truth = map(np.asarray, (self.lower, self.upper, self.truth))
        if measure == "width":
            with np.errstate(invalid="ignore"):
                return upper - lower
        if measure == "coverage":
            slack = _ROUNDING * np.abs(truth)
            covers = (lower <= truth + slack) & (truth - slack <= upper)
            return np.where(np.isnan(lower) | np.isnan(truth), np.nan, covers)
        return self.values

    def measure(self, measure: str) -> Measured:
        """From the replications that did not fail."""
        terms = self.terms(measure)
        terms = terms[~np.isnan(terms)]
        count = len(terms)
        if count < (2 if measure == "sd" else 1):
            return Measured(None, None, count)
        if measure == "median":
            return Measured(float(np.median(terms)), _median_error(terms), count)
        if np.isinf(terms).any():
            return Measured(inf, None, count)
        value, influence = _smooth(measure, terms)
        se = mean_and_error(influence)[1]
        if se is not None and measure == "coverage":
            se = sqrt(value * (1 - value) / count)
        if se is not None and measure == "sd":  # the term that remains if all deviations are alike
            se = hypot(se, value / sqrt(2 * count * (count - 1)))
        return Measured(value, se, count)


def compared(one: Quantity, baseline: Quantity, measure: str) -> Row:
    """The difference and the ratio of a measure, over the `reps` that both have.

    `left_out` counts the replications that only one of them has.
    """
    shortest = min(len(one.values), len(baseline.values))
    ours, theirs = (each.terms(measure)[:shortest] for each in (one, baseline))
    both = np.isfinite(ours) & np.isfinite(theirs)
    row: Row = {
        "reps": int(both.sum()),
        "left_out": int((np.isnan(ours) != np.isnan(theirs)).sum()),
    }
    row |= dict.fromkeys(["difference", "difference_se", "ratio", "ratio_se"])
    if row["reps"] < 2:
        return row
    (value, influence), (base, base_influence) = (_smooth(measure, x[both]) for x in (ours, theirs))
    row["difference"] = value - base
    row["difference_se"] = mean_and_error(influence - base_influence)[1]
    if base:
        row["ratio"] = value / base
        row["ratio_se"] = mean_and_error((influence - value / base * base_influence) / base)[1]
    return row


def clearly_best(quantities: list[Quantity], measure: str, target: float) -> int | None:
    """The place of the one whose measure is clearly nearest to the `target`, which may be infinite.

    It must beat each of the others in a paired comparison.
    """
    values = [each.measure(measure).value for each in quantities]
    known = {
        place: value for place, value in enumerate(values) if value is not None and value < inf
    }
    if len(known) < 2:
        return None
    if np.isfinite(target):
        best = min(known, key=lambda place: abs(known[place] - target))
    else:
        best = min(known, key=lambda place: -np.sign(target) * known[place])
    rivals = (quantities[place] for place in known if place != best)
    return best if all(_beats(quantities[best], each, measure, target) for each in rivals) else None


def _beats(one: Quantity, rival: Quantity, measure: str, target: float) -> bool:
    ours, theirs = one.terms(measure), rival.terms(measure)
    both = np.isfinite(ours) & np.isfinite(theirs)
    if both.sum() < 2:
        return False
    (value, influence), (other, others) = (_smooth(measure, x[both]) for x in (ours, theirs))
    side = 1 if other > target else -1
    leads = [(side * (other - value), others - influence)]
    if np.isfinite(target):  # its mirror image on the target's other side must be nearer too
        leads.append((side * (other + value - 2 * target), others + influence))
    margins = (lead - CLEAR * (mean_and_error(terms)[1] or 0) for lead, terms in leads)
    return min(margins) > _ROUNDING * abs(value)


def _smooth(measure: str, terms: Array) -> tuple[float, Array]:
    """The measure, and the influence of each term on it, up to a constant."""
    if measure not in ("sd", "rmse"):
        return float(terms.mean()), terms
    deviations = terms - terms.mean() if measure == "sd" else terms
    if not (size := np.abs(deviations).max()) or (measure == "sd" and np.ptp(terms) == 0):
        return 0.0, np.zeros(len(terms))
    squares = (deviations / size) ** 2  # scaled, or they could overflow
    root = sqrt(squares.sum() / (len(terms) - 1 if measure == "sd" else len(terms)))
    return float(size * root), size * squares / (2 * root)


def _median_error(values: Array) -> float | None:
    """Maritz and Jarrett (1978): the standard deviation of the median over all resamples."""
    from scipy.special import betainc

    if (count := len(values)) < 2:
        return None
    middle = (count + 1) / 2
    weights = np.diff(betainc(middle, middle, np.linspace(0, 1, count + 1)))
    near = weights > 1e-15
    deviations = (np.sort(values) - np.median(values))[near]
    if not (size := np.abs(deviations).max()):
        return 0.0
    scaled = deviations / size
    return float(size * sqrt(weights[near] @ (scaled - weights[near] @ scaled) ** 2))
