"""A fitted family with the standard errors and confidence intervals of its parameters."""

from statistics import NormalDist
from typing import Any

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.interval import Interval
from evsim.estimators.parametric.families import Parameter, matrix
from evsim.estimators.parametric.likelihood import Likelihood
from evsim.models.fittable import Fittable

#: A sandwich is too small in a small sample, and ranks bias the estimate. The normal quantile is
#: widened by this over a pair's number of rows.
_SMALL_SAMPLE = 7.0
_BISECTIONS = 14


def described(likelihood: Likelihood, phi: Array, is_constrained: bool, level: float) -> Fittable:
    """The model, with the attributes of `Fittable`."""
    model = likelihood.model(phi)
    is_free = np.abs(likelihood.bounds.T - phi).min(axis=0) > 1e-7
    for parameter, part in zip(likelihood.family.parameters, likelihood.slices, strict=True):
        is_free[part] |= parameter.may_rest
    errors, curvatures, effective = likelihood.sandwich(phi, is_free)
    ends = _limits(likelihood, phi, is_free, np.nan_to_num(errors**2 * curvatures), level)
    model.log_likelihood = float(likelihood.totals(phi[likelihood.slots]).sum())
    model.information_criterion = 2 * (max(effective, is_free.any()) - model.log_likelihood)
    model.standard_errors, model.intervals, bounded = {}, {}, []
    values = zip(*map(likelihood.natural, (phi, *ends)), strict=True)
    for parameter, part in zip(likelihood.family.parameters, likelihood.slices, strict=True):
        back, dim = parameter.scale.back, likelihood.dim
        error = errors[part] * np.abs(back(phi[part] + 1e-6) - back(phi[part] - 1e-6)) / 2e-6
        model.standard_errors[parameter.name] = _shaped(error, parameter, dim, 0.0)
        three = (_shaped(each, parameter, dim, parameter.diagonal) for each in next(values))
        model.intervals[parameter.name] = Interval(*three)
        if np.isnan(error).any():
            bounded.append(parameter.name)
    model.on_boundary = (*bounded, "the valid matrices") if is_constrained else tuple(bounded)
    return model


def _shaped(values: Array, parameter: Parameter, dim: int, diagonal: float) -> Any:
    if parameter.each == "pair":
        return matrix(values, dim, diagonal)
    return values if parameter.each == "variable" else float(values[0])


def _limits(
    likelihood: Likelihood, phi: Array, is_free: np.ndarray, inflation: Array, level: float
) -> list[Array]:
    """How far each entry of phi can move alone before the likelihood ratio rejects it.

    The ratio is divided by the `inflation`, the sandwich variance over the likelihood's own. Near
    the estimate these are then Wald's intervals, but they bend with the likelihood and stay in
    range.
    """
    slots, best = likelihood.slots, likelihood.totals(phi[likelihood.slots])
    rows = np.isfinite(likelihood.ranks.u).sum(axis=0)
    quantile = NormalDist().inv_cdf((1 + level) / 2) * (1 + _SMALL_SAMPLE / rows[rows > 0].mean())
    most = quantile**2 / 2 * np.maximum(inflation, 1)

    def losses(moved: Array) -> Array:
        """A pair has each entry once, so all entries can be moved in one pass for each argument."""
        by_argument = [
            best - likelihood.totals(np.where(is_moved, moved[slots], phi[slots]))
            for is_moved in np.eye(slots.shape[1], dtype=bool)
        ]
        return likelihood.gather(np.transpose(by_argument))

    # Beside an argument on its bound, nothing tells how far it could make up for the others.
    is_held = ~is_free[slots].all(axis=1, keepdims=True) & (slots.shape[1] > 1)
    is_unknown = likelihood.gather(np.broadcast_to(~is_held, slots.shape)) == 0
    found = []
    for bound in likelihood.bounds.T:
        inside, outside = phi, bound
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            is_inside = losses(middle) < most
            inside, outside = (
                np.where(is_inside, middle, inside),
                np.where(is_inside, outside, middle),
            )
        found.append(np.where(is_unknown, bound, outside))
    return found
