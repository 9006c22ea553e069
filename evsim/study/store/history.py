"""What a folder's earlier run means for this one."""

import logging
from collections.abc import Collection

from evsim.projection.lattice.resolution import FREE, MOST_ON_LATTICE
from evsim.study.design.record import Design, is_own_version
from evsim.study.store.database import Store


def lattice_cells(store: Store) -> set[str]:
    """The keys of the stored cells that had the default m. They keep it, so that they resume."""
    design, manifest = store.get("design"), store.get("manifest")
    if not (design and manifest and "auto" in manifest["config"]["m"]):
        return set()
    return {cell["key"] for cell in design["cells"] if cell["m"] not in manifest["config"]["m"]}


def say_what_changed(store: Store, design: Design, m: Collection[int | str | None]) -> None:
    """Say why stored results of the user's code are not reused, and where a default is kept."""
    if not (document := store.get("design")):
        return
    log = logging.getLogger("evsim")
    before = _versions(Design.from_json(document))
    now = _versions(design)
    if changed := dict.fromkeys(key[0] for key in now if before.get(key, now[key]) != now[key]):
        log.warning(
            "The code, options or captured values of %s differ from the last run's, or evsim has "
            "been upgraded since. Those results are not reused; they stay in the store.",
            ", ".join(changed),
        )
    if any(cell.dim > MOST_ON_LATTICE and cell.m not in (FREE, *m) for cell in design.cells):
        log.warning(
            "This folder's study began when a lattice was the default in its dimension, so its "
            "cells keep theirs. For today's default, give m=free."
        )


def _versions(design: Design) -> dict[tuple[str, ...], str]:
    scores = design.computed_losses | design.outcomes | design.scores | design.methods
    if design.estimand:
        scores["the estimand"] = design.estimand
    versions = design.estimators | {name: score["version"] for name, score in scores.items()}
    own = {(name,): v for name, v in versions.items() if is_own_version(v)}
    models = {(c.model, repr([c.parameters, c.dim])): c.code for c in design.cells if c.code}
    return dict([*own.items(), *models.items()])
