"""The losses of estimates against the true A. Every replication stores all of them."""

from typing import NamedTuple

import numpy as np

from evsim.checks import Array
from evsim.compiled import kernel

#: Errors are summed as multiples of this, so that the sum is exact and the same in any order.
_QUANTUM = 2.0**-32


class Loss(NamedTuple):
    """How a loss is shown."""

    column: str  # of its mean in the summary
    title: str


LOSSES = {
    "ise": Loss("mise", "MISE"),
    "iae": Loss("miae", "Mean integrated absolute error"),
    "sup": Loss("sup_error", "Mean largest error"),
    "coefficient": Loss("coefficient_error", "Mean absolute error of the extremal coefficient"),
}


def score(values: Array, truth: Array, weight: float, dim: int, error_sum: Array) -> Array:
    """The losses of each row of `values`, in the order of `LOSSES`; NaN if it is not finite.

    `values` and `truth` hold A at the rule's points and then at the centre of the simplex. The
    errors of the finite rows are added to `error_sum`, from which the bias follows.
    """
    losses, error = np.full((len(values), len(LOSSES)), np.nan), np.empty_like(error_sum)
    _score(np.ascontiguousarray(values), truth, error, error.view(np.int64), losses, error_sum)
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
