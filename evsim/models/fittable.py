"""`Family.fit`, for the families whose pairs have a density."""

from __future__ import annotations

from typing import Any, Self

from numpy.typing import ArrayLike

import evsim
from evsim._utils.checks import Seed
from evsim._utils.interval import Interval
from evsim.models.model import Family


class Fittable(Family):
    """A family that can be fitted to maxima.

    Attributes
    ----------
    standard_errors : dict
        Of a fitted model, by parameter. They allow for the ranks, and are NaN on a boundary.
    intervals : dict
        By parameter, an `Interval` at 95% confidence, within its range, also on a boundary. For a
        vector or a matrix, each of the three is one too.
    log_likelihood, information_criterion : float
        The sum over the pairs, and minus twice that plus twice the effective number of parameters.
    on_boundary : tuple of str
        The parameters that ended on a bound.
    columns : tuple of str or None
        The names of the variables that it was fitted to, if the data had any.
    """

    standard_errors: dict[str, Any]
    intervals: dict[str, Interval]
    log_likelihood: float
    information_criterion: float
    on_boundary: tuple[str, ...]
    columns: tuple[str, ...] | None

    @classmethod
    def fit(cls, data: ArrayLike, *, ties: str | None = None, rng: Seed = None) -> Self:
        """The model that maximises the likelihood of the pseudo-observations, pair by pair.

        Parameters
        ----------
        data : array_like or DataFrame of shape (n, p)
            NaN is a gap: each pair is ranked on the rows that it has.
        ties, rng
            As in `estimate`, of which this is a short form.

        Returns
        -------
        a model of this family
            It has `standard_errors`, `intervals`, `log_likelihood`, `information_criterion` and
            `on_boundary`.
        """
        fitted: Self = evsim.estimate(data, f"{cls.name}-ml", ties=ties, rng=rng)
        return fitted
