"""Does a family describe the data? The test of Genest, Kojadinovic, Nešlehová and Yan (2011)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed, choice, generator
from evsim.errors import InputError
from evsim.estimators.batch import Batch, Pilots, built_in
from evsim.estimators.parametric.fitting import described, maximised
from evsim.estimators.parametric.likelihood import Likelihood
from evsim.estimators.parametric.pilots import FAMILIES
from evsim.estimators.ranks import TIES
from evsim.estimators.registry import BUILT_IN
from evsim.inference.bootstrap import check_resamples
from evsim.inference.max_stability import tail_shares
from evsim.inference.observed import Observed
from evsim.progress import progress_bar

#: The integral along an edge takes so many points, and all edges together about so many.
_POINTS_AN_EDGE, _POINTS = 100, 5000
#: `rank_families` tests up to so many pairs times rows, with up to so many resamples.
_MOST_TESTED, _MOST_RESAMPLES = 3000, 199


@dataclass(frozen=True)
class GoodnessOfFit:
    """A small `pvalue` says that no model of the family describes the data. `model` is the fit."""

    statistic: float
    pvalue: float
    model: Any


@dataclass(frozen=True)
class Ranked:
    """A fitted family, with its test unless the data are too many for that."""

    model: Any
    statistic: float
    pvalue: float | None


def goodness_of_fit(
    data: ArrayLike,
    family: type | str,
    *,
    resamples: int = 1000,
    rng: Seed = None,
    ties: str = "average",
    progress: bool = False,
) -> GoodnessOfFit:
    """Test that the copula of `data`, taken to be max-stable, belongs to a parametric family.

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
    """
    rng, resamples = generator(rng), check_resamples(resamples)
    observed = Observed.of(data, choice("ties", ties, TIES), "use", False, int(rng.integers(2**63)))
    found = _tested(observed, family_name(family), resamples, rng, progress)
    return GoodnessOfFit(found.statistic, float(found.pvalue or 0), found.model)


def rank_families(
    observed: Observed, families: Sequence[str], resamples: int, rng: Seed, progress: bool
) -> list[Ranked]:
    """The `families`, best first by their information criterion."""
    (n, dim), rng = observed.u.shape, generator(rng)
    count = min(resamples, _MOST_RESAMPLES) if n * dim * (dim - 1) / 2 <= _MOST_TESTED else 0
    found = [_tested(observed, name, count, rng, progress) for name in families]
    return sorted(found, key=lambda each: each.model.information_criterion)


def family_name(family: Any) -> str:
    """As configs spell it."""
    if not isinstance(family, str) and not hasattr(family, "fit"):
        raise InputError(f"{family!r} cannot be fitted. Give a family such as evsim.Logistic.")
    return choice(
        "family", family.replace("-", "_") if isinstance(family, str) else family.name, FAMILIES
    )


def _tested(
    observed: Observed, name: str, resamples: int, rng: np.random.Generator, progress: bool
) -> Ranked:
    likelihood, phi, is_constrained = maximised(name, observed.u)
    model = described(likelihood, phi, is_constrained)
    distances = [_distance(likelihood, phi)]
    with progress_bar(f"Testing {name}", progress and resamples > 0) as show:
        for done in range(1, resamples + 1):
            (u,) = observed.like_data(model.sample(len(observed.u), rng)[None])
            distances.append(_distance(*maximised(name, u)[:2]))
            show(done, resamples)
    return Ranked(
        model, distances[0], float(tail_shares(np.array(distances))[0]) if resamples else None
    )


def _distance(likelihood: Likelihood, phi: Array) -> float:
    u, first, second = likelihood.u, likelihood.first, likelihood.second
    count = int(np.clip(_POINTS // len(first), 5, _POINTS_AN_EDGE))
    unit = np.eye(likelihood.dim)
    t = (np.arange(count)[:, None] + 0.5) / count
    w = ((1 - t)[..., None] * unit[first] + t[..., None] * unit[second]).reshape(-1, likelihood.dim)
    pilots = Pilots(Batch(u[None], untied=u[None]), built_in(BUILT_IN["cfg"]), "use")
    with np.errstate(all="ignore"):
        arguments = likelihood.arguments(phi[likelihood.slots])
        fitted = likelihood.family.margin(np.log(1 - t), np.log(t), *arguments.T)[0].ravel()
    return float(np.nanmean(pilots.counts(0, w) * (pilots.at(w)[0] - fitted) ** 2))
