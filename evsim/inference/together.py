"""Are as many variables extreme together in the data as in the fit?"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from evsim.checks import Array
from evsim.inference.bootstrap import OTHER_CHECKS, Bootstrap, tail_shares

_RESAMPLES = 199
#: The high level is the 10-block one if each column exceeds that this often, and else the 5-block.
_LEAST_EXCEEDANCES = 4


@dataclass(frozen=True)
class Together:
    """The share of the blocks in which at least r of the variables exceed their own levels.

    Attributes
    ----------
    periods : tuple of float
        The return periods of a low level, which shows a common shock best, and of a high one.
    observed, fitted, lower, upper : ndarray of shape (2, p)
        A row for each period and a column for each r: in the data, on average in samples from the
        fit, and the limits that those samples stay within. With gaps, r of p is a share of the
        variables that a block has.
    pvalue : float
        Of the largest difference, in standard deviations.
    """

    periods: tuple[float, float]
    observed: Array
    fitted: Array
    lower: Array
    upper: Array
    pvalue: float


def together(bootstrap: Bootstrap, level: float) -> Together:
    """The samples come from the fit itself, with the data's gaps, trends and ties."""
    n = len(bootstrap.u)
    periods = 2.0, 10.0 if n >= 10 * _LEAST_EXCEEDANCES else 5.0
    shares = partial(_shares, periods=periods)
    drawn = bootstrap.map(shares, bootstrap.fit, most=_RESAMPLES)
    observed, fitted = shares(bootstrap.u[None]), drawn.mean(axis=0)
    # Half a row is added, or a single row where the fit expects none would be decisive.
    scores = np.abs(np.vstack([observed, drawn]) - fitted) / (drawn.std(axis=0) + 0.5 / n)
    lower, upper = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0)
    pvalue = float(tail_shares(scores.max(axis=(1, 2)))[0])
    return Together(periods, observed[0], fitted, lower, upper, pvalue)


def unlike_the_fit(found: Together) -> list[str]:
    """A warning if the counts differ by more than chance."""
    if found.pvalue > OTHER_CHECKS:
        return []
    differences = (found.observed - found.fitted) / (found.upper - found.lower + 0.02)
    row, column = np.unravel_index(np.abs(differences).argmax(), differences.shape)
    return [
        f"The fit misses how many variables are extreme together: at least {column + 1} exceed "
        f"their {found.periods[row]:g}-block levels in {found.observed[row, column]:.1%} of the "
        f"blocks, where it expects {found.fitted[row, column]:.1%}. Do not trust its chances of "
        "joint extremes. Look at the picture of the counts, and try the default method with m=free."
    ]


def _shares(u: Array, periods: tuple[float, float]) -> Array:
    """Of samples (batch, n, p) with the same gaps, as an array of shape (batch, periods, p)."""
    seen, dim = np.isfinite(u[0]).sum(axis=1), u.shape[2]
    u, seen = u[:, seen > 1], seen[seen > 1]
    above = np.stack([(u > 1 - 1 / period).sum(axis=2) for period in periods], axis=1)
    return ((above * dim // seen)[..., None] > np.arange(dim)).mean(axis=2)
