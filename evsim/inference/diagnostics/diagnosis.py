"""All checks of the assumptions, from one set of resamples."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from evsim._utils.checks import Seed
from evsim._utils.former_names import keeps_former_names
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.inference.bootstrap import Bootstrap
from evsim.inference.diagnostics import assumptions, max_stability, tails
from evsim.inference.diagnostics.joint_exceedances import (
    JointExceedanceDiagnostic,
    joint_exceedance_diagnostic,
    unlike_the_fit,
)
from evsim.inference.fitting import FitSettings
from evsim.inference.intervals.coefficients import grid
from evsim.models.places import Coordinates


@keeps_former_names
@dataclass(frozen=True)
class Diagnostics:
    """What `diagnose` found. An `Analysis` has all of this too.

    Attributes
    ----------
    test, reached, joint_exceedance_diagnostic
        As in `Analysis`.
    warnings : list of str
        The assumptions that the data seem to break, each with a remedy.

    Examples
    --------
    >>> import evsim
    >>> evsim.diagnose(evsim.Logistic(0.5, 2).sample(60, rng=0), rng=0).warnings
    []
    """

    test: max_stability.MaxStabilityTest
    reached: list[tails.Reached]
    joint_exceedance_diagnostic: JointExceedanceDiagnostic | None
    warnings: list[str]


def diagnose(
    data: ArrayLike,
    *,
    level: float = 0.95,
    method: AnyMethod = DEFAULT,
    resamples: int = 1000,
    rng: Seed = None,
    m: int | str | None = None,
    ties: str | None = None,
    progress: bool = False,
    incomplete: str | None = None,
    detrend: bool = False,
    minima: bool = False,
    coordinates: Coordinates | None = None,
) -> Diagnostics:
    r"""Check that block maxima are independent in time, and have an extreme-value copula.

    This is one part of `analyse`, and gives the same numbers. It tests for max-stability, a trend,
    serial dependence, asymptotic independence and negative dependence, and compares the counts of
    joint exceedances with the fit's.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        A row for each block.
    level, method, resamples, rng, m, ties, progress, incomplete, detrend, minima, coordinates
        How the copula is fitted and resampled, as in `analyse`.

    Returns
    -------
    Diagnostics

    See Also
    --------
    max_stability_test

    Notes
    -----
    Trends and serial dependence are tested by rank correlations, with time and at lag one. Negative
    dependence is tested by Spearman's correlation. Asymptotic independence shows in the coefficient

    .. math::

        \chi(u) = 2 - \log C(u, u) / \log u,

    which an extreme-value copula keeps constant, so the joint exceedances of a high threshold are
    held against those of resamples. The test of max-stability has the significance level 5%, and
    each other check 1.25%.

    References
    ----------
    - Coles, Heffernan and Tawn (1999). Dependence measures for extreme value analyses. Extremes 2,
      339-365.

    Examples
    --------
    >>> import evsim
    >>> x = evsim.OuterPowerClayton(theta=2, beta=1).sample(200, rng=0)
    >>> evsim.diagnose(x, resamples=199, rng=0).warnings[0][:30]
    'The test rejects max-stability'
    """
    settings = FitSettings(
        level, method, resamples, rng, m, ties, progress, incomplete, detrend, minima, coordinates
    )
    return diagnostics(settings.bootstrap(data), level)


def diagnostics(bootstrap: Bootstrap, level: float) -> Diagnostics:
    """Of the data and the fit of a `bootstrap`."""
    observed, (n, dim) = bootstrap.observed, bootstrap.u.shape
    heights, both_high, of_test = bootstrap.run(
        grid(n, dim).heights, tails.both_high, max_stability.statistics(bootstrap)
    )
    test = max_stability.outcome(bootstrap, of_test)
    counts = joint_exceedance_diagnostic(bootstrap, level) if dim > 2 else None
    warnings = [
        *assumptions.not_max_stable(test),
        *assumptions.in_time(observed),
        *tails.asymptotic_independence(both_high, 1 + heights[:, grid(n, dim).pairs], n),
        *assumptions.negative_dependence(assumptions.pair_correlations(observed)),
        *(unlike_the_fit(counts) if counts else []),
    ]
    return Diagnostics(test, tails.reached(observed.u, bootstrap.fit), counts, warnings)
