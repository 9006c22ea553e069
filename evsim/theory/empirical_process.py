"""The empirical copula process: the paper's Lemma 1, and Stute's expansion."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, choice
from evsim.errors import InputError
from evsim.estimators.data import observations
from evsim.estimators.ranks import empirical_copula, pseudo_observations, share_below
from evsim.models.smooth import SmoothFamily
from evsim.simplex.points import HasPickands, simplex_points, vectors


def copula_process_integral(
    data: Any, model: HasPickands, w: ArrayLike, method: str, *, ties: str = "average"
) -> Array:
    """The right-hand sides of Lemma 1: the empirical copula process, integrated along u^w.

    For `method` "pickands" it equals sqrt(n) (1 / estimate - 1 / A), and for "cfg-raw" it equals
    sqrt(n) (log estimate - log A), where A is the `model`'s. The empirical copula is a step
    function along the curve, so the integral is exact. `ties` is "average" or "max".
    """
    from scipy.special import exp1

    method = choice("method of Lemma 1", method, ["pickands", "cfg-raw"])
    u = pseudo_observations(data, ties=choice("ties", ties, ["average", "max"]))
    points, integrals = simplex_points(w, u.shape[1]), []
    for point in points.reshape(-1, u.shape[1]):
        # With u = exp(-s), the steps are at these s; the copula is 1 before and 0 after them.
        a = float(model.pickands(point))
        s = np.unique(-np.log(u[:, point > 0]) / point[point > 0])
        heights = share_below(u[None], np.exp(-np.outer(s[1:] + s[:-1], point) / 2)[None])[0]
        if method == "pickands":
            integrals.append(s[0] + heights @ np.diff(s) - 1 / a)
        else:
            up_to_first = np.euler_gamma + np.log(a * s[0]) + exp1(a * s[0])  # of (1 - C) / s
            integrals.append(exp1(a * s[0]) - up_to_first - heights @ np.diff(np.log(s)))
    return np.sqrt(len(u)) * np.reshape(integrals, points.shape[:-1])


def stute_remainder(sample: ArrayLike, model: SmoothFamily, u: ArrayLike) -> Array:
    """R_n(u): the empirical copula process less its first-order expansion.

    `sample` is a sample of the smooth `model` with its uniform margins, and the points `u`, of
    shape (..., dim), lie inside the unit cube.
    """
    if not isinstance(model, SmoothFamily):
        raise InputError(f"{model!r} has no partial derivatives. Give a smooth built-in model.")
    x = vectors("sample", observations(sample), model.dim, 1.0)
    points = vectors("u", u, model.dim, 1.0)
    rows = points.reshape(-1, model.dim)
    below = [np.searchsorted(np.sort(x[:, j]), rows[:, j], "right") for j in range(model.dim)]
    margins = np.column_stack(below) / len(x) - rows
    from_ranks = empirical_copula(x, rows)
    from_uniforms = share_below(x[None], rows[None])[0]
    remainder = from_ranks - from_uniforms + (model.cdf_gradient(rows) * margins).sum(axis=1)
    return np.sqrt(len(x)) * remainder.reshape(points.shape[:-1])
