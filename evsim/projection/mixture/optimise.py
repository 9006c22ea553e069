"""From one pilot's values to a smooth mixture, and from that to free atoms.

docs/free-atoms.md gives the method in words, with its evidence. The constants here were chosen by
simulation. The loss is in units of the pilot's own squared error, so they hold for every n.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, sqrt

import numpy as np

from evsim.checks import Array
from evsim.projection.mixture.descent import descend
from evsim.projection.mixture.loss import Problem, alpha_of
from evsim.projection.mixture.points import FitPoints, fit_points

#: A pilot's relative standard error is about this times its height (l - max z) / l, over sqrt(n).
_ERROR = 1.3
#: Added to the height in the weights of the two stages.
_SMOOTH_FLOOR, _ATOM_FLOOR = 0.15, 0.03
#: The pull toward the nearest logistic model, the reward for alpha, and the penalty on unequal
#: loadings. More of each would, with many variables, overstate the chance that all are extreme.
_FOR_FEW, _FOR_MANY = (0.25, 0.5, 0.3), (0.1, 0.25, 0.1)
#: Faces above the edges weigh less by 1 + this times the share of missing values. Each has its own
#: few rows, so their noise contradicts the pairs, where complete data would agree with them.
_GAPS = 20.0
#: No target moves further from the pilot than this many standard errors.
_FURTHEST = 2.0
#: Ten evaluations that gain less than the first end a descent. Less than the second, it converged.
_NEGLIGIBLE, _CONVERGED = 1e-4, 5e-3
_ATOMS_A_COMPONENT, _RESTARTS = 3, 4


@dataclass(frozen=True)
class Size:
    """How large a fit is for `n` rows of `dim` variables. All of it grows with n."""

    n: int
    dim: int

    @property
    def components(self) -> int:
        """A multiple of 16, which the vector loops take at a time."""
        return 16 * min(ceil(sqrt(self.n * self.dim) / 40), max(10, 200 // self.dim))

    @property
    def points(self) -> FitPoints:
        """Enough of them to hold the loadings."""
        return fit_points(self.dim, max(48, self.components * self.dim // 2))

    @property
    def steps(self) -> int:
        """Of one descent."""
        return int(20 * self.n**0.25)


@dataclass(frozen=True)
class Solution:
    """A row of `loadings` for each component, and then one for each variable alone."""

    loadings: Array
    alpha: float
    converged: bool
    #: l at the points of the fit.
    fitted: Array


@dataclass(frozen=True)
class Target:
    """A pilot's `values` of l at the points of its `size`, each from so many `rows`; 0 if none.

    `u` holds the pseudo-observations. Without them the values are exact, and need no shrinking.
    """

    size: Size
    values: Array
    rows: Array
    u: Array | None
    is_shrunk: bool = True
    #: A first fit, which sets the weights in place of `values`. With gaps those are rough, and
    #: weights of their own would favour the low ones.
    guide: Array | None = None

    @property
    def level(self) -> Array:
        """What l is taken to be where the pilot's error is judged."""
        return self.values if self.guide is None else self.guide

    @cached_property
    def height(self) -> Array:
        """(l - max z) / l, to which the pilot's relative error is proportional."""
        return 1 - 1 / np.clip(self.level, 1, self.size.points.total)

    def weights(self, floor: float) -> Array:
        """About 1 over the variance at each point, times the point's share."""
        scale = np.maximum(self.level, 1) * (self.height + floor)
        missing = 0.0 if self.u is None else float(np.isnan(self.u).mean())
        shares = self.size.points.shares(self.rows > 0, 1 / (1 + _GAPS * missing))
        return shares * self.rows / scale**2

    def near(self, values: Array) -> Array:
        """`values`, as far as they are plausible. So one very close pair stays close."""
        rows = np.maximum(self.rows, 1)
        valid = np.clip(self.values, 1, self.size.points.total)
        reach = _FURTHEST * _ERROR * valid * (self.height + 1 / rows) / np.sqrt(rows)
        return np.clip(
            values, np.minimum(valid - reach, self.values), np.maximum(valid + reach, self.values)
        )


def smooth(target: Target) -> Solution:
    """The mixture nearest to the pilot, once that is shrunk toward the nearest logistic model."""
    size, weights, values = target.size, target.weights(_SMOOTH_FLOOR), target.values
    penalties = (0.0, 0.0)
    if target.is_shrunk:
        shrinkage, smoothing, pooling = _FOR_MANY if size.dim > 4 else _FOR_FEW
        # James and Stein's rule: the more a pilot's shape looks like noise, the more it is shrunk.
        pull = size.points.nearest_logistic(values, weights) - values
        share = min(1.0, shrinkage / (float(pull**2 @ weights) + 1e-300))
        values = target.near(values + share * pull)
        penalties = (smoothing, pooling / size.dim)
    problem = Problem(*size.points.entries, values, weights, 0.0, True, *penalties)
    return _solve(problem, _start(target, size.components), size)


def atoms(target: Target) -> Solution:
    """Free atoms that follow the smooth mixture wherever that is near the pilot."""
    size, values, weights = target.size, target.values, target.weights(_ATOM_FLOOR)
    if target.is_shrunk:
        values = target.near(smooth(target).fitted)
    problem = Problem(*size.points.entries, values, weights, 0.0, False, 0.0, 0.0)
    return _solve(problem, _start(target, _ATOMS_A_COMPONENT * size.components), size)


def _start(target: Target, count: int) -> Array:
    """The directions of the largest rows on the Fréchet scale, jittered if those are too few."""
    dim, rng = target.size.dim, np.random.default_rng(0)
    u = rng.random((count, dim)) if target.u is None else target.u
    u = np.where(np.isnan(u), np.nanmean(u, axis=1, keepdims=True), u)
    scores = -1 / np.log(u)
    largest = scores[np.argsort(-scores.mean(axis=1), kind="stable")[:count]]
    directions = np.resize(largest / largest.mean(axis=1, keepdims=True), (count, dim))
    directions[len(largest) :] *= np.exp(0.3 * rng.standard_normal((count - len(largest), dim)))
    loadings = np.column_stack([0.9 * (directions / directions.sum(axis=0)).T, np.full(dim, 0.1)])
    return np.append(np.sqrt(loadings), 0.6)


def _solve(problem: Problem, x: Array, size: Size) -> Solution:
    for _ in range(_RESTARTS):
        fitted, gain = descend(problem, x, size.dim, size.steps, _NEGLIGIBLE)
        if gain <= _CONVERGED:
            break
    shares = x[:-1].reshape(size.dim, -1).T ** 2
    shares[shares < 1e-12 * shares.sum(axis=0)] = 0.0
    shares /= shares.sum(axis=0)
    loadings = np.vstack([shares[:-1], np.diag(shares[-1])])
    alpha = getattr(alpha_of, "py_func", alpha_of)(x[-1]) if problem.frees_alpha else 0.0
    return Solution(loadings[loadings.any(axis=1)], float(alpha), bool(gain <= _CONVERGED), fitted)
