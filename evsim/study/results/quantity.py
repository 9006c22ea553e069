"""Measures of performance with their Monte Carlo errors, as in Morris, White and Crowther (2019).

All but the median are smooth functions of a mean. Each replication then has an influence on the
measure, whose standard error is the measure's. Influences also give the errors of paired
differences and ratios. So the error of a standard deviation does not assume normal estimates.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.study.design.record import USUAL_LEVEL, USUAL_SIGNIFICANCE
from evsim.study.results.series import Row, mean_and_error

REJECTION = "rejection_rate"
MEASURES: tuple[str, ...] = (
    "mean",
    "sd",
    "median",
    "bias",
    "rmse",
    "coverage",
    "width",
    "mse",
    "relative_bias",
)
MEASURES += ("empirical_se", "model_se", "model_se_error", "bias_eliminated_coverage")
MEASURES += ("variance", REJECTION)
COVERAGES = ("coverage", "bias_eliminated_coverage")
_SPREADS = ("sd", "empirical_se")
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
    """One number from each replication, NaN where it failed; and what else came with it."""

    values: Array
    truth: Array | None = None
    lower: Array | None = None
    upper: Array | None = None
    #: With these, its interval has this `level`, and its test is of the value 0.
    se: Array | None = None
    df: Array | None = None
    level: float = USUAL_LEVEL
    is_pvalue: bool = False
    #: The level of its test, for `REJECTION`.
    significance: float | None = None
    #: The user's measures of it.
    own: Mapping[str, Measured] = field(default_factory=dict)

    @property
    def measures(self) -> list[str]:
        """Those that it has."""
        if self.is_pvalue:
            return [REJECTION, *self.own]
        has_interval, has_se = self.lower is not None or self.se is not None, self.se is not None
        has = {"mean", "sd", "median"}
        if has_interval:
            has.add("width")
        if has_se:
            has.update(["model_se", "model_se_error", REJECTION])
        if self.truth is not None:
            has.update(["bias", "rmse", "mse", "empirical_se"])
            if has_interval:
                has.update(COVERAGES)
            if self.truth.all():
                has.add("relative_bias")
        return [*(name for name in MEASURES if name in has), *self.own]

    @property
    def is_yes_or_no(self) -> bool:
        """Whether its mean is a rate."""
        return bool(((self.values == 0) | (self.values == 1) | np.isnan(self.values)).all())

    @property
    def errors(self) -> Array:
        """Estimate - truth; without a truth, the estimates."""
        return self.values if self.truth is None else self.values - self.truth

    def interval(self) -> tuple[Array, Array]:
        """The lower and the upper confidence limits."""
        if self.se is None:
            return np.asarray(self.lower), np.asarray(self.upper)
        half = self._critical(1 - self.level) * self.se
        return self.values - half, self.values + half

    def terms(self, measure: str) -> Array:
        """What each replication gives to a measure, in the last axis; NaN if nothing."""
        match measure:
            case "bias" | "rmse" | "mse" | "empirical_se":
                return self.errors
            case "relative_bias":
                return self.errors / np.asarray(self.truth)
            case "model_se":
                return np.asarray(self.se)
            case "model_se_error":
                return np.array([self.se, self.errors])
            case "width":
                with np.errstate(invalid="ignore"):
                    return np.subtract(*self.interval()[::-1])
            case "coverage":
                (lower, upper), truth = self.interval(), np.asarray(self.truth)
                slack = _ROUNDING * np.abs(truth)
                return _share(
                    (lower <= truth + slack) & (truth - slack <= upper), lower + 0 * truth
                )
            case "bias_eliminated_coverage":
                return np.array(
                    [*(x - np.asarray(self.truth) for x in self.interval()), self.errors]
                )
            case "rejection_rate":
                return self._rejections(self.significance or USUAL_SIGNIFICANCE)
        return self.values

    def measure(self, measure: str) -> Measured:
        """From the replications that have all that it needs."""
        if measure in self.own:
            return self.own[measure]
        terms = self.terms(measure)
        if not (is_known := _is_known(terms)).all():
            terms = terms[..., is_known]
        count = terms.shape[-1]
        if count < (2 if measure in (*_SPREADS, "model_se_error", "variance") else 1):
            return Measured(None, None, count)
        if measure == "median":
            ordered = np.sort(terms)
            return Measured(_middle(ordered), _median_error(ordered), count)
        if terms.ndim == 1 and np.isinf(terms).any():
            return Measured(inf, None, count)
        value, influence = _smooth(measure, terms)
        if value == inf:
            return Measured(inf, None, count)
        se = mean_and_error(influence)[1]
        if se is not None and measure in ("coverage", REJECTION):
            se = sqrt(value * (1 - value) / count)
        if se is not None and measure in _SPREADS:
            # The term that remains if all deviations are alike.
            se = hypot(se, value / sqrt(2 * count * (count - 1)))
        return Measured(value, se, count)

    def _rejections(self, significance: float) -> Array:
        if self.se is None:
            return _share(self.values <= significance * (1 + _ROUNDING), self.values)
        least = self._critical(significance) * self.se
        return _share(np.abs(self.values) > least, least + self.values)

    def _critical(self, significance: float) -> Array:
        """Of a two-sided test. Infinite degrees of freedom give the normal distribution's."""
        from scipy.special import ndtri, stdtrit

        df, positions = np.unique(np.asarray(self.df), return_inverse=True)
        tail = significance / 2
        return -np.where(np.isinf(df), ndtri(tail), stdtrit(df, tail))[positions]


def compared(one: Quantity, baseline: Quantity, measure: str) -> Row:
    """The difference and the ratio of a measure, over the `reps` that both have.

    `left_out` counts the replications that only one of them has.
    """
    shortest = min(len(one.values), len(baseline.values))
    ours, theirs = (each.terms(measure)[..., :shortest] for each in (one, baseline))
    both = _is_usable(ours) & _is_usable(theirs)
    row: Row = {
        "reps": int(both.sum()),
        "left_out": int((_is_known(ours) != _is_known(theirs)).sum()),
    }
    row |= dict.fromkeys(["difference", "difference_se", "ratio", "ratio_se"])
    if row["reps"] < 2:
        return row
    value, influence = _smooth(measure, ours[..., both])
    base, base_influence = _smooth(measure, theirs[..., both])
    row["difference"] = value - base
    row["difference_se"] = mean_and_error(influence - base_influence)[1]
    if base:
        row["ratio"] = value / base
        row["ratio_se"] = mean_and_error((influence - value / base * base_influence) / base)[1]
    return row


def clearly_best(quantities: list[Quantity], measure: str, target: float) -> int | None:
    """The index of the one whose measure is clearly nearest to the `target`, which may be infinite.

    It must beat each of the others in a paired comparison.
    """
    values = [each.measure(measure).value for each in quantities]
    known = {
        position: value
        for position, value in enumerate(values)
        if value is not None and value < inf
    }
    if len(known) < 2:
        return None
    if np.isfinite(target):
        best = min(known, key=lambda position: abs(known[position] - target))
    else:
        best = min(known, key=lambda position: -np.sign(target) * known[position])
    rivals = (quantities[position] for position in known if position != best)
    return best if all(_beats(quantities[best], each, measure, target) for each in rivals) else None


def _beats(one: Quantity, rival: Quantity, measure: str, target: float) -> bool:
    ours, theirs = one.terms(measure), rival.terms(measure)
    both = _is_usable(ours) & _is_usable(theirs)
    if both.sum() < 2:
        return False
    (value, influence), (other, others) = (_smooth(measure, x[..., both]) for x in (ours, theirs))
    side = 1 if other > target else -1
    leads = [(side * (other - value), others - influence)]
    if np.isfinite(target):  # its mirror image on the target's other side must be nearer too
        leads.append((side * (other + value - 2 * target), others + influence))
    margins = (lead - CLEAR * (mean_and_error(terms)[1] or 0) for lead, terms in leads)
    return min(margins) > _ROUNDING * abs(value)


def _share(is_so: np.ndarray, unless_nan: Array) -> Array:
    return np.where(np.isnan(unless_nan), np.nan, is_so)


def _is_known(terms: Array) -> np.ndarray:
    return ~np.isnan(terms if terms.ndim == 1 else terms.max(axis=0))


def _is_usable(terms: Array) -> np.ndarray:
    """A term must be finite, but a confidence limit need not."""
    return np.isfinite(terms) if terms.ndim == 1 else _is_known(terms)


def _smooth(measure: str, terms: Array) -> tuple[float, Array]:
    """The measure, and the influence of each replication on it, up to a constant."""
    match measure:
        case "sd" | "empirical_se":
            if np.ptp(terms) == 0:
                return 0.0, np.zeros(len(terms))
            return _root_mean_square(terms - terms.mean(), len(terms) - 1)
        case "rmse" | "model_se":
            return _root_mean_square(terms, len(terms))
        case "mse" | "variance":
            root, influence = _smooth("rmse" if measure == "mse" else "sd", terms)
            with np.errstate(over="ignore"):
                return root * root, 2 * root * influence
        case "model_se_error":
            model, by_model = _smooth("model_se", terms[0])
            spread, by_spread = _smooth("sd", terms[1])
            if not spread:
                return inf if model else 0.0, np.full(len(by_model), np.nan)
            return model / spread - 1, (by_model - model / spread * by_spread) / spread
        case "bias_eliminated_coverage":
            return _coverage_of_mean(*terms)
    return float(terms.mean()), terms


def _root_mean_square(terms: Array, count: int) -> tuple[float, Array]:
    if not (size := np.abs(terms).max()):
        return 0.0, np.zeros(len(terms))
    squares = (terms / size) ** 2  # scaled, or they could overflow
    root = sqrt(squares.sum() / count)
    return float(size * root), size * squares / (2 * root)


def _coverage_of_mean(lower: Array, upper: Array, estimates: Array) -> tuple[float, Array]:
    """The share of the intervals that hold the mean of the estimates.

    That mean has an error too, which counts through the slope of the share: a central difference,
    over a step of the usual bandwidth.
    """
    mean = estimates.mean()
    step = _smooth("sd", estimates)[0] * len(estimates) ** -0.2
    below, covers, above = ((lower <= x) & (x <= upper) for x in (mean - step, mean, mean + step))
    slope = (above.mean() - below.mean()) / (2 * step) if step else 0.0
    return float(covers.mean()), covers + slope * (estimates - mean)


@lru_cache(maxsize=4)
def _median_weights(count: int) -> Array:
    from scipy.special import betainc

    middle = (count + 1) / 2
    return np.diff(betainc(middle, middle, np.linspace(0, 1, count + 1)))


def _middle(ordered: Array) -> float:
    return float(ordered[(len(ordered) - 1) // 2 : len(ordered) // 2 + 1].mean())


def _median_error(values: Array) -> float | None:
    """Maritz and Jarrett (1978): the standard deviation of the median over all resamples.

    The `values` are sorted.
    """
    if (count := len(values)) < 2:
        return None
    weights = _median_weights(count)
    near = weights > 1e-15
    deviations = values[near] - _middle(values)
    if not (size := np.abs(deviations).max()):
        return 0.0
    scaled = deviations / size
    return float(size * sqrt(weights[near] @ (scaled - weights[near] @ scaled) ** 2))
