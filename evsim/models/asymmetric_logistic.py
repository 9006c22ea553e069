"""Tawn's asymmetric logistic family."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from evsim._utils.checks import ROUNDING, Array, number
from evsim.errors import InputError
from evsim.models import logistic
from evsim.models.fittable import Fittable
from evsim.models.model import MOST_DIMENSIONS, column_numbers, dimension
from evsim.models.smooth import SmoothFamily


class Block(NamedTuple):
    """One term of an asymmetric logistic model: columns from 0, a weight for each, and alpha."""

    columns: list[int]
    weights: list[float]
    alpha: float = 1.0


class AsymmetricLogistic(SmoothFamily, Fittable):
    r"""The asymmetric logistic copula (Tawn 1990): logistic dependence within blocks of variables.

    Parameters
    ----------
    blocks : iterable
        Tuples (columns, weights, alpha), or mappings with these keys. Columns are numbered from 0.
        Each column's weights sum to 1 over its blocks, and a block of one column needs no alpha.

    See Also
    --------
    AsymmetricLogistic.cyclic : The model of the paper's Table 2.

    Notes
    -----
    With the weight of column j in block b written as theta, the stable tail dependence function is

    .. math::

        \ell(z) = \sum_b \Big(\sum_{j \in b} (\theta_{bj} z_j)^{1/\alpha_b}\Big)^{\alpha_b},
        \qquad \sum_b \theta_{bj} = 1.

    A draw is the maximum of independent logistic draws, one for each block: algorithm 1.2 of
    Stephenson (2003).

    References
    ----------
    - Tawn (1990). Modelling multivariate extreme value distributions. Biometrika 77, 245-253.
    - Stephenson (2003). Simulating multivariate extreme value distributions of logistic type.
      Extremes 6, 49-59.

    Examples
    --------
    >>> import evsim
    >>> model = evsim.AsymmetricLogistic([([0, 1], [0.7, 1.0], 0.4), ([0], [0.3])])
    >>> round(model.extremal_coefficient(), 2)
    1.45
    """

    name = "asymmetric_logistic"

    def __init__(self, blocks: Iterable[Sequence[object] | Mapping[str, object]]) -> None:
        given = [_block(block) for block in (blocks if np.iterable(blocks) else [blocks])]
        self.dim = dimension(1 + max((j for block in given for j in block.columns), default=-1))
        totals = np.zeros(self.dim)
        for block in given:
            totals[block.columns] += block.weights
        worst = np.abs(totals - 1).argmax()
        if abs(totals[worst] - 1) > ROUNDING:
            raise InputError(
                f"The weights of column {worst} sum to {totals[worst]:.10g} over all blocks, not "
                f"to 1. Lower them, or put what is missing in a block of column {worst} alone."
            )
        self.blocks = tuple(kept for block in given if (kept := _without_zeros(block)).columns)

    @staticmethod
    def cyclic(alpha: float, theta: float, phi: float, psi: float = 0.0) -> CyclicLogistic:
        """The paper's model of three variables.

        What the weights leave, 1 - theta - phi - psi, is independent.

        Parameters
        ----------
        alpha : float
            In (0, 1]: that of every block.
        theta, phi : float
            The weights of the first and of the second column in the pairs (0, 1), (1, 2) and (2,
            0).
        psi : float
            The weight of each column in the block of all three.

        Returns
        -------
        AsymmetricLogistic
        """
        return CyclicLogistic(alpha, theta, phi, psi)

    def parameters(self) -> dict[str, Any]:
        return {"blocks": [block._asdict() for block in self.blocks], "dim": self.dim}

    def _pickands(self, w: Array) -> Array:
        terms = [logistic.norm(w[:, j] * weights, alpha) for j, weights, alpha in self.blocks]
        return np.sum(terms, axis=0)

    def _gradient(self, z: Array) -> Array:
        gradient = np.zeros_like(z)
        for j, weights, alpha in self.blocks:
            gradient[:, j] += logistic.norm_gradient(z[:, j] * weights, alpha) * weights
        return gradient

    def _hessian(self, z: Array) -> Array:
        hessian = np.zeros((*z.shape, self.dim))
        for j, weights, alpha in self.blocks:
            inner = logistic.norm_hessian(z[:, j] * weights, alpha)
            hessian[:, np.c_[j], j] += inner * np.outer(weights, weights)
        return hessian

    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        least = np.full((self.dim, n), np.inf)
        for columns, weights, alpha in self.blocks:
            draws = logistic.logistic_exponentials(n, len(columns), alpha, rng)
            for j, weight, draw in zip(columns, weights, draws.T, strict=True):
                np.minimum(least[j], draw / weight, out=least[j])
        return least.T

    def _loadings(self) -> Array:
        unit = np.eye(self.dim)
        return logistic.mixture_loadings(
            [(b.weights @ unit[b.columns], b.alpha) for b in self.blocks]
        )

    def _margin(self, columns: list[int]) -> AsymmetricLogistic:
        return AsymmetricLogistic(
            Block(
                [columns.index(j) for j in block.columns if j in columns],
                [x for j, x in zip(block.columns, block.weights, strict=True) if j in columns],
                block.alpha,
            )
            for block in self.blocks
        )


class CyclicLogistic(AsymmetricLogistic):
    """What `AsymmetricLogistic.cyclic` makes: it keeps the paper's four parameters."""

    def __init__(self, alpha: float, theta: float, phi: float, psi: float = 0.0) -> None:
        self.alpha = number("alpha", alpha, 0, 1, "(]")
        self.theta = number("theta", theta, 0, 1, "[]")
        self.phi = number("phi", phi, 0, 1, "[]")
        self.psi = number("psi", psi, 0, 1, "[]")
        rest = 1 - self.theta - self.phi - self.psi
        if rest < -ROUNDING:
            raise InputError(
                f"theta + phi + psi = {theta} + {phi} + {psi} = {1 - rest:.10g}, but these weights "
                "share a total of 1. Lower them until their sum is at most 1."
            )
        pairs = [Block([j, (j + 1) % 3], [theta, phi], alpha) for j in range(3)]
        alone = Block([0, 1, 2], [rest if rest > 1e-15 else 0.0] * 3)
        super().__init__([*pairs, Block([0, 1, 2], [psi] * 3, alpha), alone])

    def parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("alpha", "theta", "phi", "psi", "dim")}


def _block(given: Any) -> Block:
    try:
        block = Block(**given) if isinstance(given, Mapping) else Block(*given)
        weights = [number("weight", weight, 0, 1 + ROUNDING, "[]") for weight in block.weights]
    except TypeError:
        raise InputError(
            f"{given!r} is not a block. Give columns, weights and alpha, as in "
            "([0, 1], [0.6, 0.3], 0.5) or {columns: [0, 1], weights: [0.6, 0.3], alpha: 0.5}."
        ) from None
    columns = column_numbers(block.columns, MOST_DIMENSIONS)
    if len(weights) != len(columns):
        raise InputError(f"Columns {columns} have the weights {weights}. Give one for each column.")
    return Block(columns, weights, number("alpha", block.alpha, 0, 1, "(]"))


def _without_zeros(block: Block) -> Block:
    kept = [i for i, weight in enumerate(block.weights) if weight > 0]
    return Block([block.columns[i] for i in kept], [block.weights[i] for i in kept], block.alpha)
