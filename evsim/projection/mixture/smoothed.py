"""A smooth copula that stands for a fit with atoms, whose own draws lie on a few rays."""

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.parallel import one_blas_thread
from evsim.estimators.events import rates_at_least
from evsim.models.logistic_mixture import LogisticMixture
from evsim.projection.fit import Fit
from evsim.projection.mixture import optimise

#: The rates of events that lift at least r variables may differ by this factor, if both are first
#: made larger by the second.
_FACTOR, _SMALL_RATE = 1.5, 0.03
#: Atoms are blurred by this alpha, which lowers the probability that all of 20 exceed by a sixth.
_BLUR = 0.05


def smoothed(fit: Fit | LogisticMixture, u: Array) -> LogisticMixture:
    """The mixture that follows its l, as closely as the pseudo-observations `u` can tell.

    If that changes how many variables are jointly extreme, the rows have shown sharp shocks. The
    atoms themselves are then taken, and only blurred a little.
    """
    if isinstance(fit, LogisticMixture):
        return fit
    size = optimise.Size(len(u), fit.dim)
    rows = np.full(len(size.points.z), float(len(u)))
    with one_blas_thread:
        solution = optimise.following(optimise.Target(size, fit.stdf(size.points.z), rows, u))
    mixture = LogisticMixture(solution.loadings, solution.alpha, fit.columns)
    own, wanted = (rates_at_least(each._loadings()) + _SMALL_RATE for each in (mixture, fit))
    if np.abs(np.log(own / wanted)).max() <= np.log(_FACTOR):
        return mixture
    loadings = fit._loadings()[fit.masses > 0]
    return LogisticMixture(loadings / loadings.sum(axis=0), _BLUR, fit.columns)
