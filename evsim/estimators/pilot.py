"""A pilot estimate of A from one sample: a batch of one, for the functions that studies run."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Array, Seed, choice, floats, generator
from evsim.errors import InputError
from evsim.estimators.batch import LEAST_ON_A_FACE, Batch, Pilots, check_incomplete
from evsim.estimators.data import column_names, complete_rows, observations
from evsim.estimators.ranks import TIES, Samples, reranking, uniform_ranks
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
        data: ArrayLike,
        estimator: BuiltIn | Estimator,
        *,
        ties: str = "average",
        rng: Seed = None,
        weights: Weights | None = None,
        clip: bool = False,
        incomplete: str | None = None,
        k: int | None = None,
    ) -> None:
        self.method, self.columns = estimator.name, column_names(data)
        self.ties, self.clip, self.weights = choice("ties", ties, TIES), clip, weights
        self.incomplete, self.k = check_incomplete(incomplete), k
        takes_gaps = isinstance(estimator, BuiltIn) and estimator.takes_gaps
        if takes_gaps and self.incomplete != "use":
            complete_rows(data)
        elif self.incomplete == "drop":
            data = complete_rows(data)
        x = observations(data, gaps=takes_gaps or self.incomplete == "use")
        self.n, self.dim = x.shape
        if weights is not None:
            _check_weights(weights, estimator.name, self.dim, self.incomplete)
        if isinstance(estimator, BuiltIn) and estimator.takes_k:
            estimator = estimator.with_k(k, self.n)
        elif k is not None:
            raise InputError(f"k = {k} is for the method tail, not {self.method}. Leave it out.")
        self._estimator = estimator
        if isinstance(estimator, Estimator):
            self._seed = int(generator(rng).integers(2**63))
            batch = Batch(x[None].copy())
        else:
            u = _uniforms(x) if estimator.known_margins else uniform_ranks(x, self.ties, rng)
            # Sorted rows are summed in one order, so that not even rounding depends on theirs.
            u = u[None, np.lexsort(u.T)]
            batch = Batch(u, reranking(self.ties), u)
        #: This estimate as a batch of one, which is what projections take.
        self.pilots = Pilots(
            batch,
            self._evaluate,
            incomplete="use" if self.incomplete == "use" else None,
            estimator=estimator if isinstance(estimator, BuiltIn) else None,
        )

    def pickands(self, w: ArrayLike) -> Array:
        """The estimate of A at points `w` of shape (..., dim)."""
        points = simplex_points(w, self.dim)
        rows = points.reshape(-1, self.dim)
        values = self.pilots.at(rows)[0]
        for bad in np.flatnonzero(~np.isfinite(values)):
            remedy = "Use another estimator, or make yours finite on the whole simplex."
            if self.pilots.counts(0, rows[[bad]]) < LEAST_ON_A_FACE and self.pilots.incomplete:
                remedy = f"Too few rows are complete in those columns. Use {self.method}-pr."
            raise InputError(
                f"{self.method} is {values[bad]} at w = {rows[bad].tolist()} for these data. "
                f"{remedy}"
            )
        return values.reshape(points.shape[:-1])[()]

    def _evaluate(self, batch: Batch, _: np.ndarray, w: Array) -> Array:
        if isinstance(self._estimator, Estimator):
            values = self._estimator(batch.x[0], w, np.random.default_rng(self._seed))[None]
        else:
            samples = Samples(batch.x) if self._estimator.known_margins else batch.ranks
            weights = [] if self.weights is None else [_weights_at(self.weights, w)]
            with np.errstate(all="ignore"):
                values = self._estimator.function(samples, w, *weights)
        if self.clip:
            return np.where(np.isfinite(values), np.clip(values, w.max(axis=1), 1.0), values)
        return values

    def __repr__(self) -> str:
        return f"<Pilot {self.method} from {self.n} observations of {self.dim} variables>"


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


def _check_weights(weights: Weights, name: str, dim: int, incomplete: str | None) -> None:
    if incomplete == "use":
        raise InputError('weights need all columns at once. Pass incomplete="drop", or no weights.')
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
