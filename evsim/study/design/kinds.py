"""What a method may return besides a number, an `Interval` and a curve."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

#: A number, or a curve: a Series or a vector.
Values: TypeAlias = float | Iterable[float]


class Estimate(NamedTuple):
    """An estimate with its standard error.

    Its confidence interval is value ± q se. Here q is a quantile of the normal distribution, as in
    Wald's interval, or with `df` of Student's. The level is 0.95, or the method's option `level`.

    Parameters
    ----------
    value, se : float or curve
        The estimate, and the standard error that the method gives it. A missing `se` (NaN or None)
        costs only the measures that need it.
    df : float or curve, optional
        The degrees of freedom.

    See Also
    --------
    Interval : An estimate with any other confidence interval.

    References
    ----------
    - Morris, White and Crowther (2019). Using simulation studies to evaluate statistical methods.
      Statistics in Medicine 38, 2074-2102.

    Examples
    --------
    >>> import evsim
    >>> def normal(n, rng):
    ...     return evsim.Draw(rng.normal(size=n), truth=0)
    >>> def mean(x):
    ...     return evsim.Estimate(x.mean(), x.std(ddof=1) / len(x) ** 0.5, df=len(x) - 1)
    >>> rows = evsim.Study(normal, 25, methods=mean).run().performance()
    >>> rows.query("measure == 'model_se'").value.round(1).item()
    0.2
    """

    value: Values
    se: Values | None
    df: Values | None = None


class PValue(NamedTuple):
    """The result of a test, which rejects if p is at most the study's `significance`.

    Parameters
    ----------
    p : float or curve
        The p-value, from 0 to 1.

    Examples
    --------
    >>> import evsim
    >>> def uniform(n, rng):
    ...     return rng.random(n)
    >>> def exact(x):
    ...     return evsim.PValue(x.max() ** len(x))
    >>> rows = evsim.Study(uniform, 5, methods=exact, significance=[0.1, 0.5]).run().performance()
    >>> rows.value.round(1).tolist()
    [0.1, 0.5]
    """

    p: Values
