"""One replication's data and truth, as methods, scores and outcomes get them."""

import copy
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from evsim.errors import InputError
from evsim.simplex.points import DependenceFunction
from evsim.study.design.cell import Cell
from evsim.study.design.observation import Observation
from evsim.study.own_code.guard import CallFailed, Guard, TimedOut


class Sample(NamedTuple):
    """The data are as they are observed. An ordinary model is its own truth."""

    rep: int
    data: Any
    truth: object

    def own_data(self, observation: Observation) -> object:
        """For one function, which may change them."""
        if observation.incomplete != "drop":
            return copied(self.data)
        gaps = np.isnan(np.asarray(self.data, dtype=float))
        return self.data[~gaps.reshape(len(gaps), -1).any(axis=1)]


def copied(thing: object) -> object:
    """What one function does to its arguments must not reach the next."""
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return thing.copy()
    if not isinstance(thing, DependenceFunction | float):
        with suppress(Exception):  # it holds a lock or a handle, and is shared
            return copy.deepcopy(thing)
    return thing


def draw_scenario(cell: Cell, rep: int, guard: Guard) -> Sample:
    """Raises `TimedOut` if the scenario takes too long. Any other fault of it stops the study."""
    scenario = cell.subject.model
    try:
        data, truth = guard.call(
            scenario.name, rep, lambda: scenario.draw(cell.n, cell.stream("sample", rep))
        )
    except TimedOut:
        raise
    except CallFailed as error:
        raise InputError(
            f"The scenario {scenario.name} raised {error} in replication {rep}, at n = {cell.n}. "
            "Correct it: a study cannot leave out data that it failed to draw."
        ) from error.__cause__
    if data is None:
        raise InputError(
            f"The scenario {scenario.name} returned no data. Return them, or "
            "evsim.Draw(data, truth)."
        )
    if cell.observation.acts_on_data:
        data = cell.observation.of_any_margins(scenario.name, data, cell.stream("missing", rep))
    return Sample(rep, data, truth)
