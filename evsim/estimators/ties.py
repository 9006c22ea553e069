"""Ties: how equal values are ranked, and how a resample gets the same ones."""

from dataclasses import dataclass

import numpy as np

from evsim._utils.checks import Array, choice
from evsim.errors import some
from evsim.estimators.data import LEAST_ROWS
from evsim.estimators.ranks import TIES, ranked, uniform_ranks

RULES = ("auto", *TIES, "intervals")
#: Ties are heavy if this share of a column lies at its minimum, or two values tie this often.
#: Lighter ties bias a fit little, and its resamples show that bias.
HEAVY_POINT_MASS, HEAVY_TIES = 0.2, 0.12
_LEAST_POINT_MASS = 5


@dataclass(frozen=True)
class Ties:
    """One of `RULES`. "intervals" takes tied values as censored or rounded, "auto" if heavy."""

    rule: str = "average"

    def __post_init__(self) -> None:
        object.__setattr__(self, "rule", choice("ties", self.rule, RULES))

    def decided(self, x: Array) -> "Ties":
        """What "auto" means for these data."""
        if self.rule == "auto":
            return Ties("intervals" if heavily_tied(x).any() else "average")
        return self

    @property
    def are_intervals(self) -> bool:
        """If so, values get average ranks, and the estimator allows for what that does."""
        return self.rule == "intervals"

    @property
    def may_be_intervals(self) -> bool:
        """Whether they are, for some data."""
        return self.rule in ("auto", "intervals")

    @property
    def ranking(self) -> str:
        """What `ranked` takes. Random ties are broken once, and then are gone."""
        return "max" if self.rule == "max" else "average"

    def ranks(self, x: Array, rng: np.random.Generator) -> Array:
        """The pseudo-observations of samples of shape (batch, n, p)."""
        if self.rule == "random":
            return np.array([uniform_ranks(sample, "random", rng) for sample in x])
        return ranked(x, self.ranking).u


def in_order_of(draws: Array, values: Array) -> Array:
    """The `values` (n, p), each column rearranged to have the ranks of the `draws` (batch, n, p).

    The results have exactly the ties of the values. Both must have the same gaps.
    """
    columns = np.array(draws.mT, order="C")  # which are quicker to sort
    np.put_along_axis(columns, np.argsort(columns), np.sort(values.T), axis=2)
    return columns.mT


def recorded_like(values: Array, x: Array) -> Array:
    """`values` (batch, n, p) in the units of `x`, rounded and censored as those are."""
    lowest, step, mass_sizes = np.nanmin(x, axis=0), _steps(x), point_masses(x).sum(axis=0)
    recorded = lowest + step * np.rint((values - lowest) / step)
    if not mass_sizes.any():
        return recorded
    in_point_mass = values.argsort(axis=1).argsort(axis=1) < mass_sizes
    above = np.where(mass_sizes > 0, np.maximum(recorded, lowest + step), recorded)
    return np.where(in_point_mass, lowest, above)


def spread(values: Array, x: Array, rng: np.random.Generator) -> Array:
    """Each of the `values` moved to a random position among those that `x` would round to it."""
    return values + _steps(x) * (rng.random(values.shape) - 0.5)


def _steps(x: Array) -> Array:
    """The least difference in each column: what it is rounded to, or else next to nothing."""
    differences = np.diff(np.sort(x, axis=0), axis=0)
    return np.where(differences > 0, differences, np.inf).min(axis=0)


def point_masses(x: Array) -> np.ndarray:
    """Which values of (..., n, p) lie in a point mass at their column's minimum."""
    is_least = x == np.fmin.reduce(x, axis=-2, keepdims=True)
    least_count = np.maximum(
        _LEAST_POINT_MASS, HEAVY_POINT_MASS * np.isfinite(x).sum(axis=-2, keepdims=True)
    )
    return is_least & (is_least.sum(axis=-2, keepdims=True) >= least_count)


def heavily_tied(x: Array) -> np.ndarray:
    """For each column, whether its ties would bias a fit. In a very short one, nothing tells."""
    found = point_masses(x).sum(axis=0) > 0
    for j, column in enumerate(x.T):
        counts = np.unique(column[np.isfinite(column)], return_counts=True)[1]
        if (n := counts.sum()) >= LEAST_ROWS:
            found[j] |= counts @ (counts - 1) >= HEAVY_TIES * n * (n - 1)
    return found


def tie_warning(x: Array, names: tuple[str, ...], ties: Ties) -> list[str]:
    """If ties are heavy: where, and how they were treated."""
    shares, found = point_masses(x).sum(axis=0) / np.maximum(np.isfinite(x).sum(axis=0), 1), []
    if censored := [f"{names[j]} ({shares[j]:.0%})" for j in np.flatnonzero(shares)]:
        found.append(f"many values lie at the minimum in {some(censored)}")
    if rounded := [names[j] for j in np.flatnonzero(heavily_tied(x) & (shares == 0))]:
        found.append(f"there are few different values in {some(rounded)}")
    if not found:
        return []
    treated = (
        "Such values are taken as censored or rounded, and the fit and its intervals allow for "
        "that. --ties average ranks them as they are."
        if ties.are_intervals
        else f"With {ties.rule} ranks that biases the fit and its intervals. Pass --ties intervals "
        '(in Python, ties="intervals").'
    )
    return [f"Heavy ties: {', and '.join(found)}. {treated}"]
