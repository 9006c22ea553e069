"""Models for the evidence: networks of stations, and data that break an assumption."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import evsim
from experiments.coverage import networks


class _Built(evsim.Model):
    """A model that is a built-in one, made from a few numbers."""

    independent_rows = True

    def pickands(self, w):
        return self.model.pickands(w)

    def sample(self, n, rng):
        return self.model.sample(n, rng)


@dataclass
class Clusters(_Built):
    """Logistic groups of `size` variables, independent of each other."""

    alpha: float
    size: int
    dim: int

    @cached_property
    def model(self):
        return networks.clusters(self.dim, self.size, self.alpha)


@dataclass
class BrownResnick(_Built):
    """Random sites in the unit square, with the variogram (distance / reach)^1.5."""

    reach: float
    dim: int

    @cached_property
    def model(self):
        return networks.brown_resnick(self.dim, self.reach)


@dataclass
class SpatialT(_Built):
    """The same sites, with 5 degrees of freedom and the correlation exp(-distance / reach)."""

    reach: float
    dim: int

    @cached_property
    def model(self):
        return evsim.ExtremalT(np.exp(-networks.distances(self.dim) / self.reach), 5)


@dataclass
class MaxLinear(_Built):
    """A few atoms at random places."""

    factors: int
    dim: int

    @cached_property
    def model(self):
        loadings = np.random.default_rng(2012).exponential(size=(self.factors, self.dim))
        return networks.from_loadings(loadings)


@dataclass
class Trending(_Built):
    """Logistic data whose Gumbel margins all rise by `rise` over the record."""

    alpha: float
    dim: int
    rise: float
    independent_rows = False

    @cached_property
    def model(self):
        return evsim.Logistic(self.alpha, self.dim)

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
