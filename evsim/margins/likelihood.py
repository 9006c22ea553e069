"""The likelihood of a GEV distribution, in coordinates that have no unit and no forbidden region.

The ends of a GEV distribution move with its parameters, which is where searches fail. So a
distribution is given by its shape, and by the standard Gumbel values that it assigns to the least
and to the largest datum. Those two data are then inside it, whatever the coordinates phi are:

    phi = (Gumbel value of the least, log of the rise to the largest, angle of the shape[, slope]).
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.margins.distribution import Parameters, from_gumbel, to_gumbel
from evsim.margins.values import Values

#: Below the first, the likelihood has no maximum. No record tells anything about the second.
LEAST_SHAPE, MOST_SHAPE = -1.0, 5.0
_STEP, _MOST_STEPS, _NEGLIGIBLE = 1e-4, 100, 1e-10
#: The shares of Newton's step that are tried, all at once.
_STRIDES = 0.5 ** np.arange(12)[:, None]
_VALUES_A_CHUNK = 15_000


class GevLikelihood:
    """Its methods take a row of phi for each of many distributions."""

    def __init__(self, values: Values) -> None:
        self.values, x = values, values.recorded
        self._slope, self._slope_unit = 0.0, 0.0
        if values.times is not None:
            self._slope, self._slope_unit = _rough_slope(x, values.times)
        rise = self._slope * values.when
        self._least = int(np.argmin(values.upper - rise))
        self._largest = int(np.argmax(values.lower - rise))

    def start(self) -> Array:
        """The Gumbel distribution that gives the least and the largest datum their usual ranks."""
        x, n = self.values.recorded, len(self.values)
        shares = np.array([(x == x.min()).sum(), n + 1 - (x == x.max()).sum()]) / (n + 1)
        least, largest = -np.log(-np.log(np.minimum(shares, [shares[1] - 0.5 / n, 1])))
        phi = [least, np.log(largest - least), angle_of(0.0)]
        return np.array(phi if self.values.times is None else [*phi, 0.0])

    def gev(self, phi: Array) -> Parameters:
        """In the units of the data. Each parameter has the shape of phi[..., 0]."""
        shape, (low, width, slope) = shape_of(phi[..., 2]), self._anchors(phi)
        least = from_gumbel(phi[..., 0], shape)
        scale = width * np.exp(-shape * phi[..., 0]) / from_gumbel(np.exp(phi[..., 1]), shape)
        return Parameters(low - scale * least, scale, shape, slope)

    def log(self, phi: Array) -> Array:
        """The log likelihood; -inf for a distribution that cannot give the data."""
        count = min(len(phi), 1 + len(phi) * len(self.values) // _VALUES_A_CHUNK)
        chunks = np.array_split(phi, count)
        with np.errstate(all="ignore"):
            found = np.concatenate([self._log(chunk[:, None]) for chunk in chunks])
        return np.where(np.isfinite(found), found, -np.inf)

    def log_volume(self, phi: Array) -> Array:
        """The logarithm of the density, in phi, of d loc d log(scale) d shape d slope."""
        shape, rise = shape_of(phi[..., 2]), np.exp(phi[..., 1])
        with np.errstate(all="ignore"):
            of_ends = phi[..., 1] + shape * rise - 2 * np.log(from_gumbel(rise, shape))
            of_shape = np.log((shape - LEAST_SHAPE) * (MOST_SHAPE - shape))
            found = of_ends + of_shape + np.log(self._anchors(phi)[1])
        return np.where(np.isfinite(found), found, -np.inf)

    def _anchors(self, phi: Array) -> tuple[Array, Array, Array]:
        """The least datum at time 0, how far the largest lies above it, and the slope."""
        values, slope = self.values, self._slope + self._slope_unit * phi[..., -1]
        low = values.upper[self._least] - slope * values.when[self._least]
        high = values.lower[self._largest] - slope * values.when[self._largest]
        return low, high - low, slope

    def _log(self, phi: Array) -> Array:
        values, (low, width, slope) = self.values, self._anchors(phi)
        least, shape = phi[..., 0], shape_of(phi[..., 2])
        stretch = np.where(width > 0, from_gumbel(np.exp(phi[..., 1]), shape) / width, np.nan)

        def rise(x: Array, which: np.ndarray) -> Array:
            start = low if values.times is None else low + slope * values.times[which]
            return to_gumbel((x[which] - start) * stretch, shape)

        exact = rise(values.upper, values.is_exact)
        found = exact.shape[1] * (np.log(stretch) - least)[:, 0]
        found -= ((1 + shape) * exact + np.exp(-least - exact)).sum(axis=1)
        if values.is_exact.all():
            return found
        ends = (values.lower, values.upper)
        below, above = (np.exp(-least - rise(x, ~values.is_exact)) for x in ends)
        return found + (np.log(-np.expm1(above - below)) - above).sum(axis=1)


class ShapePrior(NamedTuple):
    """Student's t. With few `degrees` of freedom, it gives way to a record that disagrees."""

    centre: float
    scale: float
    degrees: float

    def log(self, phi: Array) -> Array:
        """The logarithm of its density at the shape of each row, up to a constant."""
        distance = (shape_of(phi[:, 2]) - self.centre) / self.scale
        return -(self.degrees + 1) / 2 * np.log1p(distance**2 / self.degrees)


class Mode(NamedTuple):
    """The top of a function, with the inverse of its curvature there."""

    phi: Array
    height: float
    covariance: Array


def maximise(function: Callable[[Array], Array], start: Array) -> Mode:
    """By Newton's method. A step takes two calls of the `function`, each at many points.

    scipy's searches call it a point at a time, and take several times as long for a network.
    """
    phi = start
    for _ in range(_MOST_STEPS):
        height, gradient, hessian = _derivatives(function, phi)
        curvatures, axes = np.linalg.eigh(-hessian)
        covariance = axes / np.maximum(np.abs(curvatures), 1e-9) @ axes.T
        step = covariance @ gradient
        tried = phi + _STRIDES * step / max(1.0, np.abs(step).max())
        heights = function(tried)
        if not heights.max() > height + _NEGLIGIBLE:
            break
        phi = tried[heights.argmax()]
    return Mode(phi, height, covariance)


def shape_of(angle: Array) -> Array:
    """Any angle gives a shape between the least and the most."""
    return LEAST_SHAPE + (MOST_SHAPE - LEAST_SHAPE) * (1 + np.tanh(angle / 2)) / 2


def angle_of(shape: float) -> float:
    """The inverse of `shape_of`."""
    return float(np.log((shape - LEAST_SHAPE) / (MOST_SHAPE - shape)))


def _derivatives(function: Callable[[Array], Array], phi: Array) -> tuple[float, Array, Array]:
    """The value, the gradient and the Hessian, by central differences."""
    size, unit = len(phi), np.eye(len(phi))
    pairs = list(combinations(range(size), 2))
    moves = _STEP * np.vstack([unit, *(unit[i] + unit[j] for i, j in pairs)])
    found = function(np.vstack([phi, phi + moves, phi - moves]))
    found = np.where(np.isfinite(found), found, found[0] - 1)  # a wall, which a step turns from
    up, down = found[1:].reshape(2, -1) - found[0]
    along = (up + down) / _STEP**2
    hessian = np.diag(along[:size])
    for (i, j), both in zip(pairs, along[size:], strict=True):
        hessian[i, j] = hessian[j, i] = (both - along[i] - along[j]) / 2
    return float(found[0]), (up - down)[:size] / (2 * _STEP), hessian


def _rough_slope(x: Array, times: Array) -> tuple[float, float]:
    """From the medians of the early and the late half, and the size of a slope that matters."""
    order = np.argsort(times)
    early, late = order[: len(x) // 2], order[len(x) // 2 :]
    slope = (np.median(x[late]) - np.median(x[early])) / (times[late].mean() - times[early].mean())
    low, high = np.quantile(np.unique(x - slope * times), [0.25, 0.75])
    return float(slope), float((high - low) / times.std())
