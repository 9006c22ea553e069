"""Rebuilding one replication of a stored study."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from evsim._utils.checks import Array, choice, integer
from evsim._utils.parallel import one_blas_thread
from evsim.errors import InputError
from evsim.estimators.registry import Estimator
from evsim.simplex.points import CanSample
from evsim.study.code.guard import Guard, is_fatal
from evsim.study.design.cell import Drawn
from evsim.study.design.method import Method
from evsim.study.design.record import METHOD, CellRecord, Design
from evsim.study.design.scenario import Scenario
from evsim.study.r.session import sessions
from evsim.study.replaying.rebuilding import CHANGED, Rebuilder
from evsim.study.results.results import load_results
from evsim.study.results.tracks import Track
from evsim.study.run.task import Task
from evsim.study.steps.estimators import TrueA
from evsim.study.steps.jobs import BaseMethod, series_label
from evsim.study.steps.losses import LOSS, STORED
from evsim.study.steps.mechanisms import NO_DATA
from evsim.study.store.segment import SECONDS


@dataclass(frozen=True)
class Replay:
    """One replication, computed again."""

    #: The data, as the estimators and the methods got them.
    sample: Any
    #: The points of the integration rule, then the centre of the simplex. Methods need none.
    w: Array
    #: A at those points. In a study of methods, what their results were held against.
    truth: Any
    #: By estimator, the estimates at `w`; NaN where it failed.
    estimates: dict[str, Array]
    #: By estimator, the integrated squared error now, and the one in the store.
    ise: dict[str, float]
    stored_ise: dict[str, float]
    #: Why an estimator or a method failed, or could not be run again.
    errors: dict[str, str]
    #: The outcomes, and the further losses and scores as "method: score": now, and in the store.
    scores: dict[str, float] = field(default_factory=dict)
    stored_scores: dict[str, float] = field(default_factory=dict)
    #: By method, whatever it returned.
    results: dict[str, Any] = field(default_factory=dict)

    @property
    def data(self) -> Any:
        """The same as `sample`."""
        return self.sample


def replay(
    folder: str | PathLike[str],
    cell: str | None,
    rep: int,
    *,
    estimators: Iterable[Estimator | Callable[..., object]] = (),
    models: Iterable[CanSample | Scenario | Callable[..., object]] = (),
    losses: Iterable[Callable[..., object]] = (),
    outcomes: Iterable[Callable[..., object]] = (),
    methods: Iterable[Method | Callable[..., object]] = (),
    scores: Iterable[Callable[..., object]] = (),
    estimand: Callable[[Any], Any] | None = None,
) -> Replay:
    """Rebuild the data, the truth and the results of one replication of the study in `folder`.

    Parameters
    ----------
    folder : path
        The study's `output`.
    cell : str or None
        The `cell` column of the summary; None if the study has one cell.
    rep : int
        The replication, counted from 0.
    estimators, models, losses, outcomes, methods, scores, estimand
        Your own code that the study used: a store holds none. `models` takes classes and scenarios,
        and `methods` also the `Path` of an R file.

    Returns
    -------
    Replay
        It holds the replication's `data` and `truth`, the estimators' `estimates` at the points
        `w`, the methods' `results`, and any `errors`.

    Examples
    --------
    >>> import evsim
    >>> _ = evsim.Study(evsim.Logistic(0.5, 2), 50, "cfg", reps=10).run("mine")
    >>> evsim.replay("mine", None, rep=3).data.shape
    (50, 2)
    """
    results = load_results(folder)
    record = _record(results.design, cell)
    rep = integer("rep", rep, 0, record.reps - 1)
    own: dict[str, Any] = {"models": models, "estimators": estimators, "losses": losses}
    own |= {"outcomes": outcomes, "methods": methods, "scores": scores, "estimand": [estimand]}
    rebuilt = Rebuilder(results.design, record, {kind: list(each) for kind, each in own.items()})
    jobs, tracks = list(rebuilt.jobs()), results.measures.reader.tracks(record)
    fatal = _fatal(tracks, rep, rebuilt.errors)
    task = Task(rebuilt.cell, tuple(job for job in jobs if job.label not in fatal), rep, rep + 1)
    seen: dict[BaseMethod | None, Any] = {}
    with one_blas_thread, sessions():
        segments = task.run(Guard(), seen.__setitem__)
        drawn: Drawn = seen.pop(None)
        if not drawn.reps:
            raise InputError(f"Replication {rep} has no usable sample. {drawn.failures[rep]}")
        returned = {m.record.label: x for m, x in seen.items() if m and m.record.view == METHOD}
        w, truth = np.empty((0, 0)), next((x.truth for x in returned.values()), drawn.truth)
        if results.design.shows_lattice:
            w = rebuilt.cell.rule.with_centre
            truth = TrueA(rebuilt.cell, Guard()).at(w)[0].copy()
    now, stored, errors = _Labelled(), _Labelled(), rebuilt.errors | fatal
    for job, segment in zip(task.jobs, segments, strict=True):
        now.add(job.label, dict(zip(segment.names or STORED, segment.losses[0], strict=False)))
        if rep in segment.failures:
            errors[job.label] = segment.failures[rep]
    for track in tracks:
        values = {name: each[rep] for name, each in track.series.values.items()}
        stored.add(series_label(track.method, track.score), values)
    return Replay(
        sample=drawn.data[0],
        w=w.copy(),
        truth=truth,
        estimates={m.record.label: x.values[0] for m, x in seen.items() if m and m.is_batched},
        ise=now.ise,
        stored_ise=stored.ise,
        errors=errors,
        scores=now.others,
        stored_scores=stored.others,
        results={label: result.value for label, result in returned.items()},
    )


@dataclass
class _Labelled:
    """Those of one replication, under the names that a `Replay` gives them."""

    ise: dict[str, float] = field(default_factory=dict)
    others: dict[str, float] = field(default_factory=dict)

    def add(self, label: str, columns: dict[str, float]) -> None:
        """The others are such as "mine: score.key" and "mine.lower"."""
        if tuple(columns)[: len(STORED)] == STORED:
            self.ise[label] = float(columns["ise"])
            return
        for name in (name for name in columns if name != SECONDS):
            parts = [] if list(columns) == [LOSS] else filter(None, name.split("\t"))
            self.others[".".join([label, *parts])] = float(columns[name])


def _fatal(tracks: list[Track], rep: int, errors: dict[str, str]) -> dict[str, str]:
    """By series, the stored crashes and timeouts. The same code would end this process too."""
    fatal = {}
    for track in tracks:
        why, names = track.series.failures.get(rep, ""), (track.method.label, track.score.name)
        if is_fatal(why) and CHANGED not in map(errors.get, (*names, track.cell.model)):
            if why.startswith(NO_DATA):
                raise InputError(f"Replication {rep} has no usable sample. {why}")
            fatal[series_label(track.method, track.score)] = f"Not run again. {why}"
    return fatal


def _record(design: Design, cell: str | None) -> CellRecord:
    records = {record.name: record for record in design.cells}
    if cell is None and len(records) > 1:
        raise InputError(
            f"The study has {len(records)} cells. Name one from the column `cell` of its CSV "
            f"files, such as {design.cells[0].name}."
        )
    return records[choice("cell", cell, records)] if cell else design.cells[0]
