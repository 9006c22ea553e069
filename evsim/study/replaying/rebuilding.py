"""A stored study's cells and jobs, made again from the code that the user hands in.

A store holds no code, only names and options. Each function here adds to `errors` what it cannot
make, and what has changed since the study ran.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from evsim.errors import InputError
from evsim.estimators.registry import Estimator, Procedure, find_methods, split_name
from evsim.models.registry import build_model
from evsim.simplex.rules import Integration
from evsim.study.design.cell import Cell
from evsim.study.design.methods import Method, Variant, find_variants
from evsim.study.design.observation import Observation
from evsim.study.design.plan import Job, estimator_version, revisions
from evsim.study.design.record import FORMERLY_OWN, CellRecord, Design, is_own_version
from evsim.study.design.scenario import Scenario
from evsim.study.design.scores import (
    Score,
    find_estimand,
    find_losses,
    find_outcomes,
    find_scores,
    own_version,
)
from evsim.study.design.subject import Subject
from evsim.study.own_code.plugins import model_name

_NOT_RUN = "Not run: pass its code, with --plugins or {}=."
_CHANGED = "Its code or options have changed since the study ran."
_FINDERS = {
    "losses": find_losses,
    "outcomes": find_outcomes,
    "scores": lambda entries: find_scores(entries)[0],
}


def stored_estimators(
    design: Design, cell: CellRecord, own: list[object], errors: dict[str, str]
) -> Iterable[Procedure]:
    """The stored estimators that can be run."""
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
        method = replace(method, setting=setting)
        if _has_changed(version, estimator_version(method, design.solver)):
            errors[label] = _CHANGED
        yield method


def _has_changed(stored: str, now: str) -> bool:
    """Earlier releases made their fingerprints otherwise, so those say nothing."""
    return stored != now and not stored.startswith(FORMERLY_OWN)


def note_revisions(
    record: CellRecord, cell: Cell, jobs: Sequence[Job], errors: dict[str, str]
) -> None:
    """Say which of the `jobs` an earlier release computed otherwise."""
    estimators = [job.estimator for job in jobs if job.estimator]
    outcomes = [job.score for job in jobs if job.score and job.is_outcome]
    for label, revision in revisions(cell, estimators, outcomes).items():
        if record.revisions.get(label) != revision:
            errors[label] = "evsim has corrected it since the study ran."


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


def stored_scores(
    kind: str, records: dict[str, dict[str, Any]], own: list[Any], errors: dict[str, str]
) -> list[Score]:
    """The stored losses, outcomes or scores, as `kind` says, that can be run."""
    functions, scores = _by_name(own), []
    for name, record in records.items():
        function = functions.get(record["function"]) if record["is_own"] else record["function"]
        if function is None or record["options"] is None:
            errors[name] = _NOT_RUN.format(kind)
            continue
        settings = {"options": record["options"], "repeatable": record.get("repeatable", True)}
        found = _FINDERS[kind]([{"name": name, "function": function, **settings}])
        scores.append(next(score for score in found if score.name == name))
        if _has_changed(record["version"], scores[-1].version()):
            errors[name] = _CHANGED
    return scores


def _model(record: CellRecord, own: Iterable[object]) -> Subject:
    classes = {model_name(family): family for family in own if isinstance(family, type)}
    if record.code and record.model not in classes:
        raise InputError(
            f"The model {record.model} is your own, and a store holds no code. "
            "Pass its class, with --plugins or models=."
        )
    parameters = record.parameters | {"dim": record.dim}
    model = build_model(record.model, parameters, classes if record.code else {})
    return replace(Subject.of(model), bulk=record.bulk)


def _scenario(record: CellRecord, own: Iterable[object], errors: dict[str, str]) -> Subject:
    stored, own = record.scenario or {}, list(own)
    given = [each for each in own if isinstance(each, Scenario) and each.name == record.model]
    if (function := _by_name(own).get(stored["function"])) and stored["options"] is not None:
        given.append(Scenario(record.model, function, stored["options"], {}, record.repeatable))
    for subject in (Subject.of(variant) for each in given for variant in each.variants()):
        if subject.parameters == record.parameters:
            if subject.code != record.code:
                errors[record.model] = _CHANGED
            return subject
    raise InputError(
        f"The scenario {record.model} is your own, and a store holds no code. Pass it, with "
        "--plugins or models=."
    )


def stored_cell(record: CellRecord, own: Iterable[object], errors: dict[str, str]) -> Cell:
    """With its model or its scenario, which may be among the user's `own`."""
    return Cell(
        _scenario(record, own, errors) if record.scenario else _model(record, own),
        record.n,
        record.m,
        Integration(record.integration, record.refine),
        record.seed,
        Observation(**record.observation),
        record.ties_by_method,
    )


def stored_methods(
    design: Design, cell: CellRecord, own: list[object], errors: dict[str, str]
) -> Iterable[Variant]:
    """The stored methods that can be run."""
    for label in design.method_labels(cell):
        record = design.methods[label]
        name, setting = record["name"], record["setting"]
        given = [each for each in own if isinstance(each, Method) and each.name == name]
        found = find_variants(given[:1], [setting["k"]] if "k" in setting else [])
        if (function := _by_name(own).get(record["function"])) and record["options"] is not None:
            found.append(Variant(name, function, record["options"], setting, record["repeatable"]))
        if not (method := next((each for each in found if each.label == label), None)):
            errors[label] = _NOT_RUN.format("methods")
            continue
        if own_version(method) != record["version"]:
            errors[label] = _CHANGED
        yield method


def stored_estimand(design: Design, given: object, own: list[Any]) -> Score | None:
    """The one that is `given`, or else the stored one. It may be among the user's `own` code."""
    if not (record := design.estimand):
        return None
    for candidate in (given, record["given"], _by_name(own).get(record["function"])):
        if candidate is not None:
            return find_estimand(candidate)
    raise InputError(
        "The study's estimand is your own function, and a store holds no code. Pass it, with "
        "--plugins or estimand=."
    )


def _by_name(own: Iterable[Any]) -> dict[str, Any]:
    return {each.__name__: each for each in own if callable(each) and hasattr(each, "__name__")}
