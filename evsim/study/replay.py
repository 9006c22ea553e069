"""Rebuilding one replication of a stored study."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from evsim.checks import Array, choice, integer
from evsim.errors import InputError
from evsim.estimators.registry import BuiltIn, Estimator, Method, find_methods, split_name
from evsim.models.registry import build_model
from evsim.simplex.rules import Integration
from evsim.study.design.cell import Cell
from evsim.study.design.observation import Observation
from evsim.study.design.plan import jobs_of, method_version
from evsim.study.design.record import FORMERLY_OWN, CellRecord, Design, is_own_version
from evsim.study.design.scores import Score, find_losses, find_outcomes
from evsim.study.design.subject import Subject
from evsim.study.own_code.guard import Guard
from evsim.study.own_code.plugins import model_name
from evsim.study.results import Results, load_results
from evsim.study.run.draws import Draws
from evsim.study.run.simulate import Task
from evsim.study.run.truth import Truth

_NOT_RUN = "Not run: pass its code, with --plugins or {}=."
_CHANGED = "Its code or options have changed since the study ran."


@dataclass(frozen=True)
class Replay:
    """One replication, computed again."""

    #: What the estimators got.
    sample: Array
    #: The points of the integration rule, then the centre of the simplex.
    w: Array
    truth: Array
    #: By estimator, the estimates at `w`; NaN where it failed.
    estimates: dict[str, Array]
    #: By estimator, the integrated squared error now, and the one in the store.
    ise: dict[str, float]
    stored_ise: dict[str, float]
    #: Why an estimator failed, or could not be run again.
    errors: dict[str, str]
    #: The outcomes, and the further losses as "estimator: loss": now, and in the store.
    scores: dict[str, float] = field(default_factory=dict)
    stored_scores: dict[str, float] = field(default_factory=dict)


def replay(
    folder: str | PathLike[str],
    cell: str | None,
    rep: int,
    *,
    estimators: Iterable[Any] = (),
    models: Iterable[type] = (),
    losses: Iterable[Callable[..., Any]] = (),
    outcomes: Iterable[Callable[..., Any]] = (),
) -> Replay:
    """Rebuild the sample and the estimates of one replication of the study in `folder`.

    Parameters
    ----------
    cell : str or None
        The `cell` column of the summary; None if the study has one cell.
    rep : int
        The replication, counted from 0.
    estimators, models, losses, outcomes
        Your own functions and classes that the study used: a store holds no code.
    """
    results = load_results(folder)
    design = results.design
    records = {record.name: record for record in design.cells}
    if cell is None and len(records) > 1:
        raise InputError(
            f"The study has {len(records)} cells. Name one from the column `cell` of summary.csv, "
            f"such as {design.cells[0].name}."
        )
    record = records[choice("cell", cell, records)] if cell else design.cells[0]
    rep = integer("rep", rep, 0, record.reps - 1)
    errors: dict[str, str] = {}
    jobs = jobs_of(
        list(_methods(design, record, list(estimators), errors)),
        _scores("losses", design.computed_losses, list(losses), errors),
        _scores("outcomes", design.outcomes if record.has_outcomes else {}, list(outcomes), errors),
    )
    task = Task(_cell(record, models), jobs, design.solver, rep, rep + 1)
    w, labels = task.cell.rule.with_centre, [job.label for job in jobs]
    with threadpool_limits(1, "blas"):
        draws = Draws(task.cell, [rep], Guard())
        if not draws.reps:
            raise InputError(f"Replication {rep} has no usable sample. {draws.failures[rep]}")
        estimates = {
            labels[place]: functions.at(w)[0]
            for place, _, functions in task.estimates(draws)
            if not jobs[place].score
        }
        now = dict(zip(labels, task.run(Guard()), strict=True))
    stored_ise, stored_scores = _stored(results, record, rep)
    return Replay(
        sample=np.array(draws.x[0]),
        w=w.copy(),
        truth=Truth(task.cell.subject).at(w)[0].copy(),
        estimates=estimates,
        ise={label: float(now[label].losses[0, 0]) for label in estimates},
        stored_ise=stored_ise,
        errors=errors | {name: why for name in now for why in now[name].failures.values()},
        scores={
            _score_name(label, "" if job.method else key): float(value)
            for job, (label, segment) in zip(jobs, now.items(), strict=True)
            for key, value in zip(segment.names, segment.losses[0], strict=False)
        },
        stored_scores=stored_scores,
    )


def _score_name(name: str, key: str) -> str:
    return f"{name}.{key}" if key else name


def _stored(results: Results, cell: CellRecord, rep: int) -> tuple[dict[str, float], ...]:
    ((_, by_label),) = results.series(cell)
    scores = {
        f"{label}: {loss}": float(series.loss(loss)[rep])
        for label, series in by_label.items()
        for loss in results.design.computed_losses
    }
    for name, series in results.outcome_series(cell).items():
        scores |= {_score_name(name, key): float(x[rep]) for key, x in series.values.items()}
    return {label: float(series.loss("ise")[rep]) for label, series in by_label.items()}, scores


def _methods(
    design: Design, cell: CellRecord, own: list[Any], errors: dict[str, str]
) -> Iterable[Method]:
    """The stored estimators that can be run. `errors` hears of the others."""
    for label in design.labels(cell):
        version, setting = design.estimators[label], dict(design.variants.get(label, {}))
        name = setting.pop("estimator", label)
        is_own = is_own_version(version)
        swept = {k: v for k, v in setting.items() if k != "degree" or not name.endswith("-bp")}
        given = _given(name if name in design.calls else split_name(name)[0], design, own, swept)
        if is_own and not given:
            errors[label] = _NOT_RUN.format("estimators")
            continue
        given = [replace(each, repeatable=label not in design.unrepeatable) for each in given]
        found = find_methods([name, *given[:is_own]])
        (method,) = (each for each in found if each.name.lower() == name.lower())
        if isinstance(method.pilot, BuiltIn) and method.pilot.takes_k:
            method = replace(method, pilot=method.pilot.with_k(setting["k"], cell.n))
        method = replace(method, setting=setting)
        if _has_changed(version, method_version(method, design.solver)):
            errors[label] = _CHANGED
        yield method


def _has_changed(stored: str, now: str) -> bool:
    """Earlier releases made their fingerprints otherwise, so those say nothing."""
    return stored != now and not stored.startswith(FORMERLY_OWN)


def _given(pilot: str, design: Design, own: list[Any], setting: dict[str, Any]) -> list[Estimator]:
    """Among the user's `own` code, what the study ran under this name."""
    call = design.calls.get(pilot)
    named = [(e.function, e.options) for e in own if isinstance(e, Estimator) and e.name == pilot]
    bare = [
        (e, call["options"]) for e in own if call and getattr(e, "__name__", "") == call["function"]
    ]
    return [
        Estimator(pilot, function, {**options, **setting}) for function, options in named + bare
    ]


def _scores(
    kind: str, records: dict[str, dict[str, Any]], own: list[Any], errors: dict[str, str]
) -> list[Score]:
    functions, scores = {getattr(each, "__name__", None): each for each in own}, []
    for name, record in records.items():
        function = functions.get(record["function"]) if record["is_own"] else record["function"]
        if function is None or record["options"] is None:
            errors[name] = _NOT_RUN.format(kind)
            continue
        find = find_losses if kind == "losses" else find_outcomes
        settings = {"options": record["options"], "repeatable": record.get("repeatable", True)}
        found = find([{"name": name, "function": function, **settings}])
        scores.append(next(score for score in found if score.name == name))
        if _has_changed(record["version"], scores[-1].version()):
            errors[name] = _CHANGED
    return scores


def _cell(record: CellRecord, own: Iterable[type]) -> Cell:
    classes = {model_name(family): family for family in own}
    if record.code and record.model not in classes:
        raise InputError(
            f"The model {record.model} is your own, and a store holds no code. "
            "Pass its class, with --plugins or models=."
        )
    parameters = record.parameters | {"dim": record.dim}
    model = build_model(record.model, parameters, classes if record.code else {})
    return Cell(
        replace(Subject.of(model), bulk=record.bulk),
        record.n,
        record.m,
        Integration(record.integration, record.refine),
        record.seed,
        Observation(**record.observation),
    )
