"""Exact draws of a max-linear model from its few largest events, however many atoms it has.

A draw is the maximum of a Poisson stream of events. Each is of a random kind, and the i-th has the
size total / (E_1 + ... + E_i), with exponential E. Sizes fall, so a draw is complete once the next
event is smaller than all of its values (Schlather 2002; Oesting, Schlather and Zhou 2018).
"""

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.compiled import kernel

#: Random numbers are drawn for at most so many events at a time.
_EVENTS = 2**16


def largest_events(loadings: Array, n: int, rng: np.random.Generator) -> Array:
    """`n` draws with unit Fréchet margins. `loadings` has a row for each kind of event."""
    tops = loadings.max(axis=1)
    loadings, tops = loadings[tops > 0], tops[tops > 0]
    total, shapes = tops.sum(), np.array(loadings / tops[:, None], order="C")
    draws, row, time = np.zeros((n, loadings.shape[1])), 0, 0.0
    while row < n:
        count = min(_EVENTS, int(4 * total * (n - row)))
        kinds = np.repeat(np.arange(len(tops)), rng.multinomial(count, tops / total))
        rng.shuffle(kinds)  # the same distribution as `choice`, in a third of its time
        row, time = _take_in(
            shapes, kinds, rng.standard_exponential(count) / total, row, time, draws
        )
    return draws


@kernel
def _take_in(
    shapes: Array, kinds: np.ndarray, waits: Array, row: int, time: float, draws: Array
) -> tuple[int, float]:
    """Go on from this `row` and `time`, until the events or the rows run out."""
    for event in range(len(kinds)):
        time += waits[event]
        size, lowest = 1 / time, np.inf
        for j in range(draws.shape[1]):
            draws[row, j] = max(draws[row, j], size * shapes[kinds[event], j])
            lowest = min(lowest, draws[row, j])
        if size <= lowest:
            row, time = row + 1, 0.0
            if row == len(draws):
                break
    return row, time
