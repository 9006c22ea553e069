"""The chance that variables exceed their own return levels in the same block."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from evsim.checks import Array, choice, frozen, integer, number
from evsim.errors import InputError
from evsim.models.by_faces import CLOSED_FORM, EllipticalFamily
from evsim.models.model import Family, column_numbers
from evsim.simplex.points import HasPickands, stdf_of

#: Up to so many variables, the chance of all is an exact sum over the subsets.
_MOST_SUMMED = 16
_PATHS = 8192


def exceedance_probabilities(
    model: HasPickands,
    return_period: float,
    *,
    columns: Sequence[int | str] | None = None,
    at_least: int | None = None,
) -> tuple[float, float]:
    """The chances, in one block, that any and that all variables exceed their T-block levels.

    Each variable on its own exceeds its level with chance 1 / `return_period`. A fit on a lattice
    understates "all" above three variables; one with free atoms does not.

    Parameters
    ----------
    model : a model or a fit
    return_period : float
    columns : list of names or of numbers from 0, optional
        Only these variables count.
    at_least : int, optional
        The second chance is then that at least so many exceed, and not all.
    """
    periods = np.array([check_period(return_period)])
    chosen = chosen_columns(columns, getattr(model, "columns", None), model.dim)
    least = len(chosen) if at_least is None else integer("at_least", at_least, 1, len(chosen))
    any_of, enough = chances_of(model, chosen, [1, least], periods)[0]
    return float(any_of), float(enough)


def chosen_columns(columns: Sequence[int | str] | None, names: Any, dim: int) -> list[int]:
    """The numbers of some columns, which may be given by their `names`; by default all."""
    if columns is None:
        return list(range(dim))
    known = [name for name in names or () if isinstance(name, str)]
    given = [columns] if isinstance(columns, str) else list(columns)
    numbers = [
        known.index(c if c in known else choice("column", c, known)) if isinstance(c, str) else c
        for c in given
    ]
    if len(numbers) < 2:
        raise InputError(f"{given} is too few columns for a joint chance. Name at least two.")
    return column_numbers(numbers, dim)


def chances_of(
    model: HasPickands, columns: list[int], least: Sequence[int], periods: Array
) -> Array:
    """For each period and each r in `least`, the chance that at least r of the `columns` exceed."""
    dim, unit = len(columns), np.eye(model.dim)[columns]

    def stdf(z: Array) -> Array:
        return stdf_of(model, z @ unit)

    (any_low, all_low), (any_high, all_high) = (bounds.T for bounds in limits(dim, periods))
    any_of = -np.expm1(np.log1p(-1 / periods) * stdf(np.ones((1, dim))))
    found = {1: np.clip(any_of, any_low, any_high)}
    is_exact = dim <= (CLOSED_FORM if isinstance(model, EllipticalFamily) else _MOST_SUMMED)
    if is_exact and dim in least:
        found[dim] = np.clip(chances(stdf(subsets(dim)), dim, periods)[:, 1], all_low, all_high)
    if rest := [r for r in least if r not in found]:
        if not isinstance(model, Family):
            raise InputError(
                f"The chance that {rest[0]} of {dim} variables exceed needs a spectral measure, "
                f"which a {type(model).__name__} lacks. Pass evsim.project of it."
            )
        counts = _at_least(model._loadings()[:, columns], rest, periods)
        found |= dict(zip(rest, np.maximum(counts.T, all_low), strict=True))
    return np.column_stack([found[r] for r in least])


def _at_least(loadings: Array, least: list[int], periods: Array) -> Array:
    """From the Poisson process behind the model, in time linear in the number of variables.

    The events that lift any variable over its level are Poisson in number. The chance that one of
    them lifts r variables is exact; that several do so only together is simulated, on a fixed seed.
    """
    from scipy.special import gammaln, xlogy

    rng, tops, wanted = np.random.default_rng(0), loadings.max(axis=1), np.array(least)
    by_one = np.sort(loadings, axis=1)[:, -wanted].sum(axis=0)
    rates = -np.log1p(-1 / periods)[:, None]
    found, mean = -np.expm1(-rates * by_one), rates * tops.sum()
    lifted = np.zeros((_PATHS, loadings.shape[1]), dtype=bool)
    most_by_one = np.zeros((_PATHS, 1))
    for events in range(1, int(mean.max() + 8 * np.sqrt(mean.max())) + 12):
        sources = rng.choice(len(tops), _PATHS, p=tops / tops.sum())
        is_over = loadings[sources] > (tops[sources] * rng.random(_PATHS))[:, None]
        lifted |= is_over
        most_by_one = np.maximum(most_by_one, is_over.sum(axis=1, keepdims=True))
        together = ((lifted.sum(axis=1, keepdims=True) >= wanted) & (most_by_one < wanted)).mean(
            axis=0
        )
        found += np.exp(xlogy(events, mean) - mean - gammaln(events + 1)) * together
    return np.minimum(found, 1.0)


def if_independent(dim: int, least: int, period: float) -> float:
    """The chance that at least so many of `dim` independent variables exceed."""
    from scipy.special import bdtrc

    return float(bdtrc(least - 1, dim, 1 / period))


def check_period(period: float) -> float:
    """A return period, in blocks."""
    return number("return period", period, 1, 1e9, "(]")


@lru_cache(maxsize=4)
def subsets(dim: int) -> Array:
    """The indicators of the subsets that are not empty, with the whole set last."""
    return frozen(np.array(list(product([0.0, 1.0], repeat=dim))[1:]))


def chances(coefficients: Array, dim: int, periods: Array) -> Array:
    """A row (any, all) for each period, from l at the `subsets`, by inclusion and exclusion."""
    any_of_subset = -np.expm1(np.log1p(-1 / periods)[:, None] * coefficients)
    all_of = any_of_subset @ -((-1) ** subsets(dim).sum(axis=1))
    return np.column_stack([any_of_subset[:, -1], all_of])


def under_independence(dim: int, periods: Array) -> Array:
    """The rows of `chances` for independent variables."""
    return np.column_stack([-np.expm1(dim * np.log1p(-1 / periods)), periods ** -float(dim)])


def limits(dim: int, periods: Array) -> tuple[Array, Array]:
    """Every extreme-value copula lies between independence and complete dependence."""
    independent, dependent = under_independence(dim, periods), 1 / periods[:, None]
    return np.minimum(independent, dependent), np.maximum(independent, dependent)
