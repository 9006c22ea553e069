"""Models for the evidence: networks of stations, and data that break an assumption."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import evsim


class _Built(evsim.Model):
    """A model that is a built-in one, made from a few numbers."""

    independent_rows = True

    def pickands(self, w):
        return self.model.pickands(w)

    def sample(self, n, rng):
        return self.model.sample(n, rng)


def _distances(dim):
    sites = np.random.default_rng(2012).random((dim, 2))
    return np.linalg.norm(sites[:, None] - sites, axis=2)


@dataclass
class Clusters(_Built):
    """Logistic groups of `size` variables, independent of each other."""

    alpha: float
    size: int
    dim: int

    @cached_property
    def model(self):
        groups = [range(j, min(j + self.size, self.dim)) for j in range(0, self.dim, self.size)]
        return evsim.AsymmetricLogistic([(list(g), [1] * len(g), self.alpha) for g in groups])


@dataclass
class BrownResnick(_Built):
    """Random sites in the unit square, with the variogram (distance / reach)^1.5."""

    reach: float
    dim: int

    @cached_property
    def model(self):
        return evsim.HuslerReiss((_distances(self.dim) / self.reach) ** 1.5)


@dataclass
class SpatialT(_Built):
    """The same sites, with 5 degrees of freedom and the correlation exp(-distance / reach)."""

    reach: float
    dim: int

    @cached_property
    def model(self):
        return evsim.ExtremalT(np.exp(-_distances(self.dim) / self.reach), 5)


@dataclass
class MaxLinear(_Built):
    """A few atoms at random places."""

    factors: int
    dim: int

    @cached_property
    def model(self):
        loadings = np.random.default_rng(2012).exponential(size=(self.factors, self.dim))
        loadings /= loadings.sum(axis=0)
        masses = loadings.sum(axis=1)
        return evsim.DiscreteSpectral(loadings / masses[:, None], masses)


@dataclass
class _Logistic(_Built):
    alpha: float
    dim: int

    @cached_property
    def model(self):
        return evsim.Logistic(self.alpha, self.dim)


@dataclass
class Rounded(_Logistic):
    """Logistic data whose Gumbel margins are rounded to multiples of `step`."""

    step: float

    def sample(self, n, rng):
        gumbel = self.model.sample(n, rng, margins="gumbel")
        return np.exp(-np.exp(-self.step * np.round(gumbel / self.step)))


@dataclass
class Trending(_Logistic):
    """Logistic data whose Gumbel margins all rise by `rise` over the record."""

    rise: float
    independent_rows = False

    def sample(self, n, rng):
        gumbel = self.model.sample(n, rng, margins="gumbel")
        return np.exp(-np.exp(-gumbel - np.linspace(0, self.rise, n)[:, None]))


@dataclass
class Frank:
    """Frank's copula, whose maxima tend to independence."""

    theta: float
    dim: int = 2
    independent_rows = True

    def pickands(self, w):
        return np.ones(len(w))

    def sample(self, n, rng):
        frailty = rng.logseries(-np.expm1(-self.theta), (n, 1))
        powers = np.exp(-rng.exponential(size=(n, self.dim)) / frailty)
        return -np.log1p(np.expm1(-self.theta) * powers) / self.theta
