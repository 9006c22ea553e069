"""The chance that variables exceed their own return levels in the same block."""

from collections.abc import Callable
from itertools import product

import numpy as np

from evsim.checks import Array, number
from evsim.errors import InputError
from evsim.simplex.points import DependenceFunction

_MOST_DIMENSIONS = 16


def exceedance_probabilities(
    model: DependenceFunction, return_period: float
) -> tuple[float, float]:
    """The chances, in one block, that any and that all variables exceed their T-block levels.

    Each variable on its own exceeds its level with chance 1 / `return_period`.

    Only atoms inside the simplex let all variables be large together, and above three dimensions
    a projection has too few of those. For "all" from data, pass the unprojected estimate instead.
    """
    if model.dim > _MOST_DIMENSIONS:
        raise InputError(
            f"The model has {model.dim} variables, and 2^{model.dim} subsets are too many to sum "
            f"over. Take a margin of at most {_MOST_DIMENSIONS}."
        )
    periods = np.array([check_period(return_period)])
    any_of, all_of = np.clip(chances(model.stdf, model.dim, periods), *limits(model.dim, periods))[
        0
    ]
    return float(any_of), float(all_of)


def check_period(period: float) -> float:
    """A return period, in blocks."""
    return number("return period", period, 1, 1e9, "(]")


def chances(stdf: Callable[[Array], Array], dim: int, periods: Array) -> Array:
    """A row (any, all) for each period; "all" by inclusion and exclusion over the subsets."""
    subsets = np.array(list(product([0.0, 1.0], repeat=dim))[1:])
    any_of_subset = -np.expm1(np.log1p(-1 / periods)[:, None] * stdf(subsets))
    all_of = any_of_subset @ -((-1) ** subsets.sum(axis=1))
    return np.column_stack([any_of_subset[:, -1], all_of])


def under_independence(dim: int, periods: Array) -> Array:
    """The rows of `chances` for independent variables."""
    return np.column_stack([-np.expm1(dim * np.log1p(-1 / periods)), periods**-dim])


def limits(dim: int, periods: Array) -> tuple[Array, Array]:
    """Every extreme-value copula lies between independence and complete dependence."""
    independent, dependent = under_independence(dim, periods), 1 / periods[:, None]
    return np.minimum(independent, dependent), np.maximum(independent, dependent)
