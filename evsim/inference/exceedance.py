"""The probability that variables exceed their own return levels in the same block."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from evsim._utils.checks import Array, choice, integer, number
from evsim.errors import InputError
from evsim.margins.distribution import rate_of_period
from evsim.margins.exceeding import Levels, by_events, loadings_of, probability_of, subsets
from evsim.models.by_faces import CLOSED_FORM, EllipticalFamily
from evsim.models.model import column_numbers
from evsim.simplex.points import HasPickands, stdf_of

#: Up to so many variables, the probability of all is an exact sum over the subsets.
_MOST_SUMMED = 16


def exceedance_probabilities(
    model: HasPickands,
    return_period: float | Sequence[float] | Mapping[str, float],
    *,
    columns: Sequence[int | str] | None = None,
    at_least: int | None = None,
) -> tuple[float, float]:
    r"""The probabilities, in one block, that any and that all variables exceed their T-block
    levels.

    Each variable on its own exceeds its level with probability 1 / `return_period`. `analyse` gives
    the same probabilities of its fit, with confidence intervals. Only the default fit is held to
    how many variables are jointly extreme in the data. Any other may understate "all" many times
    over.

    Parameters
    ----------
    model : a model or a fit
        The copula.
    return_period : float, list or dict
        One for all variables; or one for each of the `columns`, in their order or by name.
    columns : list of names or of numbers from 0, optional
        Only these variables count.
    at_least : int, optional
        The second probability is then that at least so many exceed, and not all.

    Returns
    -------
    (float, float)
        The probability that any variable exceeds its level, and that all do.

    See Also
    --------
    analyse : The same with confidence intervals.
    Joint.probability : For levels in units.

    Notes
    -----
    With u = 1 - 1/T, and theta the extremal coefficient of a set S of variables,

    .. math::

        P(\text{any}) = 1 - u^{\theta}, \qquad
        P(\text{all}) = \sum_S (-1)^{|S|} u^{\theta_S}.

    The sum is by inclusion and exclusion. For many variables, the probability comes from the
    spectral measure instead.

    Examples
    --------
    >>> import evsim
    >>> any_of, all_of = evsim.exceedance_probabilities(evsim.Logistic(0.5, 2), return_period=100)
    >>> round(any_of, 4), round(all_of, 4)
    (0.0141, 0.0059)
    """
    if hasattr(return_period, "keys"):
        if columns is not None:
            raise InputError("return_period names its columns already. Leave columns out.")
        named = dict(return_period)  # type: ignore[arg-type]
        columns, return_period = list(named), list(named.values())
    periods = np.array([check_period(t) for t in np.ravel(np.array(return_period, dtype=object))])
    chosen = chosen_columns(columns, getattr(model, "columns", None), model.dim)
    if np.ndim(return_period) and len(periods) != len(chosen):
        raise InputError(
            f"return_period has {len(periods)} periods for {len(chosen)} variables. Give one "
            "number, or one for each."
        )
    least = len(chosen) if at_least is None else integer("at_least", at_least, 1, len(chosen))
    if np.ptp(periods):
        levels = Levels(np.array(chosen), rate_of_period(periods))
        return probability_of(model, levels, 1), probability_of(model, levels, least)
    any_of, enough = probabilities_of(model, chosen, [1, least], periods[:1])[0]
    return float(any_of), float(enough)


def chosen_columns(
    columns: Sequence[int | str] | None, names: Sequence[str] | None, dim: int
) -> list[int]:
    """The numbers of some columns, which may be given by their `names`; by default all."""
    if columns is None:
        return list(range(dim))
    known = [name for name in names or () if isinstance(name, str)]
    given = [columns] if isinstance(columns, str) else list(columns)
    numbers = []
    for column in given:
        if isinstance(column, str):
            column = known.index(column if column in known else choice("column", column, known))
        numbers.append(column)
    if len(numbers) < 2:
        raise InputError(f"{given} is too few columns for a joint probability. Name at least two.")
    return column_numbers(numbers, dim)


def probabilities_of(
    model: HasPickands, columns: list[int], least: Sequence[int], periods: Array
) -> Array:
    """For each period and each r in `least`, the probability that r or more `columns` exceed."""
    dim, unit = len(columns), np.eye(model.dim)[columns]

    def stdf(z: Array) -> Array:
        return stdf_of(model, z @ unit)

    # Every extreme-value copula lies between independence and complete dependence.
    coefficient = np.clip(stdf(np.ones((1, dim))), 1, dim)
    found, of_all = {1: -np.expm1(np.log1p(-1 / periods) * coefficient)}, periods**-dim
    is_exact = dim <= (CLOSED_FORM if isinstance(model, EllipticalFamily) else _MOST_SUMMED)
    if is_exact and max(least) > 1:
        of_all = found[dim] = np.clip(_all(stdf, dim, periods), of_all, 1 / periods)
    if rest := [r for r in least if r not in found]:
        simulated = by_events(loadings_of(model)[:, columns], rest, rate_of_period(periods))
        found |= dict(zip(rest, np.clip(simulated.T, of_all, found[1]), strict=True))
    return np.column_stack([found[r] for r in least])


def _all(stdf: Callable[[Array], Array], dim: int, periods: Array) -> Array:
    """From l at the indicators of all subsets, by inclusion and exclusion."""
    sets = subsets(dim)[1:].astype(float)
    any_of_set = -np.expm1(np.log1p(-1 / periods)[:, None] * stdf(sets))
    return (any_of_set * -((-1) ** sets.sum(axis=1))).sum(axis=1)


def check_period(period: float) -> float:
    """A return period, in blocks."""
    return number("return period", period, 1, 1e9, "(]")
