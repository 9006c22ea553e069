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
        r"""The model that maximises the likelihood of the pseudo-observations, pair by pair.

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

        Warns
        -----
        BoundaryWarning
            If a parameter ends on a bound of its range.

        See Also
        --------
        evsim.goodness_of_fit : Tests the family.

        Notes
        -----
        This is the maximum pseudo-likelihood estimator. Above two variables it maximises the
        pairwise likelihood

        .. math::

            \sum_{j < k} \sum_i \log c_{jk}(\hat U_{ij}, \hat U_{ik}),

        where c is a pair's copula density. The standard errors are sandwich ones that allow for the
        ranks. The confidence intervals invert the likelihood ratio, scaled to that variance.

        References
        ----------
        - Genest, Ghoudi and Rivest (1995). A semiparametric estimation procedure of dependence
          parameters in multivariate families of distributions. Biometrika 82, 543-552.
        """
        fitted: Self = evsim.estimate(data, f"{cls.name}-ml", ties=ties, rng=rng)
        return fitted
