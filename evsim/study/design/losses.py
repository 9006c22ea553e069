"""The built-in losses of estimates against the true A."""

from typing import NamedTuple

import numpy as np

from evsim.checks import Array
from evsim.compiled import kernel
from evsim.estimators.batch import Functions
from evsim.simplex.lattice import midpoints
from evsim.simplex.rules import Rule

#: Errors are summed as multiples of this, so that the sum is exact and the same in any order.
_QUANTUM = 2.0**-32


class Loss(NamedTuple):
    """How a loss is shown."""

    column: str  # of its mean in the summary
    title: str
    signed: bool = False


LOSSES = {
    "ise": Loss("mise", "MISE"),
    "iae": Loss("miae", "Mean integrated absolute error"),
    "sup": Loss("sup_error", "Mean largest error"),
    "coefficient": Loss("coefficient_error", "Mean absolute error of the extremal coefficient"),
    "mse": Loss("mse", "Mean squared error over the simplex"),
    "pairs": Loss("pairs", "Mean squared error of the pairs' coefficients"),
    "coefficient_mse": Loss("coefficient_mse", "Mean squared error of the extremal coefficient"),
    "coefficient_bias": Loss("coefficient_bias", "Bias of the extremal coefficient", signed=True),
}
#: Every replication stores these. `mse` and `coefficient_mse` follow from them.
STORED = ("ise", "iae", "sup", "coefficient")


def pairs(estimates: Functions, truth: Functions, rule: Rule) -> Array:
    """A pair's extremal coefficient is twice A at the midpoint of its edge."""
    w = midpoints(rule.points.shape[1])
    errors = np.ascontiguousarray(2 * (estimates.at(w) - truth.at(w)))
    return np.mean(errors**2, axis=1)


def coefficient_bias(estimates: Functions, truth: Functions, rule: Rule) -> Array:
    """The error of the overall coefficient, with its sign."""
    w = rule.with_centre
    return w.shape[1] * (estimates.at(w)[:, -1] - truth.at(w)[:, -1])


#: These are computed and stored only for a study that asks for them.
COMPUTED = {"pairs": pairs, "coefficient_bias": coefficient_bias}


def stored_losses(values: Array, truth: Array, weight: float, dim: int, error_sum: Array) -> Array:
    """The losses of each row of `values`, in the order of `STORED`; NaN if it is not finite.

    `values` and `truth` hold A at the rule's points and then at the centre of the simplex. The
    errors of the finite rows are added to `error_sum`, from which the bias follows.
    """
    losses, error = np.full((len(values), len(STORED)), np.nan), np.empty_like(error_sum)
    _score(
        np.ascontiguousarray(values), truth.copy(), error, error.view(np.int64), losses, error_sum
    )
    return losses * [weight, weight, 1, dim]


@kernel
def _score(
    values: Array, truth: Array, error: Array, bits: np.ndarray, losses: Array, error_sum: Array
) -> None:
    for b in range(len(values)):
        squares = absolutes = 0.0
        for g in range(len(error)):
            error[g] = abs(values[b, g] - truth[g])
            squares += error[g] ** 2
            absolutes += error[g]
        at_centre = abs(values[b, -1] - truth[-1])
        if not squares + at_centre < 1e100:
            continue
        # The bits of positive floats are ordered like integers, whose maximum vectorises.
        largest = 0
        for g in range(len(error)):
            largest = max(largest, bits[g])
            error_sum[g] += np.rint((values[b, g] - truth[g]) * (1 / _QUANTUM)) * _QUANTUM
        bits[0] = largest
        losses[b, 0], losses[b, 1] = squares, absolutes
        losses[b, 2], losses[b, 3] = max(error[0], at_centre), at_centre
