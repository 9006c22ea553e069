"""Daily processes, with the true probabilities that all exceed their 100-year levels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, signal, special, stats

from evsim._utils.checks import Array
from experiments.events.copulas import Copula, inclusion_exclusion

DAYS, PERIOD = 365, 100


def season(amplitude: float, peak: float) -> Array:
    """A factor for each day of the year."""
    return 1 + amplitude * np.cos(2 * np.pi * (np.arange(DAYS) - peak) / DAYS)


@dataclass(frozen=True)
class Storms:
    """Each day starts a storm, drawn from the `copula`, which lasts with the weights of `profile`.

    The days are moving maxima of unit Frechet storms, changed to the `margin`, times a season.
    """

    copula: Copula
    margin: Any
    profile: tuple[float, ...] = (1.0,)
    amplitude: float = 0.0
    peak: float = 190

    def values(self, years: int, dim: int, rng: np.random.Generator) -> Array:
        days, length = years * DAYS, len(self.profile)
        survivals = self.copula.survivals(days + length - 1, dim, rng).clip(1e-15, 1 - 1e-15)
        rates = np.lib.stride_tricks.sliding_window_view(-np.log1p(-survivals), length, axis=0)
        lowest = (rates / self.profile[::-1]).min(axis=2)
        factors = np.tile(season(self.amplitude, self.peak), years)[:, None]
        return factors * self.margin.isf(-np.expm1(-lowest.clip(max=30)))

    def needed(self, level: float) -> Array:
        """For each storm that touches a year, the probability that it lifts a variable so high."""
        daily = -np.log1p(-self.margin.sf(level / season(self.amplitude, self.peak)))
        rates = np.zeros(DAYS + len(self.profile) - 1)
        for age, weight in enumerate(self.profile[::-1]):
            rates[age : age + DAYS] = np.maximum(rates[age : age + DAYS], weight * daily)
        return -np.expm1(-rates)


@dataclass(frozen=True)
class Weather:
    """The highest of some `kinds` of storms, times a lognormal factor for each year."""

    dim: int
    kinds: tuple[Storms, ...]
    yearly_spread: float = 0.0
    #: The days by which the second variable comes late.
    lag: int = 0

    def values(self, years: int, rng: np.random.Generator) -> Array:
        x = np.max([kind.values(years, self.dim, rng) for kind in self.kinds], axis=0)
        x[:, 1] = np.roll(x[:, 1], self.lag)
        return x * rng.lognormal(0, self.yearly_spread, years).repeat(DAYS)[:, None]

    def truth(self) -> dict[str, float]:
        """By quadrature. `same_time` leaves out that two storms meet, which is far rarer."""

        def some(m: int, level: float) -> float:
            return self._in_a_year(level, lambda copula, s: copula.some(m, s))

        def every(copula: Copula, s: Array) -> Array:
            return inclusion_exclusion(lambda m: copula.some(m, s), self.dim)

        level = optimize.brentq(lambda x: self._in_a_year(x, lambda _, s: s) - 1 / PERIOD, 2, 1e4)
        same_time = self._lagged(level) if self.lag else self._in_a_year(level, every)
        same_year = inclusion_exclusion(lambda m: some(m, level), self.dim)
        return {"same_year": same_year, "same_time": same_time}

    def _in_a_year(self, level: float, of_a_storm: Callable[[Copula, Array], Array]) -> float:
        """The probability that some storm of a year has a property."""
        nodes, weights = special.roots_hermitenorm(25 if self.yearly_spread else 1)
        found = []
        for own in level / np.exp(self.yearly_spread * nodes):
            each = np.concatenate([of_a_storm(k.copula, k.needed(own)) for k in self.kinds])
            found.append(-np.expm1(np.log1p(-each).sum()))
        return float(np.average(found, weights=weights))

    def _lagged(self, level: float) -> float:
        """For a max-stable pair without a season, and a profile that falls.

        The late variable's first day then meets a later day of the other.
        """
        (kind,) = self.kinds
        rate = -np.log1p(-kind.margin.sf(level))
        rates = rate * np.array([kind.profile[self.lag], kind.profile[0]])
        either = kind.copula.model(2).stdf(rates)  # type: ignore[attr-defined]
        return float(-np.expm1(-DAYS * (rates.sum() - either)))


@dataclass(frozen=True)
class Autoregressive:
    """A Gaussian AR(1) process with equal correlations, changed to the `margin`, times a season."""

    dim: int
    corr: float
    memory: float
    margin: Any
    amplitude: float = 0.3

    def values(self, years: int, rng: np.random.Generator) -> Array:
        x = self.margin.isf(stats.norm.sf(self._normal(years, self.dim, rng)))
        return (x * season(self.amplitude, 190)[:, None]).reshape(-1, self.dim)

    def truth(self) -> dict[str, float]:
        """By importance sampling (Owen, Maximov and Chertkov 2019), to a few per cent."""
        rng, days_a_year = np.random.default_rng(0), 1 / PERIOD
        for _ in range(4):
            level = self._level(days_a_year)
            days_a_year /= PERIOD * self._probabilities(level, 1, rng)[0]
        level = self._level(days_a_year)
        found = np.mean([self._probabilities(level, self.dim, rng) for _ in range(12)], axis=0)
        return {"same_year": found[0], "same_time": found[1]}

    def _normal(self, years: int, dim: int, rng: np.random.Generator) -> Array:
        """Of the shape (years, days, dim). The years are independent."""
        shocks = np.sqrt(1 - self.corr) * rng.normal(size=(years, DAYS, dim))
        shocks += np.sqrt(self.corr) * rng.normal(size=(years, DAYS, 1))
        shocks[:, 1:] *= np.sqrt(1 - self.memory**2)
        return signal.lfilter([1], [1, -self.memory], shocks, axis=1)

    def _daily(self, level: float) -> Array:
        return self.margin.sf(level / season(self.amplitude, 190))

    def _level(self, days_a_year: float) -> float:
        return optimize.brentq(lambda x: self._daily(x).sum() - days_a_year, 2, 1e4)

    def _probabilities(self, level: float, dim: int, rng: np.random.Generator) -> Array:
        """From years that are drawn given that the first variable exceeds on some day."""
        daily, years = self._daily(level), 4000
        z, day = self._normal(years, dim, rng), rng.choice(DAYS, years, p=daily / daily.sum())
        forced = stats.norm.isf(daily[day] * rng.uniform(size=years))
        in_time = self.memory ** np.abs(np.arange(DAYS) - day[:, None])
        shift = (forced - z[np.arange(years), day, 0])[:, None] * in_time
        z += shift[..., None] * np.append(1, np.full(dim - 1, self.corr))
        is_high = z >= stats.norm.isf(daily)[:, None]
        events = [is_high.any(axis=1).all(axis=1), is_high.all(axis=2).any(axis=1)]
        return daily.sum() * np.mean(events / is_high[..., 0].sum(axis=1).clip(1), axis=1)
