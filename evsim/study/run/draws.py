"""The samples of some replications: drawn, observed, and ready for the estimators."""

import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import cached_property, partial

import numpy as np

from evsim.checks import Array
from evsim.errors import InputError
from evsim.estimators.batch import Batch, Evaluator, Pilots, built_in
from evsim.estimators.data import varies
from evsim.estimators.ranks import uniform_ranks
from evsim.estimators.registry import BuiltIn, Estimator, Procedure
from evsim.estimators.ties import Ties
from evsim.study.design.cell import Cell
from evsim.study.own_code.guard import CallFailed, Guard, TimedOut
from evsim.study.run.samples import Sample

_CONSTANT = "A column has no two different values in this sample."
#: A user's model may remember its last draw, so threads take turns to draw and to use that.
TURNS = threading.RLock()


class Draws:
    """Replications of one batch of a cell.

    `visit` gets the samples of each call of the model, before the next call.

    Attributes
    ----------
    reps : list of int
        Those that have a sample. `failures` says why the others have none.
    x : ndarray of shape (len(reps), rows, dim)
        What the estimators get.
    """

    def __init__(
        self,
        cell: Cell,
        reps: Sequence[int],
        guard: Guard,
        visit: Callable[[list[Sample]], None] | None = None,
    ) -> None:
        self.cell, self.guard, self.failures = cell, guard, dict[int, str]()
        self.number, self.reps, parts = reps[0] // cell.batch_size, list[int](), []
        for group in [list(reps)] if cell.subject.bulk else [[rep] for rep in reps]:
            with nullcontext() if cell.subject.bulk else TURNS:
                if (drawn := self._draw(group)) is not None:
                    usable, x = self._observe(group, drawn)
                    if visit:
                        visit(self._samples(usable, x))
                    self.reps += usable
                    parts.append(x)
        self.x = parts[0] if len(parts) == 1 else np.concatenate(parts or [np.empty(0)])

    def pilots(self, method: Procedure) -> Pilots:
        """The estimates of one pilot from all samples."""
        pilot, failures = method.pilot_at(self.cell.n), dict[int, str]()
        if isinstance(pilot, BuiltIn):
            evaluator = built_in(pilot)
        else:
            evaluator = self._own(pilot, Procedure(pilot, "", method.setting).label, failures)
        incomplete = self.cell.observation.incomplete
        if method.has("family") or (method.has("takes_gaps") and incomplete == "drop"):
            incomplete = ""
        pilots = Pilots(
            self._batch, evaluator, incomplete, pilot if isinstance(pilot, BuiltIn) else None
        )
        pilots.failures = failures
        return pilots

    @property
    def samples(self) -> list[Sample]:
        """As methods and outcomes get them."""
        return self._samples(self.reps, self.x)

    def _samples(self, reps: list[int], x: Array) -> list[Sample]:
        return [Sample(rep, x[row], self.cell.subject.model) for row, rep in enumerate(reps)]

    def _places(self, reps: list[int]) -> list[int]:
        return [rep % self.cell.batch_size for rep in reps]

    @cached_property
    def _batch(self) -> Batch:
        cell, ties, untied = self.cell, self.cell.observation.ties, None
        if ties == "random":
            streams = (cell.stream("ties", rep) for rep in self.reps)
            untied = np.array([uniform_ranks(x, ties, next(streams)) for x in self.x])
        places = tuple(self._places(self.reps))
        return Batch(self.x, Ties(ties).ranking, untied, places=places, whole=cell.batch_size)

    @cached_property
    def _chances(self) -> Array:
        """Uniform draws for the whole batch, which decide its gaps."""
        cell = self.cell
        shape = (cell.batch_size, cell.n, cell.subject.dim)
        return cell.stream("missing", self.number).random(shape)

    def _draw(self, reps: list[int]) -> Array | None:
        cell = self.cell
        if not cell.subject.bulk:
            x = self._sample(cell.n, "sample", reps[0], reps)
            return None if x is None else x[None]
        if (x := self._sample(cell.batch_size * cell.n, "samples", self.number, reps)) is None:
            return None
        whole = x.reshape(-1, cell.n, cell.subject.dim)
        return whole if len(reps) == cell.batch_size else whole[self._places(reps)]

    def _observe(self, reps: list[int], drawn: Array) -> tuple[list[int], Array]:
        """The replications whose samples are usable as they are observed, and those samples."""
        observation = self.cell.observation
        if not observation.changes:
            return reps, drawn
        chances = self._chances[self._places(reps)] if observation.missing else None
        x = observation.maxima(observation.series(drawn, chances))
        usable = varies(x).all(axis=1)
        if usable.all():
            return reps, x
        self.failures |= dict.fromkeys(np.array(reps)[~usable].tolist(), _CONSTANT)
        return np.array(reps)[usable].tolist(), x[usable]

    def _sample(self, n: int, purpose: str, number: int, reps: list[int]) -> Array | None:
        """None if a user's model took too long."""
        subject = self.cell.subject

        def draw() -> Array:
            return subject.draw(n, self.cell.stream(purpose, number))

        if not subject.code:
            return draw()
        try:
            return self.guard.call(f"{subject.name}.sample", number, draw)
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
                        values[i] = self.guard.call(name, rep, partial(call, batch.x[i], w, rep))
                    except CallFailed as error:
                        failures[row] = str(error)
            return values

        return evaluate
