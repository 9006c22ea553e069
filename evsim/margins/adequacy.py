"""Why no GEV distribution describes a record, if none does."""

import numpy as np

from evsim.margins.distribution import Parameters
from evsim.margins.estimates import Estimates
from evsim.margins.values import Values

#: In records from a GEV distribution, Anderson and Darling's statistic is above a + b x with a
#: probability of at most e^-x. These are a and b, by simulation.
_CRITICAL = (0.25, 0.15)
#: It may be larger by this much a value, or a long record would fail for what moves no level.
_TOLERANCE = 0.002
_LEAST_POINT_MASS = 5


def point_mass_at_the_top(values: Values, sign: int) -> str | None:
    """In words, if the largest value comes far more often than rounding would make it.

    The user's values are these times the `sign`.
    """
    counts = np.unique(values.recorded, return_counts=True)[1]
    if counts[-1] < max(_LEAST_POINT_MASS, 2 * counts[-3:-1].max()) or values.highest < np.inf:
        return None
    return (
        f"{counts[-1]} values are exactly {sign * values.recorded.max():g}, and none is beyond: "
        "the variable or its gauge has a limit there"
    )


def poor_fit(record: Estimates, significance: float) -> str | None:
    """In words, if Anderson and Darling's test rejects."""
    statistic = anderson_darling(record.values, record.gev(record.penalised.phi))
    critical = _CRITICAL[0] - _CRITICAL[1] * np.log(significance) + _TOLERANCE * len(record.values)
    if statistic <= critical:
        return None
    return (
        f"its values do not follow the nearest one (Anderson-Darling statistic {statistic:.1f}), "
        "as with two kinds of event or a change of gauge"
    )


def anderson_darling(values: Values, gev: Parameters) -> float:
    """Values that are rounded, however finely, are first spread over their steps."""
    half = np.diff(np.unique(values.recorded)).min() / 2 * values.is_exact
    spread = Values(values.recorded, values.lower - half, values.upper + half, values.times)
    u, n = np.sort(spread.uniforms(gev)).clip(1e-12, 1 - 1e-12), len(values)
    return float(-n - np.arange(1, 2 * n, 2) @ (np.log(u) + np.log1p(-u[::-1])) / n)
