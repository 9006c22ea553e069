"""Limited-memory BFGS with backtracking, compiled together with the loss.

scipy's L-BFGS-B spends longer on each step than a whole evaluation of a small problem takes, and
holds the interpreter's lock, which a study's threads need free.
"""

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.compiled import helper, kernel
from evsim.projection.mixture.loss import Problem, Scratch, loss_and_gradient

_MEMORY = 8
#: The descent has converged when so many evaluations gain less than the tolerance.
_WINDOW = 10


def descend(
    problem: Problem, x: Array, dim: int, steps: int, tolerance: float
) -> tuple[Array, float]:
    """Move `x` downhill for at most `steps` evaluations, until `_WINDOW` of them gain `tolerance`.

    Returns l at the problem's points, and what the last of those windows gained.
    """
    work = Scratch.of(problem, dim, (len(x) - 1) // dim - 1)
    vectors, history = np.zeros((4, len(x))), np.zeros((2, _MEMORY, len(x)))
    gain = _descend(
        problem, work, x, vectors, history, np.zeros((2, _MEMORY)), np.zeros(steps), tolerance
    )
    return work.fitted, gain


@helper
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@helper
def _add(a: Array, factor: float, b: Array) -> None:
    for i in range(len(a)):
        a[i] += factor * b[i]


@helper
def _direction(gradient: Array, history: Array, numbers: Array, count: int, out: Array) -> None:
    """Nocedal's two loops. `history` holds the last moves, and the changes of the gradient."""
    moves, changes, curvature, shares = history[0], history[1], numbers[0], numbers[1]
    oldest, last = max(0, count - _MEMORY), (count - 1) % _MEMORY
    for i in range(len(out)):
        out[i] = -gradient[i]
    for age in range(count - 1, oldest - 1, -1):
        slot = age % _MEMORY
        shares[slot] = _dot(moves[slot], out) / curvature[slot]
        _add(out, -shares[slot], changes[slot])
    first_step = 0.1 / np.sqrt(_dot(gradient, gradient) + 1e-300)
    scale = curvature[last] / _dot(changes[last], changes[last]) if count else first_step
    for i in range(len(out)):
        out[i] *= scale
    for age in range(oldest, count):
        slot = age % _MEMORY
        _add(out, shares[slot] - _dot(changes[slot], out) / curvature[slot], moves[slot])


@kernel
def _descend(
    problem: Problem,
    work: Scratch,
    x: Array,
    vectors: Array,
    history: Array,
    numbers: Array,
    losses: Array,
    tolerance: float,
) -> float:
    gradient, direction, trial, trial_gradient = vectors[0], vectors[1], vectors[2], vectors[3]
    loss, length, descent, count, gain = np.inf, 0.0, 0.0, 0, np.inf
    for step in range(len(losses) + 1):
        is_last = step == len(losses) or gain <= tolerance
        for i in range(len(x)):
            trial[i] = x[i] + (0.0 if is_last else length * direction[i])
        trial_loss = loss_and_gradient(problem, work, trial, trial_gradient)
        if is_last:  # that evaluation leaves the fitted values of x in `work`
            break
        if trial_loss <= loss + 1e-4 * length * descent:
            curvature = length * (_dot(direction, trial_gradient) - descent)
            if curvature > 1e-10 * abs(length * descent):
                slot, count = count % _MEMORY, count + 1
                numbers[0, slot] = curvature
                for i in range(len(x)):
                    history[0, slot, i] = length * direction[i]
                    history[1, slot, i] = trial_gradient[i] - gradient[i]
            for i in range(len(x)):
                x[i], gradient[i] = trial[i], trial_gradient[i]
            _direction(gradient, history, numbers, count, direction)
            loss, length, descent = trial_loss, 1.0, _dot(direction, gradient)
        else:
            length *= 0.3
        losses[step] = loss
        if step >= _WINDOW:
            gain = losses[step - _WINDOW] - loss
    return gain
