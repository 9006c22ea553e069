"""Why no GEV law describes a record, if none does."""

import numpy as np

from evsim.margins.estimates import Estimates
from evsim.margins.law import Parameters
from evsim.margins.values import Values

#: In records from a GEV law, Anderson and Darling's statistic is above a + b x with a chance of at
#: most e^-x. These are a and b, by simulation.
_CRITICAL = (0.25, 0.15)
#: It may be larger by this much a value, or a long record would fail for what moves no level.
_TOLERANCE = 0.002
_LEAST_HEAP = 5
#: An end is looked at on its own if the fit to all values gives it a smaller chance than this.
_ODD = 0.15


def objection(record: Estimates, significance: float, sign: int) -> str | None:
    """The cause in words. The user's values are the record's times the `sign`."""
    values = record.values
    if heap := _heap_at_the_top(values):
        return (
            f"{heap} values are exactly {sign * values.recorded.max():g}, and none is beyond: the "
            "variable or its gauge has a limit there"
        )
    law = record.law(record.penalised.phi)
    for is_top in (True, False):
        place = _stray(values, law, is_top, significance / 3)
        if place is not None:
            return (
                f"{sign * values.recorded[place]:g} lies far from all other values, as a code, an "
                "error or an event of another kind would"
            )
    critical = _CRITICAL[0] - _CRITICAL[1] * np.log(significance / 3) + _TOLERANCE * len(values)
    if (statistic := anderson_darling(values, law)) > critical:
        return (
            f"its values do not follow the nearest one (Anderson-Darling statistic "
            f"{statistic:.1f}), as with two kinds of event or a change of gauge"
        )
    return None


def anderson_darling(values: Values, law: Parameters) -> float:
    """Values that are rounded, however finely, are first spread over their steps."""
    half = np.diff(np.unique(values.recorded)).min() / 2 * values.is_exact
    spread = Values(values.recorded, values.lower - half, values.upper + half, values.times)
    u, n = np.sort(spread.uniforms(law)).clip(1e-12, 1 - 1e-12), len(values)
    return float(-n - np.arange(1, 2 * n, 2) @ (np.log(u) + np.log1p(-u[::-1])) / n)


def _heap_at_the_top(values: Values) -> int:
    """Its size, if the largest value comes far more often than rounding would make it."""
    counts = np.unique(values.recorded, return_counts=True)[1]
    return int(counts[-1]) if counts[-1] >= max(_LEAST_HEAP, 2 * counts[-3:-1].max()) else 0


def _stray(values: Values, law: Parameters, is_top: bool, significance: float) -> int | None:
    """The place of the largest or the least value, if the others make it that unlikely."""
    residuals = values.recorded - law.slope * values.when
    end, second = np.argsort(-residuals if is_top else residuals, kind="stable")[:2]
    inner, time = (values.lower if is_top else values.upper)[end], values.when[end]
    beside = residuals[second] + law.slope * time
    if not np.isfinite(inner) or (inner <= beside if is_top else inner >= beside):
        return None

    def chance(laws: Parameters) -> np.ndarray:
        """Of a value as far out, given that it is beyond the second."""
        rates = laws.rate(inner, time), laws.rate(beside, time)
        with np.errstate(invalid="ignore"):
            if is_top:
                return np.nan_to_num(np.expm1(-rates[0]) / np.expm1(-rates[1]))
            return np.nan_to_num(np.exp(rates[1] - rates[0]))

    if chance(law) > _ODD:
        return None
    ends = (beside, np.inf) if is_top else (-np.inf, beside)
    if (others := values.with_ends(end, *ends)).shortage():
        return None
    posterior = Estimates(others).posterior
    return int(end) if posterior.weights @ chance(posterior.laws) < significance else None
