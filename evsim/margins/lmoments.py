"""The GEV that has the first three L-moments of the data (Hosking, Wallis and Wood 1985)."""

from math import gamma, log

import numpy as np

from evsim._utils.checks import Array
from evsim.margins.distribution import Parameters, from_gumbel
from evsim.margins.values import Values

#: From a shape of 1 on there is no mean, and so there are no L-moments.
_SHAPES = (-10.0, 0.9999)
_MOST_ROUNDS = 200


def by_lmoments(values: Values) -> Parameters:
    """A censored or rounded value stands where the fit expects it, until that moves it no more."""
    gev = _of_exact(values.recorded, values.times)
    for _ in range(0 if values.is_exact.all() else _MOST_ROUNDS):
        expected = gev.level(-np.log(values.uniforms(gev).clip(1e-9, 1 - 1e-9)), values.when)
        before, gev = gev, _of_exact(np.clip(expected, values.lower, values.upper), values.times)
        if np.hypot(gev.shape - before.shape, gev.scale / before.scale - 1) < 1e-7:
            break
    return gev


def _of_exact(x: Array, times: Array | None) -> Parameters:
    """A trend is the line of least squares."""
    from scipy.optimize import brentq

    slope = 0.0
    if times is not None:
        slope = float(np.mean((times - times.mean()) * (x - x.mean())) / times.var())
        x = x - slope * times
    mean, below, n = x.mean(), np.arange(len(x)), len(x)
    ordered = np.sort(x) - mean
    first = np.mean(ordered * below / (n - 1))
    second = np.mean(ordered * below * (below - 1) / ((n - 1) * (n - 2)))
    ratio = np.clip(3 * second / (2 * first), _ratio(_SHAPES[0]), _ratio(_SHAPES[1]))
    shape = brentq(lambda shape: _ratio(shape) - ratio, *_SHAPES, xtol=1e-14)
    scale = 2 * first / (gamma(1 - shape) * float(from_gumbel(log(2), shape)))
    offset = (gamma(1 - shape) - 1) / shape if abs(shape) > 1e-8 else np.euler_gamma
    return Parameters(mean - scale * offset, scale, shape, slope)


def _ratio(shape: float) -> float:
    """(3 + L-skewness) / 2."""
    return float(from_gumbel(log(3), shape) / from_gumbel(log(2), shape))
