"""`Family.fit`, for the families whose pairs have a density."""

from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from evsim.checks import Seed


class Fittable:
    """A family that can be fitted to maxima.

    Attributes
    ----------
    standard_errors : dict
        Of a fitted model, by parameter. They allow for the ranks, and are NaN on a boundary.
    log_likelihood, information_criterion : float
        The sum over the pairs, and minus twice that plus twice the effective number of parameters.
    on_boundary : tuple of str
        The parameters that ended on a bound.
    """

    name: ClassVar[str]
    standard_errors: dict[str, Any]
    log_likelihood: float
    information_criterion: float
    on_boundary: tuple[str, ...]

    @classmethod
    def fit(cls, data: ArrayLike, *, ties: str = "average", rng: Seed = None) -> Self:
        """The model that maximises the likelihood of the pseudo-observations, pair by pair.

        Parameters
        ----------
        data : array_like or DataFrame of shape (n, p)
            NaN is a gap: each pair counts the rows that it has.
        ties, rng
            As in `pseudo_observations`.
        """
        # The one import that points down the layers: the estimators need the models.
        from evsim.estimators.parametric.fitting import fit_family

        fitted: Self = fit_family(cls.name, data, ties, rng)
        return fitted
