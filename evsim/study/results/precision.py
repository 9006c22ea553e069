"""How precise a Monte Carlo mean is, also when its replications show no spread."""

from math import inf

#: A mean and an error below this are rounding, whose relative error means nothing.
NEGLIGIBLE = 1e-14
_CONFIDENCE = 0.95


def has_no_spread(mean: float | None, error: float | None) -> bool:
    """Whether two or more replications all gave one value."""
    return mean is not None and error is not None and error <= NEGLIGIBLE * abs(mean)


def unseen_probability(reps: int) -> float:
    """The upper 95% limit for the probability of an event that did not happen in so many."""
    return 1 - (1 - _CONFIDENCE) ** (1 / reps)


def relative_error(mean: float | None, error: float | None, reps: int) -> float:
    """The standard error of a mean of `reps` values over its size, as `target_se` judges it.

    Values that are all the same may hide a rare other one, which is taken to differ by as much as
    their own size. So zeros alone are never precise. A series without values has no error to lower.
    """
    if mean is None:
        return 0.0
    if error is None:
        return inf
    if has_no_spread(mean, error):
        return unseen_probability(reps) if mean else inf
    if max(abs(mean), error) <= NEGLIGIBLE:
        return 0.0
    return error / abs(mean) if mean else inf
