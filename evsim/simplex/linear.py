"""Weighted sums of a matrix's rows.

They skip weights of zero, and unlike BLAS they round a sum alike in any batch.
"""

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.compiled import kernel
from evsim.simplex.lanes import RUN, add_rows, aligned, padded


def linear(weights: Array, rows: Array) -> Array:
    """weights @ rows."""
    return padded_linear(weights, padded(rows, RUN), rows.shape[1])


def padded_linear(weights: Array, rows: Array, width: int) -> Array:
    """weights @ rows[:, :width], for aligned rows whose length is a multiple of `RUN`."""
    sums, total = np.empty((len(weights), width)), aligned((1, rows.shape[1]))[0]
    used, factors = np.empty(len(rows), dtype=np.int64), np.empty(len(rows))
    _sum_rows(np.array(weights, order="C"), rows, used, factors, total, sums)
    return sums


@kernel
def _sum_rows(
    weights: Array, rows: Array, used: np.ndarray, factors: Array, total: Array, sums: Array
) -> None:
    for b in range(len(weights)):
        count = 0
        for i in range(len(rows)):
            used[count], factors[count] = i, weights[b, i]
            count += weights[b, i] != 0
        for g in range(len(total)):
            total[g] = 0.0
        add_rows(total, len(total), rows, used, factors, count)
        for g in range(sums.shape[1]):
            sums[b, g] = total[g]
