"""The empirical copula process: the paper's Lemma 1, and Stute's expansion."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, choice
from evsim.errors import InputError
from evsim.estimators.data import observations
from evsim.estimators.ranks import empirical_copula, pseudo_observations, share_below
from evsim.models.smooth import SmoothFamily
from evsim.simplex.points import HasPickands, simplex_points, vectors


def copula_process_integral(
    data: ArrayLike, model: HasPickands, w: ArrayLike, method: str, *, ties: str = "average"
) -> Array:
    r"""The empirical copula process, integrated along u^w.

    These are the right-hand sides of the paper's Lemma 1. The empirical copula is a step function
    along that curve, so the integral is exact.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        One row a block.
    model : a model
        It has the true A.
    w : array_like of shape (..., p)
        Points of the simplex.
    method : {"pickands", "cfg-raw"}
        The estimator whose error the integral equals.
    ties : {"average", "max"}
        As in `pseudo_observations`.

    Returns
    -------
    ndarray of shape (...)
        sqrt(n) (1 / estimate - 1 / A) for "pickands", and sqrt(n) (log estimate - log A) for
        "cfg-raw".

    See Also
    --------
    empirical_copula

    Notes
    -----
    With :math:`\mathbb C_n = \sqrt n (\hat C_n - C)`, the two integrals are

    .. math::

        \int_0^1 \mathbb C_n(u^w) \, \frac{du}{u} \qquad \text{and} \qquad
        \int_0^1 \mathbb C_n(u^w) \, \frac{du}{u \log u}.

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> model, w = evsim.Logistic(0.5, 2), [0.5, 0.5]
    >>> x = model.sample(100, rng=0)
    >>> error = 10 * (1 / evsim.estimate(x, "pickands").pickands(w) - 1 / model.pickands(w))
    >>> bool(abs(evsim.copula_process_integral(x, model, w, "pickands") - error) < 1e-9)
    True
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
    r"""R_n(u): the empirical copula process less its first-order expansion.

    Parameters
    ----------
    sample : array_like of shape (n, dim)
        Draws of the model, with its uniform margins.
    model : a model
        A smooth one.
    u : array_like of shape (..., dim)
        Points inside the unit cube.

    Returns
    -------
    ndarray of shape (...)

    Raises
    ------
    InputError
        For a model without partial derivatives.

    Notes
    -----
    With alpha the empirical process of the sample, Stute's expansion is

    .. math::

        \sqrt n \big(\hat C_n(u) - C(u)\big)
        = \alpha_n(u) - \sum_j \frac{\partial C(u)}{\partial u_j} \, \alpha_{nj}(u_j) + R_n(u).

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> model = evsim.Logistic(0.5, 2)
    >>> bool(abs(evsim.stute_remainder(model.sample(10_000, rng=0), model, [0.5, 0.5])) < 0.2)
    True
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
