"""What a worker does: draw and observe samples, apply every method, and score the results."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np

from evsim.study.code.guard import CallFailed, Guard
from evsim.study.design.cell import Cell, Drawn
from evsim.study.steps.jobs import BaseMethod, BaseScore, Job, Sample
from evsim.study.store.segment import Segment

#: A user's model may remember its last draw, so threads take turns to draw and to use that.
TURNS = threading.RLock()
#: Hears each draw, with None for a method, and each method's result.
Observer = Callable[[BaseMethod | None, Any], object]


@dataclass(frozen=True)
class Task:
    """Some jobs on the replications start, ..., stop - 1 of a cell."""

    cell: Cell
    jobs: tuple[Job, ...]
    start: int
    stop: int
    #: The replications to compute, if not all.
    only: tuple[int, ...] | None = None

    @property
    def reps(self) -> Sequence[int]:
        """The replications to compute."""
        return range(self.start, self.stop) if self.only is None else self.only

    def run(self, guard: Guard, observer: Observer | None = None) -> list[Segment]:
        """One segment for each job. A method runs once on a sample, whatever scores it has."""
        _keep_heap()
        guard.warnings.clear()
        cell, scored, shared = self.cell, defaultdict(list), dict[Any, Any]()
        segments = [job.score.blank(cell, self.start, self.stop) for job in self.jobs]
        for job, segment in zip(self.jobs, segments, strict=True):
            scored[job.method].append((job.score, segment))
        steps = [
            _Step(method, method.prepare(cell, guard, shared), scores, guard, observer)
            for method, scores in scored.items()
        ]
        singly = [step for step in steps if not step.method.is_batched]
        batched = [step for step in steps if step.method.is_batched]
        mechanism = cell.mechanism
        turn = nullcontext() if mechanism.bulk else TURNS
        for batch in self._batches():
            kept = []
            for reps in [batch] if mechanism.bulk else [[rep] for rep in batch]:
                with turn:
                    drawn = mechanism.draw(cell, reps, guard)
                    memo: dict[object, object] = {}
                    if guard.warnings:
                        _note_draws_warnings(guard, segments, reps)
                    if observer:
                        observer(None, drawn)
                    for row, rep in enumerate(drawn.reps if singly else ()):
                        for step in singly:
                            step.take(Sample(rep, drawn.data[row], drawn.truth, memo), [rep])
                for segment in segments if drawn.failures else ():
                    segment.failures |= drawn.failures
                if batched and drawn.reps:  # else one replication is in memory at a time
                    kept.append(drawn)
            if kept:
                whole = _joined(kept)
                for step in batched:
                    step.take(whole, whole.reps)
        return segments

    def _batches(self) -> Iterator[list[int]]:
        size = self.cell.batch_size
        return (list(reps) for _, reps in groupby(self.reps, key=lambda rep: rep // size))


@dataclass
class _Step:
    """One method, and where its scores go."""

    method: BaseMethod
    apply: Callable[[Any], Any]
    scores: list[tuple[BaseScore, Segment]]
    guard: Guard
    observer: Observer | None

    def take(self, data: Sample | Drawn, reps: Sequence[int]) -> None:
        try:
            result = self.apply(data)
        except CallFailed as error:
            for _, segment in self.scores:
                segment.failures |= dict.fromkeys(reps, str(error))
            return
        finally:
            if self.guard.warnings:
                _note_warnings(self.guard, [segment for _, segment in self.scores])
        if self.observer:
            self.observer(self.method, result)
        for score, segment in self.scores:
            score.keep(result, segment, self.guard)
            if self.guard.warnings:
                _note_warnings(self.guard, [segment])


def _note_warnings(guard: Guard, segments: Sequence[Segment]) -> None:
    for rep, message in sorted(guard.warnings):
        for segment in segments:
            segment.warn(message, [rep])
    guard.warnings.clear()


def _note_draws_warnings(guard: Guard, segments: Sequence[Segment], reps: Sequence[int]) -> None:
    """They are those of a whole batch, if that is drawn at once."""
    for message in sorted({message for _, message in guard.warnings}):
        for segment in segments:
            segment.warn(f"In drawing, {message}", reps)
    guard.warnings.clear()


def _joined(parts: list[Drawn]) -> Drawn:
    if len(parts) == 1:
        return parts[0]
    reps = [rep for part in parts for rep in part.reps]
    return Drawn(reps, np.concatenate([part.data for part in parts]), parts[0].truth)


@cache
def _keep_heap() -> None:
    """glibc hands a batch's arrays back to the system and faults them in again, which costs a
    tenth of a study's time. Freeing one large array raises the threshold at which it does so."""
    np.empty(3_000_000)
