"""Rebuilding one replication of a stored study."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from evsim.checks import Array, choice, integer
from evsim.errors import InputError
from evsim.estimators.registry import BUILT_IN, Estimator, Method, find_methods
from evsim.models.registry import build_model
from evsim.simplex.rules import Integration
from evsim.study.design.cell import Cell, Subject
from evsim.study.design.record import CellRecord, Design
from evsim.study.own_code.plugins import model_name
from evsim.study.results import load_results
from evsim.study.simulate import Task, true_values
from evsim.study.study import method_version


@dataclass(frozen=True)
class Replay:
    """One replication, computed again."""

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


def replay(
    folder: str | PathLike[str],
    cell: str | None,
    rep: int,
    *,
    estimators: Iterable[Any] = (),
    models: Iterable[type] = (),
) -> Replay:
    """Rebuild the sample and the estimates of one replication of the study in `folder`.

    Parameters
    ----------
    cell : str or None
        The `cell` column of the summary; None if the study has one cell.
    rep : int
        The replication, counted from 0.
    estimators, models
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
    methods, errors = _methods(design, list(estimators))
    task = Task(_cell(record, models), tuple(methods), design.solver, rep, rep + 1)
    with threadpool_limits(1, "blas"):
        (block,) = task.blocks()
        estimates = [values[0] for values, _ in task.estimates(block)]
        segments = task.run()
    ((_, stored),) = results.series(record)
    names = [method.name for method in methods]
    now = dict(zip(names, segments, strict=True))
    return Replay(
        np.array(block.x[0]),
        block.points,
        true_values(task.cell).copy(),
        dict(zip(names, estimates, strict=True)),
        {name: float(segment.losses[0, 0]) for name, segment in now.items()},
        {name: float(series.loss("ise")[rep]) for name, series in stored.items()},
        errors | {name: why for name in names for why in now[name].failures.values()},
    )


def _methods(design: Design, own: list[Any]) -> tuple[list[Method], dict[str, str]]:
    """The stored estimators that can be run, and why the others cannot."""
    methods, errors = [], {}
    for name, version in design.estimators.items():
        given = _given(name.removesuffix("-pr"), design, own)
        if version.startswith("code") and not given:
            errors[name] = "Not run: pass its code, with --plugins or estimators=."
            continue
        (method,) = (m for m in find_methods([name, *given]) if m.name.lower() == name.lower())
        if method_version(method, design.solver) != version:
            errors[name] = "Its code or options have changed since the study ran."
        methods.append(method)
    return methods, errors


def _given(pilot: str, design: Design, own: list[Any]) -> list[Estimator]:
    """Among the user's `own` code, what the study ran under this name."""
    call = design.calls.get(pilot, {"function": pilot, "options": {}})
    return [entry for entry in own if isinstance(entry, Estimator) and entry.name == pilot] or [
        Estimator(pilot, entry, call["options"])
        for entry in own
        if getattr(entry, "__name__", "") == call["function"] and pilot.lower() not in BUILT_IN
    ]


def _cell(record: CellRecord, own: Iterable[type]) -> Cell:
    classes = {model_name(family): family for family in own}
    if record.code and record.model not in classes:
        raise InputError(
            f"The model {record.model} is your own, and a store holds no code. "
            "Pass its class, with --plugins or models=."
        )
    subject = Subject.of(
        build_model(record.model, record.parameters | {"dim": record.dim}, classes)
    )
    return Cell(
        subject, record.n, record.m, Integration(record.integration, record.refine), record.seed
    )
