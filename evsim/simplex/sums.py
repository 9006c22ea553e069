"""Weighted sums of coordinatewise extremes: the inner loops of estimators and spectral measures.

Each sum of extremes takes `terms` of shape (..., n, p) and `points` of shape (G, p), and returns
sums over the n terms, of shape (..., G). The loops run along the points, which vectorises them,
and take four terms at a time, which keeps those in registers. With many coordinates, most points
lie on faces: there the loops run along the terms, and skip the coordinates that cannot win. Sums of
exponentials always take that way.
"""

from math import prod

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.compiled import helper, kernel
from evsim.simplex.elementary import exp
from evsim.simplex.lanes import aligned, padded

_TILE = 1024  # points that stay in the first-level cache while all terms pass
_PRODUCTS, _SUMS, _EXPONENTIALS = range(3)
_NARROW = 4  # the most coordinates that get an unrolled loop of their own
#: Stands for an infinite coordinate, so that a weight of 0 still gives 0.
_HUGE = 1e200
_TERMS = 256  # that stay in the cache while all points pass


def sum_of_maxima(terms: Array, points: Array, weights: Array | float = 1.0) -> Array:
    """sum_i weights_i max_j (terms_ij * points_j)."""
    if terms.shape[-1] > _NARROW:
        return _apply_wide(terms, points, weights, _PRODUCTS)
    return _sum_of_largest(_PRODUCTS, terms, points, weights)


def sum_of_minima(terms: Array, points: Array, weights: Array | float = 1.0) -> Array:
    """sum_i weights_i min_j (terms_ij + points_j)."""
    if terms.shape[-1] > _NARROW:
        return -_apply_wide(-terms, -points, weights, _SUMS)
    return _sum_of_largest(_SUMS, -terms, -points, -weights)


def sum_of_exponentials(terms: Array, points: Array, weights: Array | float = 1.0) -> Array:
    """sum_i weights_i exp(max_j (terms_ij * points_j))."""
    return _apply_wide(terms, points, weights, _EXPONENTIALS)


def _sum_of_largest(kind: int, terms: Array, points: Array, weights: Array | float) -> Array:
    """A weight goes inside the maximum, which spares the loop a product. Its sign stays outside."""
    *batch, _, dim = terms.shape
    sums = np.zeros((prod(batch), len(points)))
    # A tuple's length is part of its type, so each dimension gets its own unrolled loop.
    axes = (0,) * dim
    for sign in (-1, 1):
        sizes = np.maximum(sign * weights, 0)
        if not sizes.any():
            continue
        slopes, shifts = _as_lines(kind, terms, sizes)
        for start in range(0, len(points), _TILE):
            tile = padded(points[start : start + _TILE].T.clip(-_HUGE, _HUGE))
            total = aligned((1, tile.shape[1]))[0]
            _add_largest(slopes, shifts, sign, tile, axes, total, start, sums)
    return sums.reshape(*batch, len(points))


def _as_lines(kind: int, terms: Array, weights: Array) -> Array:
    """Both a product and a sum are a line in the point: slope * point + shift."""
    *batch, n, dim = terms.shape
    lines = np.zeros((2, *batch, dim, n + -n % 4))  # zeros fill up the last group of four
    (slopes, shifts), factors = lines[..., :n], np.atleast_1d(weights)[..., None, :]
    if kind == _PRODUCTS:
        np.multiply(factors, terms.mT, out=slopes)
    else:
        slopes[:] = factors
        np.multiply(factors, terms.mT, out=shifts)
    return lines.reshape(2, prod(batch), *lines.shape[-2:])


def _apply_wide(terms: Array, points: Array, weights: Array | float, kind: int) -> Array:
    *batch, n, dim = terms.shape
    # The vector loops take 16 terms at a time; terms of weight zero fill up the last such group.
    columns = np.empty((*batch, dim, n + -n % 16))
    columns[..., :n], columns[..., n:] = terms.mT, terms.mT[..., -1:]
    factors = np.zeros((*batch, columns.shape[-1]))
    factors[..., :n] = weights
    columns = columns.reshape(-1, *columns.shape[-2:])
    factors = factors.reshape(-1, factors.shape[-1])
    can_win = points > -np.inf
    if kind == _PRODUCTS and (points >= 0).all() and (terms >= 0).all():
        can_win = points > 0
    can_win[:, 0] |= ~can_win.any(axis=1)
    ends, used = np.append(0, can_win.sum(axis=1).cumsum()), np.nonzero(can_win)[1].copy()
    sums = np.zeros((len(columns), len(points)))
    for start in range(0, columns.shape[-1], _TERMS):
        tile, shares = (
            np.array(each[..., start : start + _TERMS], order="C") for each in (columns, factors)
        )
        _add_wide(tile, shares, ends, used, points[can_win], kind, np.empty(shares.shape[1]), sums)
    return sums.reshape(*batch, len(points))


@kernel
def _add_wide(
    columns: Array,
    weights: Array,
    ends: np.ndarray,
    used: np.ndarray,
    values: Array,
    kind: int,
    best: Array,
    sums: Array,
) -> None:
    for b in range(len(columns)):
        for g in range(sums.shape[1]):
            for i in range(len(best)):
                best[i] = -np.inf
            # Two coordinates at a time; an odd one out goes with itself.
            for entry in range(ends[g], ends[g + 1], 2):
                other = min(entry + 1, ends[g + 1] - 1)
                first, second = columns[b, used[entry]], columns[b, used[other]]
                x, y = (1.0, 1.0) if kind == _SUMS else (values[entry], values[other])
                s, t = (values[entry], values[other]) if kind == _SUMS else (0.0, 0.0)
                for i in range(len(best)):
                    one, two = first[i] * x + s, second[i] * y + t
                    one = one if one > two else two
                    best[i] = one if one > best[i] else best[i]
            if kind == _EXPONENTIALS:
                for i in range(len(best)):
                    best[i] = exp(best[i]) if best[i] > -700 else 0.0
            total = 0.0
            for i in range(len(best)):
                total += weights[b, i] * best[i]
            sums[b, g] += total


@helper
def _largest(slopes: Array, shifts: Array, i: np.uint64, tile: Array, g: int, axes: tuple) -> float:
    best = slopes[0, i] * tile[0, g] + shifts[0, i]
    for j in range(1, len(axes)):
        value = slopes[j, i] * tile[j, g] + shifts[j, i]
        best = value if value > best else best
    return best


@kernel
def _add_largest(
    slopes: Array,
    shifts: Array,
    sign: int,
    tile: Array,
    axes: tuple,
    total: Array,
    start: int,
    sums: Array,
) -> None:
    """`total` is room for one row of sums, as wide as the padded `tile`."""
    for b in range(len(slopes)):
        own_slopes, own_shifts, own_sums = slopes[b], shifts[b], sums[b][start : start + _TILE]
        for g in range(len(own_sums)):
            total[g] = sign * own_sums[g]
        for i in range(np.uint64(slopes.shape[2] // 4)):
            for g in range(len(total)):
                value = total[g]
                for k in range(np.uint64(4)):
                    value += _largest(own_slopes, own_shifts, np.uint64(4) * i + k, tile, g, axes)
                total[g] = value
        for g in range(len(own_sums)):
            own_sums[g] = sign * total[g]
