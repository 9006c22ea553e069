"""All that is there only for the stores and the keys of earlier releases.

store/database.py says how the versions of the store differ.
"""

import logging
from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

from evsim.estimators.registry import POWER, split_name
from evsim.projection.lattice.resolution import FREE, MOST_ON_LATTICE, default_m
from evsim.study.code.contents import Contents, hashed
from evsim.study.design.cell import Cell
from evsim.study.design.record import (
    ESTIMATOR,
    METHOD,
    OUTCOME,
    CellRecord,
    CodeRecord,
    Design,
    MethodRecord,
    ScoreRecord,
)
from evsim.study.steps.estimators import EstimatorMethod
from evsim.study.steps.jobs import BaseMethod
from evsim.study.steps.losses import loss_records
from evsim.study.steps.methods import InferenceMethod

#: The version of the store that added each column of the segments. Empty text changes no checksum.
_ADDED = {"names": 2, "warnings": 5}
#: How the version of a user's code began in releases 0.1, 0.2 and 0.3.
_OWN = ("code ", "source ", "own: ")


def columns_in(version: int, columns: str) -> str:
    """The columns of the segments, for reading a store that has not been migrated."""
    return ", ".join("''" if version < _ADDED.get(x, 0) else x for x in columns.split(", "))


def additions(version: int) -> str:
    """The statements that add what the tables of a store lack."""
    lacking = (name for name in _ADDED if version < _ADDED[name])
    return "".join(
        f"ALTER TABLE segments ADD COLUMN {x} TEXT NOT NULL DEFAULT '';" for x in lacking
    )


def options_version(options: Mapping[str, object]) -> str:
    """The end of a built-in outcome's key, as release 0.2 made it from the options."""
    if not options:
        return ""
    return " " + hashed(f"{hashed('[]')} {Contents(sorted(options.items())).digest}")[:16]


def revisions(cell: Cell, methods: Iterable[BaseMethod]) -> dict[str, str]:
    """By version, the methods that have other values in this cell than they had in release 0.2.

    Those series get keys of their own. All others stay where they are, and are used.
    """
    found = {method.record.version: ", ".join(_changes(cell, method)) for method in methods}
    return {version: changes for version, changes in found.items() if changes}


def _changes(cell: Cell, method: BaseMethod) -> Iterable[str]:
    observation = cell.observation
    if isinstance(method, InferenceMethod):
        yield f"of pilots, ties {'by method' if cell.ties_by_method else observation.ties}"
    if not isinstance(method, EstimatorMethod):
        return
    procedure = method.procedure
    if procedure.has("allows_for_ties") and method.recipe(cell).ties is None:
        yield "heavy ties as intervals"
    if procedure.pilot.name == POWER and procedure.suffix == "-pr" and cell.m == FREE:
        yield "held to the counts"
    uses_rows = procedure.has("family") or (procedure.suffix and observation.incomplete == "use")
    if uses_rows and (observation.missing or cell.mechanism.code):
        yield "ranked on common rows"


def had_lattice(methods: Iterable[BaseMethod]) -> bool:
    """A study of a user's outcomes alone has had the columns m and integration since 0.2."""
    return all(method.record.view == OUTCOME for method in methods)


def lattice_cells(design: Design | None, manifest: Mapping[str, Any] | None) -> set[str]:
    """The keys of the stored cells that had the default m, which was a lattice in release 0.1."""
    if not (design and manifest and "auto" in manifest["config"]["m"]):
        return set()
    return {cell.key for cell in design.cells if cell.m not in manifest["config"]["m"]}


def as_begun(cell: Cell, on_lattice: Collection[str]) -> Cell:
    """A cell with the default m keeps the lattice that it began with, so that it resumes."""
    rows = max(1, cell.n // cell.observation.block_size)
    earlier = replace(cell, m=default_m(cell.mechanism.dim, rows))
    return earlier if earlier.key in on_lattice else cell


def warn_of_kept_lattices(design: Design, m: Collection[object]) -> None:
    """`m` is what the study asked for."""
    if any(cell.dim > MOST_ON_LATTICE and cell.m not in (FREE, *m) for cell in design.cells):
        logging.getLogger("evsim").warning(
            "This folder's study began when a lattice was the default in its dimension, so its "
            "cells keep theirs. For today's default, give m=free."
        )


def design_of(document: dict[str, Any]) -> Design:
    """From a store of any version. Up to version 3, each spelling had fields of its own."""
    if "estimators" not in document:
        return Design.from_json(document)
    methods = [*_estimators(document), *_outcomes(document), *_methods(document)]
    kept = {key: document[key] for key in ("observed", "shows_lattice") if key in document}
    return Design(
        cells=[_cell(cell, methods) for cell in document["cells"]],
        methods=methods,
        **{key: document[key] for key in ("solver", "m_is_swept", "target_se")},
        **kept,
    )


def _cell(old: dict[str, Any], methods: list[MethodRecord]) -> CellRecord:
    cell = CellRecord(
        **{each.name: old[each.name] for each in fields(CellRecord) if each.name in old}
    )
    if old["code"]:
        cell.code = _code(
            cell.model, (old.get("scenario") or {}) | {"repeatable": old.get("repeatable", True)}
        )
    labels = {ESTIMATOR: old.get("estimators"), METHOD: old.get("methods")}
    labels[OUTCOME] = None if old.get("has_outcomes", True) else []
    positions = [
        position
        for position, method in enumerate(methods)
        if labels[method.view] is None or method.label in (labels[method.view] or ())
    ]
    cell.methods = positions if len(positions) < len(methods) else None
    revised = (each for each in methods if each.view != METHOD and each.label in cell.revisions)
    cell.revisions = {method.version: cell.revisions[method.label] for method in revised}
    return cell


def _estimators(old: dict[str, Any]) -> Iterable[MethodRecord]:
    apart = {
        name: (loss["version"], _code(name, loss) if loss["is_own"] else None)
        for name, loss in old.get("computed_losses", {}).items()
    }
    scores = loss_records(old["losses"], apart, max(cell["dim"] for cell in old["cells"]))
    for label, version in old["estimators"].items():
        setting = dict(old.get("variants", {}).get(label, {}))
        name, code = setting.pop("estimator", label), None
        if version.startswith(_OWN):
            pilot = name if name in old["calls"] else split_name(name)[0]
            repeatable = label not in old.get("unrepeatable", ())
            code = _code(pilot, old["calls"].get(pilot, {}) | {"repeatable": repeatable})
            if code.options is not None:
                is_bernstein = name != pilot and name.endswith("-bp")
                swept = {k: v for k, v in setting.items() if k != "degree" or not is_bernstein}
                code.options = code.options | swept
        yield MethodRecord(
            name=name, setting=setting, view=ESTIMATOR, version=version, scores=scores, code=code
        )


def _outcomes(old: dict[str, Any]) -> Iterable[MethodRecord]:
    for name, outcome in old.get("outcomes", {}).items():
        is_built_in = not outcome["is_own"] and outcome["options"] is not None
        yield MethodRecord(
            name=name,
            view=OUTCOME,
            version=f"outcome {outcome['version']}",
            scores=[ScoreRecord(name=name, nominal=outcome["nominal"])],
            code=None if is_built_in else _code(name, outcome),
            built_in={k: outcome[k] for k in ("function", "options")} if is_built_in else None,
        )


def _methods(old: dict[str, Any]) -> Iterable[MethodRecord]:
    estimand, against = None, ""
    if stored := old.get("estimand"):
        estimand, against = _code("estimand", stored), f", estimand {stored['version']}"
        if stored["given"] is not None:
            estimand.options = {"given": stored["given"]}
    scores = [
        ScoreRecord(
            name=name,
            version=f", score {score['version']}{against}",
            title="Mean of {}",
            best=score["best"],
            code=_code(name, score),
        )
        for name, score in old.get("scores", {}).items()
    ]
    for method in old.get("methods", {}).values():
        yield MethodRecord(
            name=method["name"],
            setting=method["setting"],
            view=METHOD,
            sort_key=method["name"].lower(),
            version=f"method {method['version']}",
            scores=scores or [ScoreRecord(name="", version=against)],
            code=_code(method["name"], method),
            estimand=estimand,
            level=method["level"],
        )


def _code(name: str, old: Mapping[str, Any]) -> CodeRecord:
    return CodeRecord(
        name=name, **{k: old[k] for k in ("function", "options", "repeatable") if k in old}
    )
