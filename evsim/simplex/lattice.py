"""The lattice of the points of the simplex whose coordinates are multiples of 1/m."""

from __future__ import annotations

from functools import lru_cache
from math import comb

import numpy as np

from evsim._utils.checks import Array, frozen, integer


def lattice_size(dim: int, m: int) -> int:
    """The number of points of `lattice(dim, m)`."""
    return comb(m + dim - 1, dim - 1)


def lattice(dim: int, m: int) -> Array:
    r"""All points of the simplex whose coordinates are multiples of 1/m.

    Parameters
    ----------
    dim : int
        The number of coordinates.
    m : int
        The number of steps along an edge.

    Returns
    -------
    ndarray with a row for each point

    See Also
    --------
    default_m

    Notes
    -----
    There are :math:`\binom{m + p - 1}{p - 1}` points in p dimensions.

    Examples
    --------
    >>> import evsim
    >>> sorted(evsim.lattice(2, 2).tolist())
    [[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]]
    """
    dim, m = integer("dim", dim, 2), integer("m", m, 1)
    counts = np.zeros((1, 0), dtype=int)
    for _ in range(dim - 1):
        choices = m - counts.sum(axis=1) + 1
        following = np.arange(choices.sum()) - np.repeat(choices.cumsum() - choices, choices)
        counts = np.column_stack([np.repeat(counts, choices, axis=0), following])
    return np.column_stack([counts, m - counts.sum(axis=1)]) / m


def finest_step(dim: int, most_points: int) -> int:
    """The largest m, at least 1, whose lattice has no more than `most_points` points."""
    m = 1
    while lattice_size(dim, m + 1) <= most_points:
        m += 1
    return m


@lru_cache(maxsize=8)
def midpoints(dim: int) -> Array:
    """The midpoint of each edge, in the order of `numpy.triu_indices`."""
    first, second = np.triu_indices(dim, 1)
    return frozen((np.eye(dim)[first] + np.eye(dim)[second]) / 2)
