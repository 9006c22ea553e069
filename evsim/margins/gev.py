"""The distribution of one variable's block maxima, or minima, in its own units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed, choice, flag, floats, generator, integer, number
from evsim._utils.interval import Interval
from evsim.errors import BoundaryWarning, InputError, warn_of
from evsim.estimators.data import checked_series
from evsim.estimators.row_times import RowTimes, without_years
from evsim.margins.distribution import Parameters, rate_of_period
from evsim.margins.estimates import Estimates
from evsim.margins.likelihood import LEAST_SHAPE, MOST_SHAPE
from evsim.margins.lmoments import by_lmoments
from evsim.margins.values import Values
from evsim.models.model import MOST_VALUES

if TYPE_CHECKING:
    from scipy.stats.distributions import rv_frozen

METHODS = ("penalised", "ml", "lmoments")
_NEAR_A_BOUND = 0.01
#: The fields that are shown and saved only if they differ from these defaults.
OPTIONAL = {"lowest": -np.inf, "highest": np.inf, "dated": True}


class Frame(NamedTuple):
    """What a fit is of, besides its values. As in `GEV`."""

    year: float | None = None
    minima: bool = False
    dated: bool = True

    @classmethod
    def of(
        cls, rows: RowTimes, year: float | None, detrend: bool, minima: bool
    ) -> tuple[Frame, Array | None]:
        """From a user's arguments. With a trend, also each row's time since the frame's year."""
        times, year = rows.counted_from(year, detrend)
        return cls(year, flag("minima", minima), rows.dated or not detrend), times

    @property
    def sign(self) -> int:
        """Minima are fitted as the maxima of their negatives."""
        return -1 if self.minima else 1


@dataclass(frozen=True)
class GEV:
    r"""The generalised extreme-value (GEV) distribution.

    It is the distribution of one variable's block maxima. `GEV.fit` fits one to a record.

    Parameters
    ----------
    loc, scale : float
        In the variable's unit.
    shape : float
        With the sign of R's evd: positive for a heavy tail, and negative for a bounded one.
    trend, year : float, optional
        `loc` is that of this year, and rises by `trend` a year. All methods answer for that year.
    minima : bool
        If so, it is the mirror image of that distribution about `loc`, and its return levels are
        low ones.
    lowest, highest : float, optional
        All probability beyond such an end is a point mass on it, as on the 0 of a river that is dry
        in some years. A fit sets them if the record has one.
    dated : bool
        False if a trend was fitted to a record without years. `year` is then its last row's number.
    standard_errors : dict
        By parameter. A fit by likelihood sets them, and they are NaN on a boundary.
    log_likelihood : float or None
        Likewise.

    See Also
    --------
    Joint : Several of these, joined by a copula.

    Notes
    -----
    With mu = `loc`, sigma = `scale` and xi = `shape`, the distribution function is

    .. math::

        F(x) = \exp\Big\{-\Big(1 + \xi \, \frac{x - \mu}{\sigma}\Big)_+^{-1/\xi}\Big\}.

    Its limit at xi = 0 is Gumbel's.

    References
    ----------
    - Coles (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> import evsim
    >>> round(evsim.GEV(3.875, 0.198, -0.05).return_level(100), 2)
    4.69
    """

    loc: float
    scale: float
    shape: float
    trend: float = 0.0
    year: float | None = None
    minima: bool = False
    lowest: float = field(default=-np.inf, kw_only=True)
    highest: float = field(default=np.inf, kw_only=True)
    dated: bool = field(default=True, kw_only=True)
    standard_errors: dict[str, float] = field(default_factory=dict, compare=False, kw_only=True)
    log_likelihood: float | None = field(default=None, compare=False, kw_only=True)
    #: The record behind a fit, and the year that its times are counted from.
    _record: tuple[Estimates, float] | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "loc": number("loc", self.loc, -np.inf),
            "scale": number("scale", self.scale, 0),
            "shape": number("shape", self.shape, -np.inf),
            "trend": number("trend", self.trend, -np.inf),
            "year": None if self.year is None else number("year", self.year, -np.inf),
            "minima": flag("minima", self.minima),
            "lowest": number("lowest", self.lowest, -np.inf, ends="[)"),
            "highest": number("highest", self.highest, self.lowest, ends="(]"),
            "dated": flag("dated", self.dated),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.trend and self.year is None:
            raise InputError(
                f"trend = {self.trend:g} needs the year in which loc holds. Give year."
            )

    @classmethod
    def fit(
        cls,
        x: ArrayLike,
        method: str = "penalised",
        *,
        minima: bool = False,
        detrend: bool = False,
        times: ArrayLike | None = None,
        year: float | None = None,
        rounded_to: float | None = None,
        censored_below: float | None = None,
        censored_above: float | None = None,
    ) -> GEV:
        """The distribution of a record of block maxima.

        Parameters
        ----------
        x : array_like or Series of shape (n,)
            NaN is a gap. Dates that come many times a year get a warning: they are no blocks.
        method : {"penalised", "ml", "lmoments"}
            Maximum likelihood with a penalty on extreme shapes, or without one; or L-moments.
        minima : bool
            Whether the values are block minima.
        detrend : bool
            Whether the location is linear in time.
        times : array_like of shape (n,), optional
            Years or dates. By default a Series' index. Without any, the rows are taken in order.
        year : float, optional
            With `detrend`, the year that the distribution is for; by default the last of the
            record.
        rounded_to : float, optional
            The step of the values, or 0 if they are exact. By default heavy ties show it.
        censored_below, censored_above : float, optional
            A value at or beyond such a limit is only known to be so. By default a point mass counts
            as censored, and the distribution ends there: a fifth of the values at the end that is
            not extreme, or 0 at either end if it is the commonest value.

        Returns
        -------
        GEV

        Raises
        ------
        InputError
            If the record has too few values, or too few different ones.

        Notes
        -----
        "penalised" maximises the log likelihood plus the log density of a prior on the shape, which
        is nearly normal with mean 0.03 and standard deviation 0.28. "ml" keeps the shape between -1
        and 5. "lmoments" matches the first three L-moments, which is the method of
        probability-weighted moments. In a likelihood, a rounded or censored value counts with the
        probability of its interval.

        References
        ----------
        - Coles (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
        - Hosking, Wallis and Wood (1985). Estimation of the generalized extreme-value distribution
          by the method of probability-weighted moments. Technometrics 27, 251-261.
        """
        method, series = choice("method", method, METHODS), checked_series(x)
        if times is not None and not detrend:
            raise InputError("times are for a trend. Pass detrend=True, or leave them out.")
        rows = RowTimes.of(x, len(series)) if times is None else RowTimes.given(times, len(series))
        frame, since = Frame.of(rows, year, flag("detrend", detrend), minima)
        below, above = _censoring(censored_below, censored_above, frame.sign)
        if rounded_to is not None:
            rounded_to = number("rounded_to", rounded_to, 0, ends="[)")
        values = Values.of(frame.sign * series, since, rounded_to, below, above)
        if shortage := values.shortage():
            raise InputError(
                f"No GEV distribution can be fitted: {shortage}. Give a longer or finer record."
            )
        fitted = cls._by(method, Estimates(values), frame)
        warn_of([*map(UserWarning, rows.raw_series()), *fitted._on_boundary()])
        return fitted

    @classmethod
    def _by(cls, method: str, record: Estimates, frame: Frame) -> GEV:
        if method == "lmoments":
            return cls._of(by_lmoments(record.values), record, frame)
        top = record.plain if method == "ml" else record.penalised
        fitted = cls._of(record.gev(top.phi), record, frame)
        errors = record.standard_errors(top)[: len(top.phi)]
        if not LEAST_SHAPE + _NEAR_A_BOUND < fitted.shape < MOST_SHAPE - _NEAR_A_BOUND:
            errors[:] = np.nan
        named = dict(zip(("loc", "scale", "shape", "trend"), errors.tolist(), strict=False))
        height = float(record.likelihood.log(top.phi[None])[0])
        return replace(fitted, standard_errors=named, log_likelihood=height)

    @classmethod
    def _of(cls, gev: Parameters, record: Estimates, frame: Frame) -> GEV:
        """From the distribution of maxima, or of negated minima."""
        (loc, scale, shape, slope), (year, minima, dated) = map(float, gev), frame
        lowest, highest = record.values.lowest, record.values.highest
        if minima:
            loc, slope, lowest, highest = -loc, 0 - slope, 0 - highest, 0 - lowest
        ends: dict[str, Any] = {"lowest": lowest + 0, "highest": highest + 0, "dated": dated}
        return cls(loc, scale, shape, slope, year, minima, **ends, _record=(record, year or 0.0))

    def at(self, year: float) -> GEV:
        """The distribution in another year.

        Parameters
        ----------
        year : float
            On the record's own scale of time.

        Returns
        -------
        GEV
            Without a trend, the same distribution.
        """
        year = number("year", year, -np.inf)
        if self.year is None:
            return self
        if not self.dated:
            raise without_years(f"{year:g}")
        errors = {name: x for name, x in self.standard_errors.items() if name != "loc"}
        loc = self.loc + self.trend * (year - self.year)
        return replace(self, loc=loc, year=year, standard_errors=errors)

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: Sequence[float] | np.ndarray) -> Array: ...
    def cdf(self, x: ArrayLike) -> float | Array:
        """The distribution function.

        Parameters
        ----------
        x : float or array_like
            In the variable's unit.

        Returns
        -------
        float or ndarray
            The probability of a value up to `x`.
        """
        x = _numbers("x", x, -np.inf, np.inf)
        rate = self._parameters.rate(self._sign * x)
        between = -np.expm1(-rate) if self.minima else np.exp(-rate)
        return _plain(np.where(x < self.lowest, 0.0, np.where(x < self.highest, between, 1.0)))

    @overload
    def ppf(self, u: float) -> float: ...
    @overload
    def ppf(self, u: Sequence[float] | np.ndarray) -> Array: ...
    def ppf(self, u: ArrayLike) -> float | Array:
        """The inverse of `cdf`.

        Parameters
        ----------
        u : float or array_like
            From 0 to 1, which give the ends of the range.

        Returns
        -------
        float or ndarray
            In the variable's unit.
        """
        u = _numbers("u", u, 0, 1)
        with np.errstate(divide="ignore"):
            return _plain(self._level(0 - (np.log1p(-u) if self.minima else np.log(u))))

    @overload
    def return_level(self, period: float) -> float: ...
    @overload
    def return_level(self, period: Sequence[float] | np.ndarray) -> Array: ...
    def return_level(self, period: ArrayLike) -> float | Array:
        """The level that is passed once in so many blocks, on average.

        Parameters
        ----------
        period : float or array_like
            In blocks: 100 gives the 100-year level of annual maxima.

        Returns
        -------
        float or ndarray
            In the variable's unit.

        See Also
        --------
        return_interval : The same with its credible interval.

        Notes
        -----
        The T-block level is the quantile :math:`F^{-1}(1 - 1/T)`.
        """
        return _plain(self._level(_rates_of(period)))

    def return_interval(self, period: float, level: float = 0.95) -> Interval:
        """The `return_level` of a fitted distribution, with its credible interval.

        That is Bayesian: the central part of the level's posterior distribution, under a vague
        prior. It is the same for every method of fitting, but is widened to hold the estimate.

        Parameters
        ----------
        period : float
            In blocks.
        level : float
            The posterior probability of the interval.

        Returns
        -------
        Interval

        Raises
        ------
        InputError
            If the distribution was not fitted, and so holds no record.

        Notes
        -----
        The prior is flat in the location, the trend and the logarithm of the scale. That of the
        shape is Student's t with 4 degrees of freedom, centre 0.1 and scale 0.5. The posterior is
        integrated by importance sampling at fixed points, so nothing is random.
        """
        rate = float(_rates_of(number("period", period, 1)))
        record, time = self._fitted()
        levels = self._level_of(record.posterior.gevs, rate, time)
        lower, upper = record.posterior.limits(levels, number("level", level, 0, 1))
        estimate = float(self._level(rate))
        return Interval(estimate, min(lower, estimate), max(upper, estimate))

    @overload
    def return_period(self, level: float) -> float: ...
    @overload
    def return_period(self, level: Sequence[float] | np.ndarray) -> Array: ...
    def return_period(self, level: ArrayLike) -> float | Array:
        """The inverse of `return_level`.

        Parameters
        ----------
        level : float or array_like
            In the variable's unit.

        Returns
        -------
        float or ndarray
            The mean number of blocks between two that pass it.
        """
        return _plain(1 / -np.expm1(-self._checked_rate(level, "The level")))

    def sample(self, n: int, rng: Seed = None) -> Array:
        """Independent draws.

        Parameters
        ----------
        n : int
            Their number.
        rng : int or numpy.random.Generator, optional
            The same seed gives the same draws.

        Returns
        -------
        ndarray of shape (n,)
        """
        return self._level(generator(rng).standard_exponential(integer("n", n, 1, MOST_VALUES)))

    def to_scipy(self) -> rv_frozen:
        """The same in scipy.stats, whose parameter c is minus the shape. It has no point mass.

        Returns
        -------
        a frozen distribution
        """
        from scipy.stats import genextreme

        from evsim.margins.mirrored import genextreme_of_minima

        family = genextreme_of_minima if self.minima else genextreme
        return family(-self.shape, loc=self.loc, scale=self.scale)

    def __repr__(self) -> str:
        words = f"loc={self.loc:.6g}, scale={self.scale:.6g}, shape={self.shape:.4g}"
        if self.year is not None:
            words += f", trend={self.trend:.4g}, year={self.year:g}"
        if self.minima:
            words += ", minima=True"
        words += "".join(f", {name}={value}" for name, value in self._optional().items())
        return f"GEV({words})"

    def _optional(self) -> dict[str, Any]:
        return {k: getattr(self, k) for k, usual in OPTIONAL.items() if getattr(self, k) != usual}

    @property
    def _sign(self) -> int:
        return -1 if self.minima else 1

    @property
    def _parameters(self) -> Parameters:
        """Of the maxima, or of the negated minima."""
        return Parameters(self._sign * self.loc, self.scale, self.shape)

    def _rate(self, x: Array | float) -> Array:
        """-log of the probability that a block does not pass `x`."""
        return self._rate_of(self._parameters, x)

    def _level(self, rate: Array | float) -> Array:
        return self._level_of(self._parameters, rate)

    def _rate_of(self, gevs: Parameters, x: Array | float, time: float = 0.0) -> Array:
        """The same under other parameters, with the same point masses."""
        near, far = sorted([self._sign * self.lowest, self._sign * self.highest])
        x = self._sign * x
        return np.where(x < near, np.inf, np.where(x < far, gevs.rate(x, time), 0.0))

    def _level_of(self, gevs: Parameters, rate: Array | float, time: float = 0.0) -> Array:
        return np.clip(self._sign * gevs.level(rate, time), self.lowest, self.highest)

    def _on_boundary(self) -> list[BoundaryWarning]:
        if not np.isnan(self.standard_errors.get("shape", 0)):
            return []
        warning = BoundaryWarning(
            f"The likelihood rises to the end of the shapes, {self.shape:.0f}, where standard "
            "errors are NaN. The record is short, or has a point mass at one end. Use the default "
            "method."
        )
        return [warning]

    def _checked_rate(self, level: ArrayLike, what: str) -> Array:
        """Refuses a level that is never passed, or always."""
        level = _numbers(what, level, -np.inf, np.inf)
        rate, (low, high) = self._rate(level), self.ppf([0, 1])
        for outside in level[(level < low) | (level > high) | (rate < 1e-300)][:1]:
            probability = "0" if self._rate(outside) < 1 else "1"
            raise InputError(
                f"{what} = {outside:g} is outside what its distribution can give, from {low:.4g} "
                f"to {high:.4g}, so the probability of passing it is {probability}. Check its "
                f"unit, or give a level nearer to {self.loc:.4g}."
            )
        return rate

    def _rate_limits(self, x: float, level: float) -> tuple[float, float]:
        record, time = self._fitted()
        return record.posterior.limits(self._rate_of(record.posterior.gevs, x, time), level)

    def _fitted(self) -> tuple[Estimates, float]:
        """The record, and the distribution's year in its times."""
        if self._record is None:
            raise InputError(
                "This distribution holds no record, so it has no interval. Take a fitted one."
            )
        return self._record[0], (self.year or 0.0) - self._record[1]


def _censoring(below: float | None, above: float | None, sign: int) -> list[float | None]:
    """The two limits, for values times the `sign`."""
    limits = [
        None if x is None else sign * number(name, x, -np.inf, ends="[]")
        for name, x in (("censored_below", below), ("censored_above", above))
    ]
    low, high = limits[::sign]
    if low is not None and high is not None and low >= high:
        raise InputError(
            f"censored_below = {below} is not below censored_above = {above}. Swap them."
        )
    return [low, high]


def _rates_of(period: ArrayLike) -> Array:
    periods = floats("period", period)
    for wrong in periods[~((periods > 1) & np.isfinite(periods))][:1]:
        raise InputError(f"period = {wrong:g} is no return period. Give more than 1 block.")
    return rate_of_period(periods)


def _numbers(name: str, value: ArrayLike, low: float, high: float) -> Array:
    array = floats(name, value)
    for wrong in array[~((array >= low) & (array <= high))][:1]:
        raise InputError(f"{name} holds {wrong:g}. Give numbers from {low:g} to {high:g}.")
    return array


def _plain(array: Array) -> Any:
    """A float for a number."""
    return float(array) if np.ndim(array) == 0 else array
