"""Measures of the user's own. A store holds no code, so each run stores their values."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from math import isfinite, sqrt

import numpy as np

from evsim.errors import InputError
from evsim.study.code.guard import describe
from evsim.study.design.entries import FunctionEntry
from evsim.study.design.record import METHOD
from evsim.study.results.quantity import Measured, Quantity
from evsim.study.results.tracks import Reader
from evsim.study.steps.numbers import as_number, shown

_RESAMPLES, _LARGEST_RESAMPLE = 200, 2000


def own_measures(reader: Reader, measures: Sequence[FunctionEntry]) -> dict[str, dict[str, list]]:
    """By each track's `address`, and then by name.

    They are taken of the estimates that have a truth. In a cell without any, they are taken of all
    that methods and scores gave, and the truth is None.
    """
    own, lacking = [each for each in measures if each.is_own], set[str]()
    found: dict[str, dict[str, list]] = defaultdict(dict)
    for cell in reader.design.cells if own else ():
        tracks = [track for track in reader.tracks(cell) if track.view == METHOD]
        for track in [x for x in tracks if x.quantity.truth is not None] or tracks:
            for measure in own:
                measured = _measured(
                    measure, track.quantity, f"{track.method.label} in {cell.name}"
                )
                found[track.address][measure.name] = list(measured)
                if measured.used and measured.se is None:
                    lacking.add(measure.name)
    for name in sorted(lacking):
        logging.getLogger("evsim").warning(
            f"The measure {name} is not finite in some cells, or in resamples of their "
            "replications. Its value or its standard error is left empty there."
        )
    return dict(found)


def _measured(measure: FunctionEntry, quantity: Quantity, where: str) -> Measured:
    """The error is the bootstrap's. Of many replications it resamples m, and is scaled by
    sqrt(m / n), as in Bickel, Götze and van Zwet (1997)."""

    def at(reps: np.ndarray) -> float:
        truth = None if quantity.truth is None else quantity.truth[reps]
        try:
            value = measure.function(quantity.values[reps], truth, **measure.options)
        except Exception as error:
            raise InputError(
                f"The measure {measure.name} failed for {where}: {describe(error)}. Correct it and "
                "run again: the replications are kept."
            ) from error
        if isinstance(value, np.ndarray) and len(np.unique(value)) == 1:
            value = value.flat[0]  # as of `median(estimates) - truth`, with a constant truth
        if (number := as_number(value)) is None:
            raise InputError(
                f"The measure {measure.name} returned {shown(value)} for {where}. Return a number."
            )
        return number

    used = np.flatnonzero(~np.isnan(quantity.values))
    if not len(used) or not isfinite(value := at(used)):
        return Measured(None, None, len(used))
    size, rng = min(len(used), _LARGEST_RESAMPLE), np.random.default_rng(0)
    again = np.array([at(rng.choice(used, size)) for _ in range(_RESAMPLES)])
    if len(used) < 2 or not np.isfinite(again).all():
        return Measured(value, None, len(used))
    return Measured(value, float(again.std(ddof=1)) * sqrt(size / len(used)), len(used))
