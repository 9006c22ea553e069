"""A pilot estimate of A from one sample: a batch of one, for the functions that studies run."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed, choice, floats, generator
from evsim.errors import InputError
from evsim.estimators.data import column_names, observations
from evsim.estimators.ranks import TIES, Samples, pseudo_observations
from evsim.estimators.registry import BuiltIn, Estimator
from evsim.simplex.points import DependenceFunction, simplex_points

Weights: TypeAlias = Callable[[Array], Any] | Sequence[Callable[[Array], Any]]


class Pilot(DependenceFunction):
    """An unprojected estimate, as `evsim.estimate` makes it. It need not be a valid A.

    Attributes
    ----------
    method : str
        The estimator's name.
    n, dim : int
        The numbers of observations and of variables.
    columns : tuple of str or None
        The variables' names, if the data had any.
    """

    def __init__(
        self,
        data: Any,
        estimator: BuiltIn | Estimator,
        *,
        ties: str = "average",
        rng: Seed = None,
        weights: Weights | None = None,
        clip: bool = False,
    ) -> None:
        x = observations(data)
        self.n, self.dim = x.shape
        self.method, self.columns = estimator.name, column_names(data)
        self.ties, self.clip, self.weights = choice("ties", ties, TIES), clip, weights
        if weights is not None:
            _check_weights(weights, estimator.name, self.dim)
        self._function: Callable[..., Array]
        if isinstance(estimator, Estimator):
            self._function = partial(_own, estimator, x.copy(), int(generator(rng).integers(2**63)))
        else:
            known = estimator.known_margins
            u = _uniforms(x) if known else pseudo_observations(x, ties=ties, rng=rng)
            # Sorted rows are summed in one order, so that not even rounding depends on theirs.
            self._function = partial(estimator.function, Samples(u[None, np.lexsort(u.T)]))

    def pickands(self, w: ArrayLike) -> Array:
        """The estimate of A at points `w` of shape (..., dim)."""
        points = simplex_points(w, self.dim)
        rows = points.reshape(-1, self.dim)
        weights = [] if self.weights is None else [_weights_at(self.weights, rows)]
        values = self._function(rows, *weights)[0]
        for bad in np.flatnonzero(~np.isfinite(values)):
            raise InputError(
                f"{self.method} is {values[bad]} at w = {rows[bad].tolist()} for these data. "
                "Use another estimator, or make yours finite on the whole simplex."
            )
        if self.clip:
            values = np.clip(values, rows.max(axis=1), 1.0)
        return values.reshape(points.shape[:-1])[()]

    def __repr__(self) -> str:
        return f"<Pilot {self.method} from {self.n} observations of {self.dim} variables>"


def _own(estimator: Estimator, x: Array, seed: int, w: Array) -> Array:
    return estimator(x, w, np.random.default_rng(seed))[None]


def _uniforms(x: Array) -> Array:
    for value in x[(x <= 0) | (x >= 1)]:
        raise InputError(
            f"The data hold {value:g}, but a known-margins estimator needs them strictly between "
            "0 and 1. Apply each column's distribution function first, or drop '-known'."
        )
    return x


def _weights_at(weights: Weights, w: Array) -> Array:
    values = weights(w) if callable(weights) else np.transpose([each(w) for each in weights])
    values = floats("weights(w)", values)
    if values.shape != w.shape:
        raise InputError(
            f"weights(w) has shape {values.shape} for w of shape {w.shape}. "
            "Return lambda_j(w) for each point and each column j."
        )
    return values


def _check_weights(weights: Weights, name: str, dim: int) -> None:
    if name.removesuffix("-known") not in ("PD", "CFG"):
        raise InputError(f"{name} has no endpoint correction to weigh. Use weights with pd or cfg.")
    if not (callable(weights) or (np.iterable(weights) and all(map(callable, weights)))):
        raise InputError(
            f"weights = {weights!r} is not a function. Give one of w, or one for each column."
        )
    at_vertices = _weights_at(weights, np.eye(dim))
    if not np.allclose(at_vertices, np.eye(dim), rtol=0, atol=1e-12):
        raise InputError(
            f"The weights at the vertices are {at_vertices.tolist()}, so A(e_j) would not be 1. "
            "Make lambda_j equal 1 at vertex j and 0 at the others."
        )
