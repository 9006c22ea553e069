"""Every check of a design that needs no sample."""

import logging
from collections.abc import Sequence
from itertools import product

from evsim.errors import InputError
from evsim.study.design.cell import Cell
from evsim.study.design.layout import Layout
from evsim.study.design.methods import takes_study_k
from evsim.study.design.plan import Arm
from evsim.study.design.record import PERFORMANCE_COLUMNS, RESERVED_COLUMNS


def check_layout(layout: Layout) -> int:
    """Refuse what cannot work. Returns the number of cells."""
    _check_parts(layout)
    _check_unused(layout)
    _check_columns(layout)
    cells = list(layout.cells())
    _check_only(layout, [arm for _, arm in cells])
    for cell, arm in cells:
        cell.observation.check_length(cell.n)
        _check_observation(cell, arm)
    for n, arm in {(cell.n, arm) for cell, arm in cells}:
        for estimator in arm.estimators:
            estimator.pilot_at(n)
        for method in arm.methods:
            method.k_at(n)
    shapes = {(c.subject.dim, c.m, c.integration, c.observation.ties): c for c, _ in cells}
    for cell, estimator in product(shapes.values(), layout.estimators):
        cell.integration.rule(cell.subject.dim)
        cell.recipe(estimator, layout.study.solver).check(cell.subject.dim)
    return len(cells)


def _check_parts(layout: Layout) -> None:
    """Whether the kinds of things in the study go together."""
    if not layout.everything.labels:
        raise InputError(
            "estimators is an empty list, and so is methods. Give an estimator of A, a method or "
            "an outcome."
        )
    needing_a = [estimator.name for estimator in layout.estimators]
    needing_a += [outcome.name for outcome in layout.outcomes if not outcome.is_own]
    for subject in layout.subjects:
        if subject.is_scenario and needing_a:
            raise InputError(
                f"{needing_a[0]} is held against the one true A of a model, and {subject.name} is "
                "a scenario. Leave it out, and write a method that calls evsim.estimate(data)."
            )
    estimators = {estimator.name.lower() for estimator in layout.estimators}
    for method in layout.methods:
        if method.name.lower() in estimators:
            raise InputError(f"A method and an estimator are both {method.name!r}. Rename one.")


def _check_unused(layout: Layout) -> None:
    """A setting that nothing would obey is a mistake."""
    study = layout.study
    if (layout.scores or layout.estimand) and not layout.methods:
        raise InputError(
            "scores and estimand are for methods, which the study lacks. Give methods, or score "
            "estimators of A with losses."
        )
    if layout.methods and not layout.estimators and len(layout.losses) > 1:
        raise InputError("losses are for estimators of A. Give a method's as scores.")
    if not layout.shows_lattice and len(study.m) * len(study.integration) > 1:
        raise InputError("m and integration are for estimators of A, so they are no axes here.")
    if study.sliding and any(study.sliding) and study.block_size is None:
        raise InputError("sliding = true needs blocks to slide. Give a block_size.")
    takers = [estimator.has("takes_k") for estimator in layout.estimators]
    takers += [takes_study_k(method) for method in study.methods]
    if study.k and not any(takers):
        raise InputError(
            f"k = {list(study.k)} is for the estimator tail, or for a method with an argument k, "
            "and the study has neither. Add one, or leave k out."
        )


def _check_columns(layout: Layout) -> None:
    taken = {*RESERVED_COLUMNS, "dim", *layout.observed}
    if layout.methods:
        taken |= PERFORMANCE_COLUMNS
    if not layout.shows_lattice:
        taken -= {"m", "integration"}
    for name in [*layout.options, *(loss.name for loss in layout.losses if loss.is_own)]:
        if name in taken:
            raise InputError(
                f"Your option or loss {name!r} would be a second column of that name. Rename it."
            )
        taken.add(name)


def _check_only(layout: Layout, arms: Sequence[Arm]) -> None:
    if not layout.study.only:
        return
    selection = layout.selection
    granted = {place for cell in layout.grid() for place in selection.granted(cell)}
    variants = [{"estimator": each.name, **each.setting} for each in layout.estimators]
    variants += [{"method": each.name, **each.setting} for each in layout.methods]
    for place, wish in enumerate(selection.wishes):
        is_met = place in granted
        for key in set(wish) & set(selection.arm_columns):
            having = (columns for columns in variants if key in columns)
            is_met &= any(selection.keeps([place], columns) for columns in having)
        if not is_met:
            raise InputError(
                f"No cell matches {wish} of `only`. Give columns and values of the summary."
            )
    kept = {label for arm in set(arms) for label in arm.labels}
    if dropped := [label for label in layout.everything.labels if label not in kept]:
        logging.getLogger("evsim").warning(
            f"`only` keeps no cell of {', '.join(dropped)}, which the study therefore leaves out."
        )


def _check_observation(cell: Cell, arm: Arm) -> None:
    observation = cell.observation
    needing = [e.name for e in arm.estimators if e.is_built_in and not e.has("takes_gaps")]
    needing += [outcome.name for outcome in arm.outcomes if not outcome.is_own]
    if observation.missing and not observation.incomplete and needing:
        raise InputError(
            f"missing = {observation.missing:g} leaves gaps, which {needing[0]} cannot rank. Set "
            "incomplete to drop or to use, or take the estimator hybrid."
        )
    for estimator in arm.estimators:
        if estimator.has("known_margins") and (observation.censored or observation.block_size > 1):
            raise InputError(
                f"{estimator.name} needs uniform margins, which censoring and block maxima change. "
                "Drop '-known' from the name."
            )
