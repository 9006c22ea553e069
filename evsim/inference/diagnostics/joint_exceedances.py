"""Are as many variables jointly extreme in the data as in the fit?

The picture counts them at two levels. The check takes all levels at once: the mean over the rows of
the fourth power of their r-th largest rank weighs each level about as its counts deserve.
"""

from dataclasses import dataclass

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.false_alarms import EACH_CHECK
from evsim.inference.bootstrap import Bootstrap

#: The fewest and the most samples from the fit. Within those, they have so many rows in all.
_RESAMPLES, _ROWS = (99, 199), 200_000
_POWER = 4
#: The high level is the 10-block one if each column exceeds that this often, and else the 5-block.
_LEAST_EXCEEDANCES = 4
#: The means are 1 under complete dependence. A fit may be off by this, or large samples would warn
#: of what changes no probability by much.
_TOLERANCE = 0.015


@dataclass(frozen=True)
class JointExceedanceDiagnostic:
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
        Small if the counts, over all levels, are unlike the fit's.
    worst : int
        The r at which they differ most. It is negative if the data have fewer such blocks.
    """

    periods: tuple[float, float]
    observed: Array
    fitted: Array
    lower: Array
    upper: Array
    pvalue: float
    worst: int


def joint_exceedance_diagnostic(bootstrap: Bootstrap, level: float) -> JointExceedanceDiagnostic:
    """The samples come from the fit itself, with the data's gaps, trends and ties."""
    periods = 2.0, 10.0 if len(bootstrap.u) >= 10 * _LEAST_EXCEEDANCES else 5.0

    def summaries(u: Array) -> Array:
        """Four rows: the shares at both levels, the means, and the variance within a row."""
        largest = _largest(u)
        shares = [(largest > 1 - 1 / period).mean(axis=1) for period in periods]
        powers = (_POWER + 1) * largest**_POWER
        means, variance = powers.mean(axis=1), powers.var(axis=2).mean(axis=1, keepdims=True)
        return np.stack([*shares, means, np.broadcast_to(variance, means.shape)], axis=1)

    most = int(np.clip(_ROWS // len(bootstrap.u), *_RESAMPLES))
    drawn = bootstrap.map(summaries, bootstrap.fit, most=most)
    both = np.vstack([summaries(bootstrap.u[None]), drawn])
    lower, upper = np.quantile(drawn[:, :2], [(1 - level) / 2, (1 + level) / 2], axis=0)
    pvalue, worst = _compared(both[:, 2], both[:, 3, 0])
    return JointExceedanceDiagnostic(
        periods, both[0, :2], drawn[:, :2].mean(axis=0), lower, upper, pvalue, worst
    )


def unlike_the_fit(found: JointExceedanceDiagnostic) -> list[str]:
    """A warning if the counts differ by more than chance."""
    if found.pvalue > EACH_CHECK:
        return []
    often, wrong = ("more", "low") if found.worst > 0 else ("less", "high")
    return [
        f"At least {abs(found.worst)} variables are jointly extreme {often} often than the fit "
        f"says, so its probabilities of that are too {wrong}. Go by their confidence intervals, "
        "which rest on the counts. The default method with m=free is fitted to those counts."
    ]


def _largest(u: Array) -> Array:
    """Each row of (batch, n, p) from its largest rank down. One with gaps is stretched to p."""
    seen, dim = np.isfinite(u[0]).sum(axis=1, keepdims=True), u.shape[2]
    positions = -(-np.arange(1, dim + 1) * seen // dim) - 1
    return np.take_along_axis(-np.sort(-u, axis=2), positions[None], axis=2)[:, seen[:, 0] > 1]


def _compared(means: Array, variances: Array) -> tuple[float, int]:
    """The data come first in both. Returns the diagnostic's `pvalue` and `worst`.

    The `variances` show how close the pairs are. Most of the resamples' variation is from that, but
    the fit has matched it, so the part that it explains is taken out. The data count in that like
    any resample, or they would stand out more than one does.
    """
    known = np.column_stack([np.ones(len(means)), variances])
    rest = means - known @ np.linalg.lstsq(known, means)[0]
    deviations = rest.std(axis=0) + 1e-9
    scores = (np.abs(rest[0]) - _TOLERANCE) / deviations
    as_large = (np.abs(rest[1:] / deviations).max(axis=1) >= scores.max()).sum()
    worst = int(scores.argmax())
    return float((1 + as_large) / len(means)), (worst + 1) * int(np.sign(rest[0, worst]) or 1)
