"""The maximum of a pairwise likelihood, as a valid model with standard errors."""

from collections.abc import Callable

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import BoundaryWarning, InputError
from evsim.estimators.gaps import LEAST_ON_A_FACE
from evsim.estimators.observed import Observed
from evsim.estimators.parametric.families import PARAMETRIC, in_space, matrix
from evsim.estimators.parametric.likelihood import Likelihood
from evsim.estimators.parametric.uncertainty import described
from evsim.models.brown_resnick import LEAST_FITTED, BrownResnick
from evsim.models.fittable import Fittable
from evsim.models.places import Places

#: A bound that does this nearly as well as the optimum is taken for it: the likelihood is flat
#: there.
_FLAT = 1e-6


def fit_family(
    name: str, observed: Observed, level: float = 0.95, places: Places | None = None
) -> tuple[Fittable, tuple[Warning, ...]]:
    """What `Fittable.fit` returns, and its warnings."""
    model = described(*maximised(name, observed.u, observed.ties.are_intervals, places), level)
    model.columns = observed.columns
    if not model.on_boundary:
        return model, ()
    warning = BoundaryWarning(
        f"The {name} fit ends on the boundary of {' and '.join(model.on_boundary)}, where the "
        "standard error is not defined and is NaN. The data may be nearly independent, nearly "
        "identical, or better described by another family."
    )
    return model, (warning,)


def maximised(
    name: str, u: Array, as_intervals: bool, places: Places | None = None
) -> tuple[Likelihood, Array, bool]:
    """The likelihood of pseudo-observations, its best phi, and whether validity held that back."""
    if name == "asymmetric_logistic" and u.shape[1] != 2:
        raise InputError(
            f"The asymmetric logistic family is fitted to two variables, not {u.shape[1]}. "
            "Fit a pair, or take the estimator power-sm, which is a mixture of logistic models."
        )
    if name == BrownResnick.name and (places is None or u.shape[1] < LEAST_FITTED):
        raise InputError(
            f"The Brown-Resnick family needs the coordinates of at least {LEAST_FITTED} "
            "stations, as it has three parameters. Give those, or fit husler_reiss."
        )
    family = in_space(places) if name == BrownResnick.name and places else PARAMETRIC[name]
    likelihood = Likelihood(family, u, as_intervals)
    if np.isnan(likelihood.ranks.u).all():
        raise InputError(f"No two columns share {LEAST_ON_A_FACE} rows. Give records that overlap.")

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


def _ascend(
    objective: Callable[[Array], tuple[float, Array]], start: Array, bounds: object, n: int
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
    phi, arguments = phi.copy(), likelihood.slots.shape[1]
    for part in likelihood.slices:
        for bound in likelihood.bounds.T:
            moved = phi.copy()
            moved[part] = bound[part]
            there, here = (likelihood.totals(at[likelihood.slots]) for at in (moved, phi))
            gain = likelihood.gather(np.repeat((there - here)[:, None], arguments, axis=1))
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
