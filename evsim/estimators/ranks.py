"""Ranks, pseudo-observations and the empirical copula."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed, choice, generator
from evsim._utils.compiled import kernel
from evsim.estimators.data import observations
from evsim.simplex.points import vectors

TIES = ("average", "max", "random")


@dataclass(frozen=True, eq=False)
class Samples:
    """A batch of samples on the uniform scale, which is what pilot estimators take."""

    #: Of shape (batch, n, p): ranks / (n + 1), or true uniforms where the margins are known.
    u: Array

    @cached_property
    def exponential(self) -> Array:
        """-log u."""
        return -np.log(self.u)

    @cached_property
    def gumbel(self) -> Array:
        """log(-log u): minus a standard Gumbel variable."""
        return np.log(self.exponential)


def ranked(x: Array, ties: str = "average") -> Samples:
    """The pseudo-observations of samples of shape (batch, n, p), ties "average" or "max".

    A column with gaps is ranked among its observed values, and keeps its NaN.
    """
    batch, n, dim = x.shape
    columns = np.array(x.transpose(0, 2, 1), order="C").reshape(-1, n)
    ranks = np.empty_like(columns)
    _assign_ranks(columns, np.argsort(columns), 0.5 if ties == "average" else 1.0, ranks)
    gaps = np.isnan(columns)
    if gaps.any():  # they were sorted last
        ranks[gaps] = np.nan
        ranks /= n + 1 - gaps.sum(axis=1, keepdims=True)
    else:
        ranks /= n + 1
    return Samples(ranks.reshape(batch, dim, n).transpose(0, 2, 1))


def pseudo_observations(data: ArrayLike, *, ties: str = "average", rng: Seed = None) -> Array:
    r"""The ranks within each column, divided by n + 1.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        On any scale.
    ties : {"average", "max", "random"}
        What equal values get: the mean of their ranks, the largest (the paper's formula), or the
        ranks in random order.
    rng : int or numpy.random.Generator, optional
        For ``ties="random"``. With the same seed, the order of the rows does not matter.

    Returns
    -------
    ndarray of shape (n, p)
        Between 0 and 1.

    See Also
    --------
    empirical_copula : Their distribution function.

    Notes
    -----
    With R the ranks, :math:`\hat U_{ij} = R_{ij} / (n + 1)`. They stand in for the unknown uniform
    margins.

    References
    ----------
    - Genest, Ghoudi and Rivest (1995). A semiparametric estimation procedure of dependence
      parameters in multivariate families of distributions. Biometrika 82, 543-552.

    Examples
    --------
    >>> import evsim
    >>> evsim.pseudo_observations([[1, 30], [5, 10], [3, 20]]).tolist()
    [[0.25, 0.75], [0.75, 0.25], [0.5, 0.5]]
    """
    return uniform_ranks(observations(data), choice("ties", ties, TIES), rng)


def uniform_ranks(x: Array, ties: str, rng: Seed) -> Array:
    """`pseudo_observations` of a checked array, which may have gaps."""
    if ties != "random":
        return ranked(x[None], ties).u[0]
    noise = np.empty_like(x)
    noise[np.lexsort(x.T)] = generator(rng).random(x.shape)
    tied = ranked(x[None]).u
    return ranked(tied + noise / (2 * len(x) + 2)).u[0]


def empirical_copula(
    data: ArrayLike, u: ArrayLike, *, ties: str = "average", rng: Seed = None
) -> Array:
    r"""The share of the rows of pseudo-observations that lie at or below each point.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        On any scale.
    u : array_like of shape (..., p)
        Points of the unit cube.
    ties, rng
        As in `pseudo_observations`.

    Returns
    -------
    ndarray of shape (...)

    See Also
    --------
    pseudo_observations

    Notes
    -----
    With the pseudo-observations U, it is

    .. math::

        \hat C_n(u) = \frac1n \sum_i 1(\hat U_{i1} \le u_1, \dots, \hat U_{ip} \le u_p).

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> float(evsim.empirical_copula([[1, 10], [2, 30], [3, 20], [4, 40]], [0.5, 0.5]))
    0.25
    """
    sample = pseudo_observations(data, ties=ties, rng=rng)
    points = vectors("u", u, sample.shape[1], 1.0)
    shares = share_below(sample[None], points.reshape(1, -1, sample.shape[1]))
    return shares.reshape(points.shape[:-1])[()]


def share_below(samples: np.ndarray, points: np.ndarray) -> Array:
    """The empirical distribution function of each of (batch, n, p) at its own (batch, G, p)."""
    counts = np.zeros(points.shape[:2])
    flags = np.empty(samples.shape[1], dtype=np.bool_)
    _count_below(np.array(samples.mT, order="C"), np.array(points, order="C"), flags, counts)
    return counts / samples.shape[1]


@kernel
def _assign_ranks(columns: Array, order: np.ndarray, toward_last: float, ranks: Array) -> None:
    n = columns.shape[1]
    for c in range(len(columns)):
        first = 0
        for last in range(n):
            if last + 1 == n or columns[c, order[c, last + 1]] != columns[c, order[c, last]]:
                for i in range(first, last + 1):
                    ranks[c, order[c, i]] = 1 + first + toward_last * (last - first)
                first = last + 1


@kernel
def _count_below(columns: Array, points: Array, below: np.ndarray, counts: Array) -> None:
    for b in range(len(points)):
        for g in range(points.shape[1]):
            for i in range(len(below)):
                below[i] = True
            for j in range(points.shape[2]):
                limit = points[b, g, j]
                for i in range(len(below)):
                    below[i] &= columns[b, j, i] <= limit
            count = 0
            for i in range(len(below)):
                count += below[i]
            counts[b, g] = count
