"""The bivariate margins of the families, in logarithms that hold at both ends of dependence.

With x = -log u and y = -log v, an extreme-value copula has the density

    c(u, v) = exp(x + y - l) (l_x l_y - l_xy).

Each function takes log x, log y and the pair's parameters, and returns l, log l_x, log l_y and
log(-l_xy).
"""

from collections.abc import Callable
from itertools import product
from typing import TypeAlias

import numpy as np
from scipy.special import betainc, betaln, expit, gammaln, log_expit, log_ndtr, stdtr

from evsim._utils.checks import Array

Terms: TypeAlias = tuple[Array, Array, Array, Array]
Margin: TypeAlias = Callable[..., Terms]
#: A difference of C below this is noise, which would stop the search.
_ROUNDING = 1e-11


def log_density(margin: Margin, a: Array, b: Array, parameters: list[Array]) -> Array:
    """At log x = `a` and log y = `b`, against which the `parameters` broadcast."""
    stdf, log_l_x, log_l_y, mixed = margin(a, b, *parameters)
    return np.exp(a) + np.exp(b) - stdf + np.logaddexp(log_l_x + log_l_y, mixed)


def log_mean_density(margin: Margin, a: Array, b: Array, parameters: list[Array]) -> Array:
    """The same over intervals: `a` and `b` hold the upper ends of u and v, and then the lower.

    That is a difference of C across each interval, and a derivative of C for each exact value.
    """
    is_wide_a, is_wide_b = a[0] != a[1], b[0] != b[1]
    total = np.zeros(np.broadcast(a[0], *parameters).shape)
    for i, j in product(range(2), repeat=2):
        stdf, log_l_x, log_l_y, _ = margin(a[i], b[j], *parameters)
        by_u = np.where(is_wide_a, 0, log_l_x + np.exp(a[i]))
        by_v = np.where(is_wide_b, 0, log_l_y + np.exp(b[j]))
        is_corner = (is_wide_a | (i == 0)) & (is_wide_b | (j == 0))
        total += np.where(is_corner, (-1) ** (i + j) * np.exp(by_u + by_v - stdf), 0)
    (u, v), mean = np.exp(-np.exp([a, b])), np.maximum(total, 0) + _ROUNDING
    mean /= np.where(is_wide_a, u[0] - u[1], 1) * np.where(is_wide_b, v[0] - v[1], 1)
    return np.where(
        is_wide_a | is_wide_b, np.log(mean), log_density(margin, a[0], b[0], parameters)
    )


def logistic(a: Array, b: Array, alpha: Array) -> Terms:
    """l = (x^(1/alpha) + y^(1/alpha))^alpha."""
    log_l = alpha * np.logaddexp(a / alpha, b / alpha)
    log_l_x, log_l_y = (1 / alpha - 1) * (a - log_l), (1 / alpha - 1) * (b - log_l)
    return np.exp(log_l), log_l_x, log_l_y, _log(1 / alpha - 1) + log_l_x + log_l_y - log_l


def asymmetric_logistic(a: Array, b: Array, alpha: Array, first: Array, second: Array) -> Terms:
    """The logistic of the shares `first` and `second` of x and y, plus the rest of each."""
    shared_a, shared_b = a + np.log(first), b + np.log(second)
    shared, log_l_x, log_l_y, mixed = logistic(shared_a, shared_b, alpha)
    l_x, l_y = 1 - first + first * np.exp(log_l_x), 1 - second + second * np.exp(log_l_y)
    stdf = shared + (1 - first) * np.exp(a) + (1 - second) * np.exp(b)
    return stdf, _log(l_x), _log(l_y), mixed + np.log(first * second)


def negative_logistic(a: Array, b: Array, theta: Array) -> Terms:
    """l = x + y - (x^-theta + y^-theta)^(-1/theta)."""
    below_x = log_expit(theta * (b - a)) / theta
    below_y = log_expit(theta * (a - b)) / theta
    l_x, l_y = -np.expm1((1 + theta) * below_x), -np.expm1((1 + theta) * below_y)
    mixed = np.log1p(theta) + (1 + theta) * (below_x + below_y) - a - below_x
    return np.exp(a) + np.exp(b) - np.exp(a + below_x), _log(l_x), _log(l_y), mixed


def husler_reiss(a: Array, b: Array, variogram: Array) -> Terms:
    """l = x Phi(g/2 + log(x/y)/g) + y Phi(g/2 + log(y/x)/g), with g^2 the variogram."""
    g = np.sqrt(variogram)
    z = g / 2 + (a - b) / g
    log_l_x, log_l_y = log_ndtr(z), log_ndtr(g - z)
    mixed = -(z**2 + np.log(2 * np.pi * variogram)) / 2 - b
    return np.exp(a + log_l_x) + np.exp(b + log_l_y), log_l_x, log_l_y, mixed


def brown_resnick(
    a: Array, b: Array, distance: Array, reach: Array, smoothness: Array, nugget: Array
) -> Terms:
    """Hüsler-Reiss, with the variogram of that `distance`."""
    return husler_reiss(a, b, np.clip(2 * (distance / reach) ** smoothness + 2 * nugget, 1e-8, 1e4))


def extremal_t(a: Array, b: Array, corr: Array, df: Array) -> Terms:
    """l_x = T(k ((x/y)^(1/df) - corr)), with T Student's distribution of df + 1 degrees."""
    k, power = np.sqrt((df + 1) / (1 - corr**2)), np.clip((a - b) / df, -200, 200)
    z = k * (np.exp(power) - corr)
    l_x, l_y = stdtr(df + 1, z), stdtr(df + 1, k * (np.exp(-power) - corr))
    constant = gammaln(df / 2 + 1) - gammaln((df + 1) / 2) - np.log(np.pi * (df + 1)) / 2
    mixed = constant - (df / 2 + 1) * np.log1p(z**2 / (df + 1)) + np.log(k / df) + power - b
    return np.exp(a) * l_x + np.exp(b) * l_y, _log(l_x), _log(l_y), mixed


def dirichlet(a: Array, b: Array, first: Array, second: Array) -> Terms:
    """l_x is the cdf of Beta(second, first + 1) at q = x second / (x second + y first)."""
    odds = a - b + np.log(second / first)
    l_x = betainc(second, first + 1, expit(odds))
    l_y = betainc(first, second + 1, expit(-odds))
    mixed = (
        second * log_expit(odds) + (first + 1) * log_expit(-odds) - betaln(second, first + 1) - b
    )
    return np.exp(a) * l_x + np.exp(b) * l_y, _log(l_x), _log(l_y), mixed


def _log(x: Array) -> Array:
    return np.log(np.maximum(x, 1e-300))
