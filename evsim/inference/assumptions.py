"""Checks of what a fit assumes, each with a warning that says the cause and what to do.

On clean data the test of max-stability warns 5% of the time, and each other check at most 2%,
however many variables there are.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from evsim.checks import Array
from evsim.estimators.batch import LEAST_ON_A_FACE
from evsim.inference.max_stability import MaxStabilityTest
from evsim.inference.observed import Observed, heaps, heavily_tied

SIGNIFICANCE, OTHER_CHECKS = 0.05, 0.02


def some(items: Sequence[str], separator: str = ", ", most: int = 5) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + more


def not_max_stable(test: MaxStabilityTest) -> list[str]:
    """A warning if the test rejects."""
    warning = (
        f"The test rejects max-stability (p = {test.pvalue:.3f}): an extreme-value copula does not "
        "describe these data, so do not trust the results. Longer blocks may help."
    )
    return [warning] if test.pvalue <= SIGNIFICANCE else []


def negative_dependence(correlations: Sequence[tuple[str, str, float, int]]) -> list[str]:
    """A warning if a pair (name, name, Spearman's rho, n) is clearly negatively dependent."""
    limit = NormalDist().inv_cdf(OTHER_CHECKS / max(1, len(correlations)))
    found = [
        f"{first} and {second} (Spearman's rho {rho:.2f})"
        for first, second, rho, n in correlations
        if rho * np.sqrt(max(n - 1, 0)) < limit
    ]
    warning = (
        f"Negative dependence: {some(found, '; ')}. No extreme-value copula has that, so the fit "
        "is independence at best. Check for a column of minima."
    )
    return [warning] * bool(found)


def pair_correlations(observed: Observed) -> list[tuple[str, str, float, int]]:
    """What `negative_dependence` takes, over the rows that each pair has in common."""
    is_seen = np.isfinite(observed.u).astype(float)
    u = np.nan_to_num(observed.u)
    rows, sums = is_seen.T @ is_seen, u.T @ is_seen
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = (u**2).T @ is_seen - sums**2 / rows
        rho = np.nan_to_num((u.T @ u - sums * sums.T / rows) / np.sqrt(squares * squares.T))
    names, (first, second) = observed.names, np.triu_indices(u.shape[1], 1)
    pairs = zip(first.tolist(), second.tolist(), strict=True)
    return [
        (names[i], names[j], float(np.clip(rho[i, j], -1, 1)), int(rows[i, j])) for i, j in pairs
    ]


def in_time(observed: Observed) -> list[str]:
    """Warnings of a trend and of serial dependence, from the ranks in the order of time.

    Each column is tested, and so is the mean of the columns, which shows what they share.
    """
    order = np.argsort(observed.times)
    u, dim = observed.u[order], observed.u.shape[1]
    series = [*u.T, np.nanmean(u, axis=1)]
    trends, lags = np.transpose([_time_scores(each) for each in series])
    shares = OTHER_CHECKS / 2 / np.append(np.full(dim, dim), 1)
    names = np.array([*observed.names, "the columns together"])
    normal = np.vectorize(NormalDist().inv_cdf)
    trending = names[np.abs(trends) > -normal(shares / 2)]
    lasting = names[lags > -normal(shares)]
    trend = (
        f"There is a trend over time in {some(trending.tolist())}. "
        "A trend that columns share looks like dependence. "
        "Pass --detrend (in Python, detrend=True), or fit a shorter period."
    )
    serial = (
        f"Successive blocks are dependent in {some(lasting.tolist())}. With such serial dependence "
        "the intervals are too short and the test rejects too often. Take longer blocks."
    )
    return [trend] * bool(len(trending) and not observed.is_detrended) + [serial] * bool(
        len(lasting)
    )


def _time_scores(series: Array) -> tuple[float, float]:
    """Normal scores of the correlation with time, and of that at lag one, about the trend."""
    t = np.flatnonzero(np.isfinite(series)).astype(float)
    y, n = series[np.isfinite(series)], len(t)
    y, t = y - y.mean(), t - t.mean()
    rest = y - t * (t @ y) / (t @ t)
    if n < 8 or y @ y < 1e-12:
        return 0.0, 0.0
    lag = rest[1:] @ rest[:-1] / max(rest @ rest, 1e-12)
    return t @ y / np.sqrt((t @ t) * (y @ y)) * np.sqrt(n - 1), (lag + 2 / n) * np.sqrt(n)


def ties(observed: Observed) -> list[str]:
    """A warning if ties are heavy, with how they were treated."""
    x, names = observed.x, observed.names
    shares = heaps(x).sum(axis=0) / np.isfinite(x).sum(axis=0)
    censored = [f"{names[j]} ({shares[j]:.0%})" for j in np.flatnonzero(shares)]
    rounded = [names[j] for j in np.flatnonzero(heavily_tied(x) & (shares == 0))]
    found = [f"many values lie at the minimum in {some(censored)}"] * bool(censored)
    found += [f"there are few different values in {some(rounded)}"] * bool(rounded)
    treated = (
        "Such values are taken as censored or rounded, and the fit and its intervals allow for "
        "that. --ties average ranks them as they are."
        if observed.ties == "intervals"
        else f"With {observed.ties} ranks that biases the fit. Pass --ties intervals."
    )
    return [f"Heavy ties: {', and '.join(found)}. {treated}"] * bool(found)


def without_overlap(rows: dict[tuple[str, str], int]) -> list[str]:
    """A warning if some pairs were hardly ever observed together."""
    apart = [f"{a} and {b}" for (a, b), count in rows.items() if count < LEAST_ON_A_FACE]
    warning = (
        f"These pairs never overlap, or in fewer than {LEAST_ON_A_FACE} rows: {some(apart, '; ')}. "
        "Their coefficients are inferred from other columns, and could be anything from 1 to 2."
    )
    return [warning] * bool(apart)
