"""Checks of what a fit assumes, each with a warning that says the cause and what to do.

`false_alarms` says how often each may warn of clean data.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.false_alarms import EACH_CHECK, SIGNIFICANCE
from evsim.errors import some
from evsim.estimators.gaps import Gaps
from evsim.estimators.observed import Observed
from evsim.estimators.ties import Ties
from evsim.estimators.trend import Trend
from evsim.inference.diagnostics.max_stability import MaxStabilityTest

#: A shorter series is not tested for a trend or for serial dependence.
_SHORTEST = 8


def not_max_stable(test: MaxStabilityTest) -> list[str]:
    """A warning if the test rejects."""
    warning = (
        f"The test rejects max-stability (p = {test.pvalue:.3f}): an extreme-value copula does not "
        "describe these data, so do not trust the results. Longer blocks may help."
    )
    return [warning] if test.pvalue <= SIGNIFICANCE else []


def negative_dependence(correlations: Sequence[tuple[str, str, float, int]]) -> list[str]:
    """A warning if a pair (name, name, Spearman's rho, n) is clearly negatively dependent."""
    limit = NormalDist().inv_cdf(EACH_CHECK / max(1, len(correlations)))
    found = [
        f"{first} and {second} (Spearman's rho {rho:.2f})"
        for first, second, rho, n in correlations
        if rho * np.sqrt(max(n - 1, 0)) < limit
    ]
    warning = (
        f"Negative dependence: {some(found, '; ')}. No extreme-value copula has that, so the fit "
        "is independence at best. Check for a column of minima."
    )
    return [warning] if found else []


def pair_correlations(observed: Observed) -> list[tuple[str, str, float, int]]:
    """What `negative_dependence` takes, over the rows that each pair has in common."""
    rho, rows = _correlations(observed.u)
    names, (first, second) = observed.names, np.triu_indices(len(rho), 1)
    pairs = zip(first.tolist(), second.tolist(), strict=True)
    return [(names[i], names[j], float(rho[i, j]), int(rows[i, j])) for i, j in pairs]


def _correlations(values: Array) -> tuple[Array, Array]:
    """Of each pair of columns over its common rows, or 0 if it has none; and their number."""
    is_seen, filled = np.isfinite(values).astype(float), np.nan_to_num(values)
    rows, sums = is_seen.T @ is_seen, filled.T @ is_seen
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = (filled**2).T @ is_seen - sums**2 / rows
        rho = (filled.T @ filled - sums * sums.T / rows) / np.sqrt(squares * squares.T)
    return np.clip(np.nan_to_num(rho), -1, 1), rows


def in_time(observed: Observed) -> list[str]:
    """Warnings of a trend and of serial dependence, from the ranks in the order of time.

    Each column is tested, and so are all together, which shows what they share.
    """
    u, dim = observed.u[np.argsort(observed.times)], observed.u.shape[1]
    trends, lags = np.transpose([_time_scores(each) for each in [*u.T, np.nanmean(u, axis=1)]])
    trends[-1] = _common_trend(u)
    shares = EACH_CHECK / 2 / np.append(np.full(dim, dim), 1)
    names, found = np.array([*observed.names, "the columns together"]), []
    normal = np.vectorize(NormalDist().inv_cdf)
    if dim == 1:
        names, trends, lags, shares = names[:1], trends[:1], lags[:1], 2 * shares[:1]
    trending = names[np.abs(trends) > -normal(shares / 2)].tolist()
    if trending and not observed.trend.is_removed:
        harm = (
            "A trend that columns share looks like dependence." if dim > 1 else "The fit has none."
        )
        found.append(
            f"There is a trend over time in {some(trending)}. {harm} "
            "Pass --detrend (in Python, detrend=True), or fit a shorter period."
        )
    if lasting := names[lags > -normal(shares)].tolist():
        found.append(
            f"Successive blocks are dependent in {some(lasting)}. With such serial dependence "
            "the intervals are too short and the test rejects too often. Take longer blocks."
        )
    return found


def of_one_in_time(x: Array, times: Array, names: tuple[str, ...], detrend: bool) -> list[str]:
    """The same of a single column."""
    is_seen = np.isfinite(x[:, 0])
    ties = Ties("average")
    return in_time(Observed(x[is_seen], times[is_seen], names, ties, Gaps("use"), Trend(detrend)))


def _time_scores(series: Array) -> tuple[float, float]:
    """Normal scores of the correlation with time, and of that at lag one, about the trend."""
    t = np.flatnonzero(np.isfinite(series)).astype(float)
    y, n = series[np.isfinite(series)], len(t)
    y, t = y - y.mean(), t - t.mean()
    rest = y - t * (t @ y) / (t @ t)
    if n < _SHORTEST or y @ y < 1e-12:
        return 0.0, 0.0
    lag = rest[1:] @ rest[:-1] / max(rest @ rest, 1e-12)
    return t @ y / np.sqrt((t @ t) * (y @ y)) * np.sqrt(n - 1), (lag + 2 / n) * np.sqrt(n)


def _common_trend(u: Array) -> float:
    """The normal score of the columns' own trends, summed.

    The mean of a row would not show it: a record that starts late has its lowest ranks late. The
    logarithm of a rank is the best score for a shift of Gumbel's distribution.
    """
    scores = np.log(u)
    scores = (scores - np.nanmean(scores, axis=0)) / np.nanstd(scores, axis=0)
    t = np.where(np.isnan(u), np.nan, np.arange(len(u))[:, None])
    t = np.nan_to_num(t - np.nanmean(t, axis=0))
    variance = (t.T @ t * _correlations(scores)[0]).sum() * len(u) / (len(u) - 1)
    if len(u) < _SHORTEST or variance < 1e-9:
        return 0.0
    return float(np.nansum(t * scores) / np.sqrt(variance))
