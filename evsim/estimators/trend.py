"""A linear trend in time: how it is taken out, and how a resample gets the same one."""

from dataclasses import dataclass

import numpy as np

from evsim._utils.checks import Array, flag
from evsim.errors import InputError
from evsim.estimators.ties import in_order_of, point_masses, spread

_REWEIGHTINGS, _BISECTIONS = 6, 16
_SHORTEST = 5


@dataclass(frozen=True)
class Trend:
    """If it `is_removed`, what is ranked is each column less a line in time."""

    is_removed: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_removed", flag("detrend", self.is_removed))

    def check(self, x: Array, times: Array, names: tuple[str, ...]) -> None:
        """Refuse a column of which a line would leave nothing."""
        for column, name in zip(x.T, names, strict=True) if self.is_removed else ():
            values, t = column[np.isfinite(column)], times[np.isfinite(column)]
            if len(values) < _SHORTEST or abs(np.corrcoef(values, t)[0, 1]) > 1 - 1e-14:
                raise InputError(
                    f"Column {name!r} is a straight line in time, or has fewer than {_SHORTEST} "
                    "values, so detrending leaves nothing of it. Leave it out, or do not detrend."
                )

    def residuals(
        self,
        values: Array,
        x: Array,
        times: Array,
        is_rounded: bool,
        rng: np.random.Generator,
        rows: np.ndarray | slice = slice(None),
    ) -> Array:
        """Of some `rows` of `values` (batch, n, p), recorded like `x`. Censored values stay lowest.

        A line would put values that are rounded alike in the order of time, in all columns at once,
        and that looks like dependence. So those are first spread at random.
        """
        if not self.is_removed:
            return values[:, rows]
        in_point_mass = (values == np.nanmin(x, axis=0)) & point_masses(x).any(axis=0)
        if is_rounded:
            values = spread(values, x, rng)
        values, in_point_mass, t = (
            values[:, rows],
            in_point_mass[:, rows],
            _standardised(times[rows]),
        )
        residuals = values - _slopes(values, in_point_mass, t) * t
        return np.where(in_point_mass, np.nanmin(residuals, axis=1, keepdims=True) - 1, residuals)

    def added_to(self, draws: Array, x: Array, times: Array, rng: np.random.Generator) -> Array:
        """The `draws`, with the distribution of the residuals of `x` and with its trends."""
        in_point_mass, t, unrounded = point_masses(x), _standardised(times), spread(x[None], x, rng)
        slopes = _slopes(unrounded, in_point_mass[None], t)[0, 0]
        residuals, censored = unrounded[0] - slopes * t, np.flatnonzero(in_point_mass.any(axis=0))
        scales = np.empty(len(censored))
        for position, j in enumerate(censored):
            is_seen = np.isfinite(x[:, j])
            residuals[is_seen, j], scales[position] = _gumbel(
                residuals[is_seen, j], in_point_mass[is_seen, j]
            )
        if len(censored) > 1:
            exact = (np.isfinite(x) & ~in_point_mass)[:, censored].sum(axis=0)
            slopes[censored] = scales * _pooled(slopes[censored] / scales, exact)
        return in_order_of(draws, residuals) + slopes * t


def _standardised(times: Array) -> Array:
    return ((times - times.mean()) / times.std())[:, None]


def _slopes(x: Array, in_point_mass: np.ndarray, t: Array) -> Array:
    """Of shape (batch, 1, p). A least-squares line would follow the largest maximum."""
    slopes, is_censored = np.empty_like(x[:, :1]), in_point_mass[0].any(axis=0)
    slopes[..., ~is_censored] = _huber(x[..., ~is_censored], t)
    if is_censored.any():
        slopes[..., is_censored] = _gehan(x[..., is_censored], in_point_mass[..., is_censored], t)
    return slopes


def _huber(x: Array, t: Array) -> Array:
    """Least squares, with less weight for the residuals above twice their median size."""
    is_seen = np.isfinite(x)
    y, weights = np.nan_to_num(x), is_seen.astype(float)
    middle = is_seen.sum(axis=1, keepdims=True) // 2
    for _ in range(_REWEIGHTINGS):
        weights /= weights.sum(axis=1, keepdims=True)
        centred = t - (weights * t).sum(axis=1, keepdims=True)
        squares = (weights * centred**2).sum(axis=1, keepdims=True)
        slope = (weights * centred * y).sum(axis=1, keepdims=True) / np.maximum(squares, 1e-12)
        sizes = np.abs(y - (weights * y).sum(axis=1, keepdims=True) - slope * centred)
        ordered = np.sort(np.where(is_seen, sizes, np.inf), axis=1)
        median = np.take_along_axis(ordered, middle, axis=1)
        weights = is_seen / np.maximum(sizes, 2 * median + 1e-100)
    return slope


def _gehan(x: Array, in_point_mass: np.ndarray, t: Array) -> Array:
    """The slope at which a residual is as often later as earlier than those known to be below it.

    That is Gehan's rank statistic. A line through the values above a point mass would be too flat.
    """
    is_exact = np.isfinite(x) & ~in_point_mass
    reach = 4 * (np.nanquantile(x[0], 0.99, axis=0) - np.nanmin(x[0], axis=0))
    slope, positions = np.zeros_like(x[:, :1]), np.arange(1, len(t) + 1)[:, None]
    for halvings in range(1, _BISECTIONS + 1):
        order = np.argsort(x - slope * t, axis=1)
        when = t[order, 0]
        later = np.take_along_axis(is_exact, order, axis=1) * (
            positions * when - when.cumsum(axis=1)
        )
        slope += np.sign(later.sum(axis=1, keepdims=True)) * reach / 2**halvings
    return slope


def _gumbel(residuals: Array, is_censored: np.ndarray) -> tuple[Array, float]:
    """As many quantiles of the nearest Gumbel distribution, and its scale.

    The exact residuals get their probabilities from Kaplan and Meier's estimate for censoring from
    below.
    """
    order, n = np.argsort(residuals), len(residuals)
    is_exact, positions = ~is_censored[order], np.arange(1, n + 1)
    probabilities = np.cumprod((1 - is_exact / positions)[::-1])[::-1] + 0.5 / n
    exact, quantiles = residuals[order][is_exact], -np.log(-np.log(probabilities[is_exact]))
    scale = float(exact.std() / quantiles.std() if np.ptp(exact) else residuals.std())
    return exact.mean() + scale * (
        -np.log(-np.log((positions - 0.5) / n)) - quantiles.mean()
    ), scale


def _pooled(slopes: Array, counts: Array) -> Array:
    """Slopes in Gumbel scales, from so many values each, less the noise in their spread.

    Resamples would otherwise be censored in more different years than the data are.
    """
    noise, deviations = np.mean(1 / counts), slopes - slopes.mean()
    return slopes.mean() + deviations * np.sqrt(1 - noise / max(slopes.var(ddof=1), noise))
