"""From one pilot's values to a smooth mixture, and from that to free atoms.

docs/methods/free-atoms.md gives the method in words, with its evidence. The constants here were
chosen by simulation. The loss is in units of the pilot's own squared error, so they hold for every
n.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, comb, sqrt
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.projection.mixture.descent import descend
from evsim.projection.mixture.loss import Problem, alpha_of
from evsim.projection.mixture.points import FEW_VARIABLES, FitPoints, fit_points

#: A pilot's relative standard error is about this times its height (l - max z) / l, over sqrt(n).
_ERROR = 1.3
#: Added to the height in the weights of the two stages.
_SMOOTH_FLOOR, _ATOM_FLOOR = 0.15, 0.03
#: Faces above the edges weigh less by 1 + this times the share of missing values. Each has its own
#: few rows, so their noise contradicts the pairs, where complete data would agree with them.
_GAPS = 20.0
#: Pairs that follow a structure in space have less noise, and weigh more by 1 + this.
_STRUCTURED = 20.0
#: No target moves further from the pilot than this many standard errors.
_FURTHEST = 2.0
#: Ten evaluations that gain less than the first end a descent. Less than the second, it converged.
_NEGLIGIBLE, _CONVERGED = 1e-4, 5e-3
#: It takes this many atoms to follow one smooth component, and at most this many descents.
_ATOMS_A_COMPONENT, _RESTARTS = 3, 4
#: The reward for alpha in a mixture that follows a fit.
_SMOOTHING = 0.25
_NONE = np.empty(0)


class Shrinking(NamedTuple):
    """How much a fit is smoothed, in units of the pilot's squared error."""

    #: James and Stein's constant: a pilot at a distance d from the nearest logistic model is moved
    #: toward it by the share min(1, pull / d^2).
    pull: float
    #: The reward for alpha, and the penalty on a component's unequal loadings.
    smoothing: float
    pooling: float

    @classmethod
    def of(cls, dim: int) -> "Shrinking":
        """With many variables, more of each would overstate the probability that all exceed."""
        return cls(0.25, 0.5, 0.3 / dim) if dim <= FEW_VARIABLES else cls(0.1, 0.25, 0.1 / dim)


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
    #: The share of the way to the nearest logistic model by which the pilot was moved.
    shrinkage: float = 0.0
    #: What the stations' places did to it.
    spatial: dict[str, object] = field(default_factory=dict)

    @property
    def pairs(self) -> Array:
        """The pairs' extremal coefficients, whose points come last."""
        return self.fitted[-comb(self.loadings.shape[1], 2) :]


@dataclass(frozen=True)
class Target:
    """A pilot's `values` of l at the points of its `size`, each from so many `rows`; 0 if none.

    `u` holds the pseudo-observations. Without them the values are exact, and need no shrinking.
    """

    size: Size
    values: Array
    rows: Array
    u: Array | None
    #: A first fit, which sets the weights in place of `values`. With gaps those are rough, and
    #: weights of their own would favour the low ones.
    guide: Array | None = None
    #: The share of the pairs' values that comes from a structure in space, and not from the pilot.
    structured: float = 0.0

    @property
    def expected(self) -> Array:
        """What l is taken to be where the pilot's error is judged."""
        return self.values if self.guide is None else self.guide

    @cached_property
    def height(self) -> Array:
        """(l - max z) / l, to which the pilot's relative error is proportional."""
        return 1 - 1 / np.clip(self.expected, 1, self.size.points.total)

    def weights(self, floor: float) -> Array:
        """About 1 over the variance at each point, times the point's share."""
        scale = np.maximum(self.expected, 1) * (self.height + floor)
        missing = 0.0 if self.u is None else float(np.isnan(self.u).mean())
        shares = self.size.points.shares(self.rows > 0, 1 / (1 + _GAPS * missing))
        shares[-comb(self.size.dim, 2) :] *= 1 + _STRUCTURED * self.structured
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
    size, weights = target.size, target.weights(_SMOOTH_FLOOR)
    shrinking = Shrinking.of(size.dim)
    # The more a pilot's shape looks like noise, the more it is shrunk.
    pull = size.points.nearest_logistic(target.values, weights) - target.values
    share = min(1.0, shrinking.pull / (float(pull**2 @ weights) + 1e-300))
    values = target.near(target.values + share * pull)
    problem = Problem(*size.points.entries, values, weights, _NONE, _NONE, True, *shrinking[1:])
    solution = _solve(problem, _start(target, size.components), size)
    return replace(solution, shrinkage=round(share, 3))


def following(target: Target) -> Solution:
    """The smoothest mixture that stays near values which are shrunk already."""
    size, weights = target.size, target.weights(_SMOOTH_FLOOR)
    entries = size.points.entries
    problem = Problem(*entries, target.values, weights, _NONE, _NONE, True, _SMOOTHING, 0.0)
    return _solve(problem, _start(target, size.components), size)


class Atoms:
    """A search for free atoms that follow the smooth mixture wherever that is near the pilot."""

    def __init__(self, target: Target) -> None:
        self._size, self._weights = target.size, target.weights(_ATOM_FLOOR)
        self._values, self._shrinkage = target.values, 0.0
        if target.u is not None:
            smoothed = smooth(target)
            self._values, self._shrinkage = target.near(smoothed.fitted), smoothed.shrinkage
        self._x = _start(target, _ATOMS_A_COMPONENT * target.size.components)

    def solve(self, rates: Array = _NONE, weights: Array = _NONE) -> Solution:
        """Go on from the last solution. `rates` and `weights` are as in `Problem`."""
        entries = self._size.points.entries
        problem = Problem(*entries, self._values, self._weights, rates, weights, False, 0.0, 0.0)
        return replace(_solve(problem, self._x, self._size), shrinkage=self._shrinkage)

    def add_shock(self, share: float) -> None:
        """Turn the least atom into one on which all variables load alike, which no descent finds.

        All other loadings are lifted a little, since one at 0 has no gradient.
        """
        share, loadings = np.clip(share, 1e-4, 0.9), self._x[:-1].reshape(self._size.dim, -1) ** 2
        loadings /= loadings.sum(axis=1, keepdims=True)
        loadings = (1 - share) * (loadings + 1e-3 / loadings.shape[1])
        loadings[:, loadings[:, :-1].sum(axis=0).argmin()] = share
        self._x[:-1] = np.sqrt(loadings).ravel()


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
    alpha = alpha_of(x[-1]) if problem.is_smooth else 0.0
    return Solution(loadings[loadings.any(axis=1)], float(alpha), bool(gain <= _CONVERGED), fitted)
