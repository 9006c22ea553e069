"""A pilot estimate of A from one sample: a batch of one, for the functions that studies run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed, choice, floats, generator
from evsim.errors import InputError
from evsim.estimators.batch import Batch, Pilots
from evsim.estimators.gaps import LEAST_ON_A_FACE, Gaps
from evsim.estimators.observed import Observed
from evsim.estimators.ranks import TIES, Samples
from evsim.estimators.registry import BuiltIn, Estimator
from evsim.estimators.ties import Ties
from evsim.estimators.trend import Trend
from evsim.simplex.points import DependenceFunction, simplex_points

Weights: TypeAlias = Callable[[Array], object] | Sequence[Callable[[Array], object]]


class Pilot(DependenceFunction):
    """A first estimate of A, which need not be valid.

    `evsim.estimate` makes one, of a name without a suffix.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        One row a block.
    estimator : Estimator
        Your own, or the record of a built-in one.
    ties, rng, weights, clip, incomplete, k
        As in `estimate`.

    Attributes
    ----------
    method : str
        The estimator's name.
    n, dim : int
        The numbers of observations and of variables.
    columns : tuple of str or None
        The variables' names, if the data had any.

    Examples
    --------
    >>> import evsim
    >>> pilot = evsim.estimate(evsim.Logistic(0.5, 2).sample(100, rng=0), "cfg")
    >>> pilot.method, pilot.n, round(float(pilot.pickands([0.5, 0.5])), 2)
    ('CFG', 100, 0.71)
    """

    def __init__(
        self,
        data: ArrayLike | Observed,
        estimator: BuiltIn | Estimator,
        *,
        ties: str = "average",
        rng: Seed = None,
        weights: Weights | None = None,
        clip: bool = False,
        incomplete: str | None = None,
        k: int | None = None,
    ) -> None:
        if not isinstance(data, Observed):
            gaps = Gaps(incomplete, isinstance(estimator, BuiltIn) and estimator.takes_gaps)
            data = Observed.of(data, Ties(choice("ties", ties, TIES)), gaps, Trend(), rng)
        self.method, self.columns, (self.n, self.dim) = estimator.name, data.columns, data.x.shape
        self.ties, self.incomplete = data.ties.rule, data.gaps.rule
        self.clip, self.weights, self.k = clip, weights, k
        check_options(estimator, data, weights, k)
        if isinstance(estimator, BuiltIn) and estimator.takes_k:
            estimator = estimator.with_k(k, self.n)
        self._estimator = estimator
        if isinstance(estimator, Estimator):
            self._seed = int(generator(data.rng).integers(2**63))
            batch = Batch(data.values[None].copy(), data.ties.ranking)
        else:
            u = _uniforms(data.x) if estimator.known_margins else data.u
            # Sorted rows are summed in one order, so that not even rounding depends on theirs.
            u = u[None, np.lexsort(u.T)]
            batch = Batch(u, data.ties.ranking, u)
        #: This estimate as a batch of one, which is what projections take.
        self.pilots = Pilots(
            batch,
            self._evaluate,
            incomplete="use" if self.incomplete == "use" else None,
            estimator=estimator if isinstance(estimator, BuiltIn) else None,
        )

    def pickands(self, w: ArrayLike) -> Array:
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

    def _with(self, pilots: Pilots) -> Pilot:
        """The same, with corrected values."""
        other = copy(self)
        other.pilots = pilots
        return other

    def _evaluate(self, batch: Batch, rows: np.ndarray, w: Array) -> Array:
        if isinstance(self._estimator, Estimator):
            streams = (np.random.default_rng(self._seed + row) for row in rows.tolist())
            values = np.array([self._estimator(x, w, next(streams)) for x in batch.x])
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


def check_options(
    estimator: BuiltIn | Estimator, observed: Observed, weights: Weights | None, k: int | None
) -> None:
    """Refuse those that the estimator does not take."""
    if weights is not None:
        _check_weights(weights, estimator.name, observed.x.shape[1], observed.gaps.rule)
    if k is not None and not (isinstance(estimator, BuiltIn) and estimator.takes_k):
        raise InputError(f"k = {k} is for the method tail, not {estimator.name}. Leave it out.")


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
