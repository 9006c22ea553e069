"""Rebuilding one replication of a stored study."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from evsim.checks import Array, choice, integer
from evsim.errors import InputError
from evsim.estimators.registry import Estimator
from evsim.parallel import one_blas_thread
from evsim.simplex.points import CanSample
from evsim.study.design.methods import Method
from evsim.study.design.plan import jobs_of, method_jobs
from evsim.study.design.record import CellRecord, Design
from evsim.study.design.scenario import Scenario
from evsim.study.measures.results import Results, load_results
from evsim.study.own_code.guard import CallFailed, Guard
from evsim.study.replaying.rebuilding import (
    note_revisions,
    stored_cell,
    stored_estimand,
    stored_estimators,
    stored_methods,
    stored_scores,
)
from evsim.study.run.applying import Application
from evsim.study.run.draws import Draws
from evsim.study.run.samples import Sample, draw_scenario
from evsim.study.run.simulate import Task
from evsim.study.run.truth import Truth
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
        Your own code that the study used: a store holds none. `models` takes classes and scenarios.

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
    design, errors = results.design, dict[str, str]()
    record = _record(design, cell)
    rep = integer("rep", rep, 0, record.reps - 1)
    live = stored_cell(record, models, errors)
    outcome_records = design.outcomes if record.has_outcomes else {}
    jobs = jobs_of(
        list(stored_estimators(design, record, list(estimators), errors)),
        stored_scores("losses", design.computed_losses, list(losses), errors),
        stored_scores("outcomes", outcome_records, list(outcomes), errors),
    )
    note_revisions(record, live, jobs, errors)
    scores = list(scores)
    variants = list(stored_methods(design, record, list(methods), errors))
    scoring = stored_scores("scores", design.scores, scores, errors)
    target = stored_estimand(design, estimand, scores)
    if scoring or not design.scores:
        jobs += method_jobs(variants, scoring, target)
    task, guard = Task(live, jobs, design.solver, rep, rep + 1), Guard()
    with one_blas_thread:
        sample, estimates = _sample_and_estimates(task, guard)
        application, returned = Application(live, variants, target, guard), {}
        for method in variants:
            with suppress(CallFailed):  # the task gives the reason
                returned[method.label] = application.call(method, sample)[0]
        w, truth = np.empty((0, 0)), application.truth(sample)
        if design.shows_lattice:
            w = live.rule.with_centre
            truth = Truth(live.subject).at(w)[0].copy()
        now = {job.label: segment for job, segment in zip(jobs, task.run(guard), strict=True)}
    numbers: dict[str, float] = {}
    for job in jobs:
        segment = now[job.label]
        names = [""] * len(segment.names) if job.estimator else segment.names
        numbers |= _named(job.label, zip(names, segment.losses[0], strict=False))
    stored_ise, stored = _stored(results, record, rep)
    return Replay(
        sample=sample.data,
        w=w.copy(),
        truth=truth,
        estimates=estimates,
        ise={label: float(now[label].losses[0, 0]) for label in estimates},
        stored_ise=stored_ise,
        errors=errors | {name: why for name in now for why in now[name].failures.values()},
        scores=numbers,
        stored_scores=stored,
        results=returned,
    )


def _record(design: Design, cell: str | None) -> CellRecord:
    records = {record.name: record for record in design.cells}
    if cell is None and len(records) > 1:
        file = "performance.csv" if design.methods else "summary.csv"
        raise InputError(
            f"The study has {len(records)} cells. Name one from the column `cell` of {file}, "
            f"such as {design.cells[0].name}."
        )
    return records[choice("cell", cell, records)] if cell else design.cells[0]


def _sample_and_estimates(task: Task, guard: Guard) -> tuple[Sample, dict[str, Array]]:
    cell, rep = task.cell, task.start
    if cell.subject.is_scenario:
        return draw_scenario(cell, rep, guard), {}
    draws = Draws(cell, [rep], guard)
    if not draws.reps:
        raise InputError(f"Replication {rep} has no usable sample. {draws.failures[rep]}")
    estimates = {
        task.jobs[place].label: functions.at(cell.rule.with_centre)[0]
        for place, _, functions in task.estimates(draws)
        if not task.jobs[place].score
    }
    return draws.samples[0], estimates


def _named(label: str, columns: Iterable[tuple[str, float]]) -> dict[str, float]:
    """Such as "mine: score.key" and "mine.lower"."""
    return {
        ".".join([label, *filter(None, name.split("\t"))]): float(value)
        for name, value in columns
        if name != SECONDS
    }


def _stored(results: Results, cell: CellRecord, rep: int) -> tuple[dict[str, float], ...]:
    ((_, by_label),) = results.series(cell)
    scores = {
        f"{label}: {loss}": float(series.loss(loss)[rep])
        for label, series in by_label.items()
        for loss in results.design.computed_losses
    }
    named = results.outcome_series(cell)
    for (label, score), series in results.measures.reader.method_series(cell).items():
        named[f"{label}: {score}" if score else label] = series
    for label, series in named.items():
        scores |= _named(label, ((name, values[rep]) for name, values in series.values.items()))
    return {label: float(series.loss("ise")[rep]) for label, series in by_label.items()}, scores
