"""Exchangeable copulas for one day, whose joint upper tails can be computed precisely.

Each draws survival probabilities, 1 - U. Its `some(m, s)` is the probability that at least one of m
variables has a survival probability below s.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb
from typing import Any, Protocol

import numpy as np
from scipy import special, stats

import evsim
from evsim._utils.checks import Array


class Copula(Protocol):
    def survivals(self, days: int, dim: int, rng: np.random.Generator) -> Array: ...

    def some(self, m: int, s: Array) -> Array: ...


def inclusion_exclusion(of_size: Callable[[int], Any], dim: int) -> Any:
    """From the probabilities of unions of exchangeable events to their intersection, or back."""
    return -sum(comb(dim, m) * (-1) ** m * of_size(m) for m in range(1, dim + 1))


@dataclass(frozen=True)
class MaxStable:
    """One of evsim's extreme-value families, by its name and its parameters."""

    family: str
    parameters: tuple[float, ...]

    def model(self, dim: int) -> Any:
        return getattr(evsim, self.family)(*self.parameters, dim=dim)

    def coefficient(self, m: int) -> float:
        return self.model(m).extremal_coefficient() if m > 1 else 1.0

    def survivals(self, days: int, dim: int, rng: np.random.Generator) -> Array:
        return 1 - self.model(dim).sample(days, rng)

    def some(self, m: int, s: Array) -> Array:
        return -np.expm1(self.coefficient(m) * np.log1p(-s))


class Inverted(MaxStable):
    """Its survival copula, in which eta is 1 over the extremal coefficient."""

    def survivals(self, days: int, dim: int, rng: np.random.Generator) -> Array:
        return self.model(dim).sample(days, rng)

    def some(self, m: int, s: Array) -> Array:
        return inclusion_exclusion(lambda k: s ** self.coefficient(k), m)


@dataclass(frozen=True)
class OuterPowerClayton:
    """With the generator (1 + t^(1 / beta))^(-1 / theta)."""

    theta: float
    beta: float

    def survivals(self, days: int, dim: int, rng: np.random.Generator) -> Array:
        return 1 - evsim.OuterPowerClayton(self.theta, self.beta, dim).sample(days, rng)

    def some(self, m: int, s: Array) -> Array:
        inverse = np.expm1(-self.theta * np.log1p(-s))
        return -np.expm1(-np.log1p(m ** (1 / self.beta) * inverse) / self.theta)


@dataclass(frozen=True)
class Elliptical:
    """Student's copula with equal correlations, or without `df` the Gaussian one."""

    corr: float
    df: float | None = None

    def survivals(self, days: int, dim: int, rng: np.random.Generator) -> Array:
        if self.df:
            return 1 - evsim.StudentT(self.corr, self.df, dim).sample(days, rng)
        return 1 - evsim.Gaussian(self.corr, dim).sample(days, rng)

    def some(self, m: int, s: Array) -> Array:
        """Given a common factor and a common scale, the variables are independent."""
        factor, weights = special.roots_hermitenorm(120)
        distinct, places = np.unique(s.clip(1e-30), return_inverse=True)
        levels, of_scales = stats.norm.isf(distinct)[:, None], np.ones(1)
        if self.df:
            squares = np.geomspace(1e-8, 100, 70)
            of_scales = stats.chi2.pdf(squares, self.df) * squares
            levels = np.outer(stats.t.isf(distinct, self.df), np.sqrt(squares / self.df))
        own = (levels[..., None] - np.sqrt(self.corr) * factor) / np.sqrt(1 - self.corr)
        given_both = -np.expm1(m * special.log_ndtr(own))
        return (given_both @ weights @ of_scales / weights.sum() / of_scales.sum())[places]
