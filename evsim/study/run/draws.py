"""The samples of some replications: drawn, observed, and ready for the estimators."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from evsim.checks import Array
from evsim.errors import InputError
from evsim.estimators.batch import Batch, Evaluator, Pilots, built_in
from evsim.estimators.data import varies
from evsim.estimators.ranks import reranking, uniform_ranks
from evsim.estimators.registry import BuiltIn, Estimator, Method
from evsim.study.design.cell import Cell
from evsim.study.own_code.guard import CallFailed, Guard, TimedOut

_CONSTANT = "A column has no two different values in this sample."


class Draws:
    """Replications of one batch of a cell.

    Attributes
    ----------
    reps : list of int
        Those that have a sample. `failures` says why the others have none.
    x : ndarray of shape (len(reps), rows, dim)
        What the estimators get.
    """

    def __init__(self, cell: Cell, reps: Sequence[int], guard: Guard) -> None:
        self.cell, self.guard, self.failures = cell, guard, dict[int, str]()
        self.number, self.reps = reps[0] // cell.batch_size, list(reps)
        u, observation, chances = self._draw(), cell.observation, None
        if observation.missing:
            shape = (cell.batch_size, *u.shape[1:])
            chances = cell.stream("missing", self.number).random(shape)[self._places]
        self.x = observation.maxima(observation.series(u, chances)) if self.reps else u
        if observation.changes and not (usable := varies(self.x).all(axis=1)).all():
            self.failures |= dict.fromkeys(np.array(self.reps)[~usable].tolist(), _CONSTANT)
            self.reps, self.x = np.array(self.reps)[usable].tolist(), self.x[usable]

    def pilots(self, method: Method) -> Pilots:
        """The estimates of one pilot from all samples."""
        pilot, failures = method.pilot, dict[int, str]()
        if isinstance(pilot, BuiltIn):
            evaluator = built_in(pilot)
        else:
            evaluator = self._own(pilot, Method(pilot, "", method.setting).label, failures)
        incomplete = self.cell.observation.incomplete
        if method.has("family") or (method.has("takes_gaps") and incomplete == "drop"):
            incomplete = ""
        pilots = Pilots(
            self._batch, evaluator, incomplete, pilot if isinstance(pilot, BuiltIn) else None
        )
        pilots.failures = failures
        return pilots

    def data(self, row: int) -> Array:
        """A copy of one sample, as an outcome gets it."""
        x = self.x[row]
        drop = self.cell.observation.incomplete == "drop"
        return x[~np.isnan(x).any(axis=1)] if drop else x.copy()

    @property
    def _places(self) -> list[int]:
        return [rep % self.cell.batch_size for rep in self.reps]

    @cached_property
    def _batch(self) -> Batch:
        cell, ties, untied = self.cell, self.cell.observation.ties, None
        if ties == "random":
            streams = (cell.stream("ties", rep) for rep in self.reps)
            untied = np.array([uniform_ranks(x, ties, next(streams)) for x in self.x])
        kept = reranking(ties)
        return Batch(self.x, kept, untied, places=tuple(self._places), whole=cell.batch_size)

    def _draw(self) -> Array:
        cell, shape = self.cell, (-1, self.cell.n, self.cell.subject.dim)
        if cell.subject.bulk:
            whole = self._sample(cell.batch_size * cell.n, "samples", self.number, self.reps)
            self.reps = [] if whole is None else self.reps
            samples = np.empty(0) if whole is None else whole
            is_whole = len(self.reps) == cell.batch_size
            return samples.reshape(shape)[slice(None) if is_whole else self._places]
        each = {rep: self._sample(cell.n, "sample", rep, [rep]) for rep in self.reps}
        self.reps = [rep for rep, x in each.items() if x is not None]
        return np.array([each[rep] for rep in self.reps]).reshape(shape)

    def _sample(self, n: int, purpose: str, number: int, reps: list[int]) -> Array | None:
        """None if a user's model took too long."""
        subject = self.cell.subject

        def draw() -> Array:
            return subject.draw(n, self.cell.stream(purpose, number))

        if not subject.code:
            return draw()
        try:
            return self.guard.call(f"{subject.name}.sample", subject.model, number, draw)
        except TimedOut as error:
            self.failures |= dict.fromkeys(reps, str(error))
            return None
        except CallFailed as error:
            raise InputError(str(error.__cause__)) from error.__cause__

    def _own(self, estimator: Estimator, name: str, failures: dict[int, str]) -> Evaluator:
        def call(x: Array, w: Array, rep: int) -> Array:
            return estimator(x, w, self.cell.stream("estimator", rep))

        def evaluate(batch: Batch, rows: np.ndarray, w: Array) -> Array:
            values = np.full((len(rows), len(w)), np.nan)
            for i, row in enumerate(rows.tolist()):
                if row not in failures:
                    rep = self.reps[row]
                    try:
                        values[i] = self.guard.call(
                            name, estimator, rep, partial(call, batch.x[i], w, rep)
                        )
                    except CallFailed as error:
                        failures[row] = str(error)
            return values

        return evaluate
