"""Networks of stations whose extremes come from events of several sizes, and their records."""

from collections.abc import Sequence

import numpy as np

import evsim
from evsim._utils.checks import Array
from evsim.models.discrete_spectral import atoms_of


def from_loadings(loadings: Array) -> evsim.DiscreteSpectral:
    """The max-linear model with a row for each kind of event. Columns are scaled to sum to 1."""
    loadings = loadings[loadings.any(axis=1)] / loadings.sum(axis=0)
    return evsim.DiscreteSpectral(*atoms_of(loadings))


def sites(dim: int) -> Array:
    """Random places in the unit square."""
    return np.random.default_rng(2012).random((dim, 2))


def distances(dim: int) -> Array:
    """Between those places."""
    return np.linalg.norm(sites(dim)[:, None] - sites(dim), axis=2)


def shocks(dim: int, shares: dict[int, float], unevenness: float = 0) -> evsim.DiscreteSpectral:
    """For each size, events that hit a run of so many stations, with that share of the extremes.

    With `unevenness`, each loading is multiplied by a log-normal factor of that deviation.
    """
    runs = [np.eye(dim)[np.arange(dim) // size].T * share for size, share in shares.items()]
    loadings = np.vstack(runs)
    noise = np.random.default_rng(2012).standard_normal(loadings.shape)
    return from_loadings(loadings * np.exp(unevenness * noise))


def river(dim: int, branches: int, basin: float) -> evsim.DiscreteSpectral:
    """A flood starts at one gauge and reaches all below it. The share `basin` hits all."""
    reaches = np.eye(dim)
    for gauge in range(1, dim):
        reaches[gauge] += reaches[(gauge - 1) // branches]
    return from_loadings(np.vstack([(1 - basin) * reaches / reaches.sum(axis=0), [basin] * dim]))


def storms(dim: int, shares: dict[float, float]) -> evsim.DiscreteSpectral:
    """For each radius, storms of Gaussian shape that fall anywhere, with that share."""
    kinds = []
    for radius, share in shares.items():
        grid = np.arange(-3 * radius, 1 + 3 * radius, radius / 2)
        centres = np.array(np.meshgrid(grid, grid)).reshape(2, -1).T
        depths = np.exp(-((centres[:, None] - sites(dim)) ** 2).sum(axis=2) / (2 * radius**2))
        depths = depths[depths.max(axis=1) > 1e-3]
        kinds.append(share * depths / depths.sum(axis=0))
    return from_loadings(np.vstack(kinds))


def clusters(dim: int, size: int, alpha: float) -> evsim.AsymmetricLogistic:
    """Logistic groups that are independent of each other."""
    groups = [list(range(j, min(j + size, dim))) for j in range(0, dim, size)]
    return evsim.AsymmetricLogistic([(group, [1] * len(group), alpha) for group in groups])


def brown_resnick(dim: int, reach: float, power: float = 1.5) -> evsim.HuslerReiss:
    """With the variogram (distance / reach)^power."""
    return evsim.HuslerReiss((distances(dim) / reach) ** power)


def recorded(x: Array, faults: Sequence[str], rng: np.random.Generator) -> Array:
    """Maxima with standard Gumbel margins, as a record with these `faults` would hold them."""
    (n, dim), x = x.shape, x.copy()
    if "trend" in faults:
        x += np.linspace(0, 2, n)[:, None]
    if "rounded" in faults:
        x = np.round(x / 0.8)
    if "censored" in faults:
        x = np.maximum(x, np.quantile(x, 0.6))
    if "staggered" in faults:
        for j, start in enumerate(np.linspace(0, n / 2, dim).astype(int)):
            x[:start, j] = np.nan
    if "one long" in faults:
        x[: n * 3 // 4, 1:] = np.nan
    if "scattered" in faults:
        x[rng.random(x.shape) < 0.25] = np.nan
    return x
