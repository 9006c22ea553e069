"""E max_j z_j W_j for independent W_j of mean 1, in time linear in the number of variables.

It is the largest z_j plus the integral of F_top(t) (1 - prod of the other F_j(t)) over t > 0, where
F_j is the law of z_j W_j. In log t that integrand is smooth and vanishes at both ends, so the
trapezoidal rule converges geometrically.
"""

from collections.abc import Callable

import numpy as np

from evsim.checks import Array

#: Up to so many variables, a family's own integrals are as quick.
FEW = 8
_MOST_NODES = 1500


def nodes(low: float, high: float, sharpness: float) -> Array | None:
    """For laws that matter for log W from `low` to `high`, and change over 1 / `sharpness`.

    None if too many would be needed, or if the tail is so long that rounding would show in it.
    """
    step = 0.3 / max(1.0, sharpness)
    return (
        np.arange(low, high + step, step) if high - low < _MOST_NODES * step and high < 14 else None
    )


def expected_maximum(law: Callable[[Array, np.ndarray], Array], z: Array, logs: Array) -> Array:
    """For each row of `z`. `law(log x, j)` is P(W_j <= x), and `logs` come from `nodes`."""
    top, total = z.max(axis=1), np.zeros(len(z))
    is_other = (z > 0) & (np.arange(z.shape[1]) != z.argmax(axis=1)[:, None])
    rows, columns = np.nonzero(is_other)
    shifts = np.log(top[rows] / z[is_other])
    used, starts = np.unique(rows, return_index=True)
    largest = z.argmax(axis=1)[used]
    for s in logs if len(used) else ():
        others = np.multiply.reduceat(law(s + shifts, columns), starts)
        total[used] += np.exp(s) * law(np.full(len(used), s), largest) * (1 - others)
    return top * (1 + total * (logs[1] - logs[0]))
