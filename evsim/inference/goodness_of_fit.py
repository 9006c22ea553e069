"""Does a family describe the data? The test of Genest, Kojadinovic, Nešlehová and Yan (2011)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed, choice
from evsim._utils.parallel import one_blas_thread
from evsim._utils.progress import progress_bar
from evsim.errors import InputError
from evsim.estimators.batch import Batch, Pilots, built_in
from evsim.estimators.observed import places_of
from evsim.estimators.parametric.fitting import maximised
from evsim.estimators.parametric.likelihood import Likelihood
from evsim.estimators.parametric.pilots import FAMILIES, SPATIAL
from evsim.estimators.parametric.uncertainty import described
from evsim.estimators.registry import BUILT_IN
from evsim.inference.bootstrap import Resampler, check_resamples, less_rounding
from evsim.models.brown_resnick import LEAST_FITTED
from evsim.models.fittable import Fittable
from evsim.models.places import Coordinates, Places
from evsim.projection.recipe import Recipe

#: The integral along an edge takes so many points, and all edges together about so many.
_POINTS_AN_EDGE, _POINTS = 100, 5000
#: `rank_families` tests up to so many pairs times rows, with up to so many resamples.
_MOST_TESTED, _MOST_RESAMPLES = 3000, 199
#: It stops a test that can no longer reject. The p-value stays exact (Besag and Clifford 1991), and
#: one below 0.1 rests on all resamples.
_ENOUGH = 20


@dataclass(frozen=True)
class GoodnessOfFit:
    """A small `pvalue` says that no model of the family describes the data. `model` is the fit."""

    statistic: float
    pvalue: float
    model: Fittable


@dataclass(frozen=True)
class Ranked:
    """A fitted family, with its test unless the data are too many for that."""

    model: Fittable
    statistic: float
    pvalue: float | None


def goodness_of_fit(
    data: ArrayLike,
    family: type | str,
    *,
    resamples: int = 1000,
    rng: Seed = None,
    ties: str | None = None,
    progress: bool = False,
    coordinates: Coordinates | None = None,
) -> GoodnessOfFit:
    r"""Test that the copula of `data`, taken to be max-stable, belongs to a parametric family.

    The statistic is n times the integrated squared distance between the CFG estimate of A and the
    fitted family's; above two variables, its mean over the pairs. The null distribution comes from
    a parametric bootstrap, in which each resample has the data's ties and gaps and is fitted anew.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        NaN is a gap.
    family : class or name
        One that has `fit`, such as `evsim.Logistic` or "logistic".
    resamples, rng, ties, progress
        As in `confidence_band`.
    coordinates : optional
        For `BrownResnick`, as in `estimate`.

    Returns
    -------
    GoodnessOfFit
        The `statistic`, the fitted `model`, and a `pvalue` that is small if no model of the family
        describes the data.

    See Also
    --------
    max_stability_test : Tests what this one assumes.

    Notes
    -----
    For two variables this is the Cramér-von Mises statistic

    .. math::

        S_n = n \int_0^1 \big(\hat A^{CFG}(t) - A_{\hat\theta}(t)\big)^2 \, dt.

    References
    ----------
    - Genest, Kojadinovic, Nešlehová and Yan (2011). A goodness-of-fit test for bivariate
      extreme-value copulas. Bernoulli 17, 253-275.

    Examples
    --------
    >>> import evsim
    >>> x = evsim.Logistic(0.5, 2).sample(100, rng=0)
    >>> round(evsim.goodness_of_fit(x, evsim.Logistic, resamples=19, rng=0).model.alpha, 1)
    0.5
    """
    places = places_of(data, coordinates)
    recipe = Recipe.of(f"{family_name(family)}-ml", ties=ties, places=places)
    resampler = Resampler(recipe.observe(data, rng), check_resamples(resamples), progress)
    found = _tested(resampler, family_name(family), 0.95, places)
    return GoodnessOfFit(found.statistic, float(found.pvalue or 0), found.model)


def rank_families(
    data: ArrayLike,
    families: Sequence[str],
    *,
    level: float = 0.95,
    resamples: int = _MOST_RESAMPLES,
    rng: Seed = None,
    ties: str | None = None,
    incomplete: str | None = None,
    detrend: bool = False,
    progress: bool = False,
    places: Places | None = None,
) -> list[Ranked]:
    """The `families`, best first by their information criterion."""
    if not families:
        return []
    recipe = Recipe.of("logistic-ml", ties=ties, incomplete=incomplete, detrend=detrend)
    observed = recipe.observe(data, rng)
    n, dim = observed.x.shape
    count = min(resamples, _MOST_RESAMPLES) if n * dim * (dim - 1) / 2 <= _MOST_TESTED else 0
    found = [
        _tested(Resampler(observed, count, progress), name, level, places, _ENOUGH)
        for name in families
    ]
    return sorted(found, key=lambda each: each.model.information_criterion)


def family_names(wanted: Sequence[str] | str, dim: int, has_places: bool = False) -> list[str]:
    """Those that were named, or for "all" every one that takes so many variables."""
    wanted = [wanted] if isinstance(wanted, str | type) else wanted
    possible = [name for name in FAMILIES if dim == 2 or not BUILT_IN[f"{name}-ml"].bivariate]
    if not has_places or dim < LEAST_FITTED:
        possible.remove(SPATIAL)
    names = possible if list(wanted) == ["all"] else list(dict.fromkeys(map(family_name, wanted)))
    for name in set(names) - set(possible):
        needs = f"is fitted to two variables, not {dim}"
        if name == SPATIAL:
            needs = f"needs the --coordinates of at least {LEAST_FITTED} stations"
        raise InputError(f"{name} {needs}. Leave it out of --families.")
    return names


def family_name(family: Any) -> str:
    """As configs spell it."""
    if not isinstance(family, str) and not hasattr(family, "fit"):
        raise InputError(f"{family!r} cannot be fitted. Give a family such as evsim.Logistic.")
    return choice(
        "family", family.replace("-", "_") if isinstance(family, str) else family.name, FAMILIES
    )


def _tested(
    resampler: Resampler, name: str, level: float, places: Places | None, enough: int | None = None
) -> Ranked:
    """The test stops once `enough` resamples are as far from their fits as the data from theirs."""
    as_intervals = resampler.observed.ties.are_intervals
    likelihood, phi, is_constrained = maximised(name, resampler.u, as_intervals, places)
    model, distance = described(likelihood, phi, is_constrained, level), _distance(likelihood, phi)
    if not resampler.resamples:
        return Ranked(model, distance, None)
    as_far, total = 0, resampler.resamples
    with one_blas_thread, progress_bar(f"Testing {name}", resampler.progress) as show:
        for done, u in enumerate(resampler.samples(model), 1):
            refitted = _distance(*maximised(name, u, as_intervals, places)[:2])
            as_far += bool(refitted >= less_rounding(distance))
            if as_far == enough:
                show(done, done)
                return Ranked(model, distance, as_far / done)
            show(done, total)
    return Ranked(model, distance, (1 + as_far) / (1 + total))


def _distance(likelihood: Likelihood, phi: Array) -> float:
    u, first, second = likelihood.u, likelihood.first, likelihood.second
    count = int(np.clip(_POINTS // len(first), 5, _POINTS_AN_EDGE))
    unit = np.eye(likelihood.dim)
    t = (np.arange(count)[:, None] + 0.5) / count
    w = ((1 - t)[..., None] * unit[first] + t[..., None] * unit[second]).reshape(-1, likelihood.dim)
    pilots = Pilots(Batch(u[None], untied=u[None]), built_in(BUILT_IN["cfg"]), "use")
    with np.errstate(all="ignore"):
        arguments = likelihood.arguments(phi[likelihood.slots])
        fitted = likelihood.family.margin(np.log(1 - t.T), np.log(t.T), *arguments)[0].T.ravel()
    return float(np.nanmean(pilots.counts(0, w) * (pilots.at(w)[0] - fitted) ** 2))
