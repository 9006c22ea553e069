"""The maximum of a pairwise likelihood, as a valid model with standard errors."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed, choice
from evsim.errors import BoundaryWarning, InputError
from evsim.estimators.batch import LEAST_ON_A_FACE
from evsim.estimators.data import column_names, observations
from evsim.estimators.parametric.families import PARAMETRIC, matrix
from evsim.estimators.parametric.likelihood import Likelihood
from evsim.estimators.ranks import TIES, uniform_ranks

#: A bound that does this nearly as well as the optimum is taken for it: the likelihood is flat
#: there.
_FLAT = 1e-6


def fit_family(name: str, data: ArrayLike, ties: str, rng: Seed) -> Any:
    """What `Fittable.fit` returns."""
    u = uniform_ranks(observations(data, gaps=True), choice("ties", ties, TIES), rng)
    model = described(*maximised(name, u))
    model.columns = column_names(data)
    if model.on_boundary:
        warnings.warn(
            f"The {name} fit ends on the boundary of {' and '.join(model.on_boundary)}, where the "
            "standard error is not defined and is NaN. The data may be nearly independent, nearly "
            "identical, or better described by another family.",
            BoundaryWarning,
            stacklevel=3,
        )
    return model


def maximised(name: str, u: Array) -> tuple[Likelihood, Array, bool]:
    """The likelihood of pseudo-observations, its best phi, and whether validity held that back."""
    if name == "asymmetric_logistic" and u.shape[1] != 2:
        raise InputError(
            f"The asymmetric logistic family is fitted to two variables, not {u.shape[1]}. "
            "Fit a pair, or take the estimator power-sm, which is a mixture of logistic models."
        )
    is_seen = np.isfinite(u).astype(float)
    if np.triu(is_seen.T @ is_seen, 1).max() < min(LEAST_ON_A_FACE, len(u)):
        raise InputError(f"No two columns share {LEAST_ON_A_FACE} rows. Give records that overlap.")
    likelihood = Likelihood(PARAMETRIC[name], u)

    def objective(phi: Array) -> tuple[float, Array]:
        value, slopes = likelihood.by_pairs(phi[likelihood.slots])
        return value, likelihood.gather(slopes)

    first = likelihood.start()
    starts = [first, *(first + np.log(factors) for factors in likelihood.family.restarts)]
    phi, _ = max(
        (_ascend(objective, start, likelihood.bounds, len(u)) for start in starts),
        key=lambda x: x[1],
    )
    phi = _onto_flat_bounds(likelihood, phi)
    valid = _made_valid(name, likelihood, phi)
    return likelihood, phi if valid is None else valid, valid is not None


def model_at(likelihood: Likelihood, phi: Array) -> Any:
    """The model of these parameters."""
    return likelihood.family.build(likelihood.dim, *likelihood.natural(phi))


def described(likelihood: Likelihood, phi: Array, is_constrained: bool) -> Any:
    """The model, with its standard errors and its likelihood."""
    model = model_at(likelihood, phi)
    is_free = np.abs(likelihood.bounds.T - phi).min(axis=0) > 1e-7
    errors, effective = likelihood.sandwich(phi, is_free)
    model.log_likelihood = float(likelihood.by_pairs(phi[likelihood.slots])[0])
    model.information_criterion = (
        2 * max(effective, float(is_free.any())) - 2 * model.log_likelihood
    )
    model.standard_errors, bounded = {}, []
    for parameter, part in zip(likelihood.family.parameters, likelihood.slices, strict=True):
        back = parameter.scale.back
        error = errors[part] * np.abs(back(phi[part] + 1e-6) - back(phi[part] - 1e-6)) / 2e-6
        shaped = {"model": float(error[0]), "variable": error}.get(parameter.each)
        model.standard_errors[parameter.name] = (
            matrix(error, likelihood.dim, 0.0) if shaped is None else shaped
        )
        bounded += [parameter.name] * bool(np.isnan(error).any())
    model.on_boundary = (*bounded, *["the valid matrices"] * is_constrained)
    return model


def _ascend(
    objective: Callable[[Array], tuple[float, Array]], start: Array, bounds: Any, n: int
) -> tuple[Array, float]:
    from scipy.optimize import minimize

    def negated(phi: Array) -> tuple[float, Array]:
        value, gradient = objective(phi)
        return -value / n, -gradient / n

    options = {"ftol": 1e-13, "gtol": 1e-7, "maxiter": 300}
    found = minimize(negated, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return found.x, -found.fun


def _onto_flat_bounds(likelihood: Likelihood, phi: Array) -> Array:
    """Toward independence the likelihood levels off, and a search stops short of the bound."""

    def totals(at: Array) -> Array:
        return np.concatenate(
            [
                likelihood.terms(at[likelihood.slots[part]], part).sum(axis=0)
                for part in likelihood.chunks
            ]
        )

    phi, arguments = phi.copy(), likelihood.slots.shape[1]
    for part in likelihood.slices:
        for bound in likelihood.bounds.T:
            moved = phi.copy()
            moved[part] = bound[part]
            gain = likelihood.gather(
                np.repeat((totals(moved) - totals(phi))[:, None], arguments, axis=1)
            )
            is_alone = part.stop - part.start in (1, len(likelihood.first))
            is_flat = gain[part] > -_FLAT if is_alone else (gain[part] > -_FLAT).all()
            phi[part] = np.where(is_flat, moved[part], phi[part])
    return phi


def _made_valid(name: str, likelihood: Likelihood, phi: Array) -> Array | None:
    """The best valid matrix, if the pairs' own values make none; otherwise None.

    A variogram holds the squared distances between points, and a correlation matrix the cosines
    between directions, so the search moves those.
    """
    dim, pairs = likelihood.dim, likelihood.slices[0]
    if name not in ("husler_reiss", "extremal_t") or dim == 2:
        return None
    is_variogram, values = name == "husler_reiss", likelihood.natural(phi)[0]
    centre = np.eye(dim) - 1 / dim
    gram = (
        -centre @ matrix(values, dim, 0.0) @ centre / 2
        if is_variogram
        else matrix(values, dim, 1.0)
    )
    sizes, axes = np.linalg.eigh(gram)
    if sizes[int(is_variogram)] > 1e-9 and sizes[0] > -1e-9:
        return None
    first, second = likelihood.first, likelihood.second

    def unpacked(x: Array) -> tuple[Array, Array, Array]:
        """phi, the points, and the derivative of each pair's entry by its inner product."""
        points = x[: dim * dim].reshape(dim, dim)
        if is_variogram:
            squares = ((points[first] - points[second]) ** 2).sum(axis=1) + 1e-4
            return np.append(np.log(squares), x[dim * dim :]), points, -2 / squares
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
        cosines = 0.99999 * (points @ points.T)[first, second]
        return np.append(np.arctanh(cosines), x[dim * dim :]), points, 1 / (1 - cosines**2)

    def objective(x: Array) -> tuple[float, Array]:
        at, points, chain = unpacked(x)
        value, slopes = likelihood.by_pairs(at[likelihood.slots])
        gradient = likelihood.gather(slopes)
        pull = matrix(gradient[pairs] * chain, dim, 0.0)
        by_points = pull @ points
        if is_variogram:
            by_points -= pull.sum(axis=1, keepdims=True) * points
        else:
            by_points -= (by_points * points).sum(axis=1, keepdims=True) * points
            by_points /= np.linalg.norm(x[: dim * dim].reshape(dim, dim), axis=1, keepdims=True)
        return value, np.append(by_points, gradient[pairs.stop :])

    start = np.append(axes * np.sqrt(np.maximum(sizes, 1e-3)), phi[pairs.stop :])
    bounds = [(None, None)] * dim**2 + likelihood.bounds[pairs.stop :].tolist()
    return unpacked(_ascend(objective, start, bounds, len(likelihood.u))[0])[0]
