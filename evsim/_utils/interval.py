"""An estimate with its confidence interval."""

from typing import NamedTuple


class Interval(NamedTuple):
    """An estimate with its confidence interval.

    evsim's analyses return these. Those of a GEV distribution are Bayesian credible intervals. A
    study's method may return one too, and its coverage and width are then measured.

    Parameters
    ----------
    estimate, lower, upper : float
        The estimate, and the lower and upper limits of its interval.

    Examples
    --------
    >>> import evsim
    >>> estimate, lower, upper = evsim.Interval(1.5, 1.3, 1.8)
    >>> lower <= 1.4 <= upper
    True
    """

    estimate: float
    lower: float
    upper: float
