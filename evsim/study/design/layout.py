"""From the lists of a `Study` to its cells, and to what is computed in each."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

from evsim.errors import InputError
from evsim.estimators.registry import Procedure, find_methods
from evsim.estimators.ties import HEAVY_HEAP
from evsim.projection.lattice.resolution import default_m, default_resolution
from evsim.study.design.cell import NO_LATTICE, Cell
from evsim.study.design.fields import StudyFields
from evsim.study.design.methods import find_variants
from evsim.study.design.observation import SETTINGS, Observation
from evsim.study.design.plan import (
    Arm,
    Plan,
    calls,
    cell_record,
    estimand_record,
    estimator_version,
    jobs_of,
    method_jobs,
    method_record,
    score_record,
)
from evsim.study.design.record import Design
from evsim.study.design.scores import (
    find_estimand,
    find_losses,
    find_outcomes,
    find_scores,
)
from evsim.study.design.selection import Selection
from evsim.study.design.subject import Subject, subjects_of
from evsim.sweeps import settings_of

#: Above this dimension the simplex is so small that a MISE cannot be read, and `mse` joins it.
READABLE_DIMENSION = 4


class Layout:
    """The cells of a study, in an order that does not depend on the order of any list."""

    def __init__(self, study: StudyFields) -> None:
        self.study, self.subjects = study, subjects_of(study.models)
        self.estimators = _estimators(study)
        self.methods = find_variants(study.methods, study.k or ())
        self.outcomes = find_outcomes(study.outcomes)
        self.losses = find_losses(study.losses)
        self.scores, self.best = find_scores(study.scores)
        self.estimand = find_estimand(study.estimand)
        is_large = max(subject.dim for subject in self.subjects) > READABLE_DIMENSION
        if is_large and self.estimators and "mse" not in (loss.name for loss in self.losses):
            self.losses = find_losses([*self.losses, "mse"])
        self.observed = [name for name in SETTINGS if getattr(study, name) is not None]
        self.everything = Arm(tuple(self.estimators), tuple(self.outcomes), tuple(self.methods))
        self.options = {key for each in self.estimators for key in each.setting}
        self.options |= {key for each in self.methods for key in each.setting}
        parameters = {key for subject in self.subjects for key in subject.parameters}
        self.selection = Selection(study.only, {"estimator", "method", *self.options} - parameters)
        self._takes_k = any(estimator.has("takes_k") for estimator in self.estimators)
        self._arms: dict[tuple[frozenset[int], frozenset[int]], Arm] = {}

    @property
    def shows_lattice(self) -> bool:
        """Whether m and the integration rule are columns. They mean nothing to methods."""
        if self.estimators or any(not outcome.is_own for outcome in self.outcomes):
            return True
        return not self.methods and not any(subject.is_scenario for subject in self.subjects)

    def plan(self, on_lattice: Collection[str] = ()) -> Plan:
        """The user's code is fingerprinted here, as it now is.

        A cell with the default m keeps its lattice if its key is then among `on_lattice`.
        """
        study, cells = self.study, list(self.cells(on_lattice))
        jobs = {
            arm: jobs_of(arm.estimators, self.losses, arm.outcomes)
            + method_jobs(arm.methods, self.scores, self.estimand)
            for arm in {arm for _, arm in cells}
        }
        design = Design(
            cells=[cell_record(cell, study.reps, arm, self.everything) for cell, arm in cells],
            estimators={e.label: estimator_version(e, study.solver) for e in self.estimators},
            losses=[loss.name for loss in self.losses],
            solver=study.solver,
            m_is_swept=len(study.m) > 1,
            target_se=study.target_se,
            calls=calls(self.estimators),
            observed=self.observed,
            variants={
                e.label: {"estimator": e.name, **e.setting} for e in self.estimators if e.setting
            },
            computed_losses={s.name: score_record(s) for s in self.losses if s.function},
            unrepeatable=[each.label for each in self.estimators if not each.is_repeatable],
            outcomes={outcome.name: score_record(outcome) for outcome in self.outcomes},
            methods={method.label: method_record(method) for method in self.methods},
            scores={s.name: score_record(s) | {"best": self.best[s.name]} for s in self.scores},
            estimand=estimand_record(self.estimand, study.estimand) if self.estimand else None,
            shows_lattice=self.shows_lattice,
        )
        return Plan(design, [cell for cell, _ in cells], [jobs[arm] for _, arm in cells])

    def cells(self, on_lattice: Collection[str] = ()) -> Iterator[tuple[Cell, Arm]]:
        """An estimator that takes the k largest values runs once on the series, without blocks.

        It does so for every cell that `only` keeps, whatever blocks that cell has.
        """
        granted = {cell: self.selection.granted(cell) for cell in self.grid(on_lattice)}
        by_series = defaultdict[tuple[object, ...], frozenset[int]](frozenset)
        for cell in granted if self._takes_k else ():
            by_series[self._series(cell)] |= granted[cell]
        for cell, wishes in granted.items():
            on_maxima = wishes if cell.observation in self._asked else frozenset()
            is_series = self._takes_k and cell.observation.block_size == 1
            arm = self._arm(on_maxima, by_series[self._series(cell)] if is_series else frozenset())
            if arm.estimators or arm.outcomes or arm.methods:
                yield cell, arm

    def grid(self, on_lattice: Collection[str] = ()) -> Iterator[Cell]:
        """Every combination, before `only`."""
        study, observations = self.study, set(self._asked)
        if self._takes_k:
            observations |= {each.unblocked for each in self._asked}
        for subject, n, observation in product(self.subjects, study.n, sorted(observations)):
            rows = max(1, n // observation.block_size)
            resolutions = self._resolutions(subject, rows, observation)
            for m, integration, seed in product(resolutions, study.integration, study.seed):
                cell = Cell(subject, n, m, integration, seed, observation, study.ties is None)
                if on_lattice and m not in study.m and not subject.is_scenario:
                    earlier = replace(cell, m=default_m(subject.dim, rows))
                    cell = earlier if earlier.key in on_lattice else cell
                yield cell

    def _resolutions(self, subject: Subject, rows: int, observation: Observation) -> Sequence[Any]:
        if subject.is_scenario:
            return [NO_LATTICE]
        uses_gaps = observation.incomplete == "use" and observation.missing > 0
        unties = observation.ties == "intervals" or (
            observation.ties == "auto" and observation.censored >= HEAVY_HEAP
        )
        default = default_resolution(
            subject.dim, rows, not (uses_gaps or unties), self.study.solver
        )
        return sorted({m or default for m in self.study.m}, key=lambda m: (m == "free", m))

    def _arm(self, on_maxima: frozenset[int], on_series: frozenset[int]) -> Arm:
        """What these wishes of `only` keep."""
        if (on_maxima, on_series) not in self._arms:
            keeps, estimators = self.selection.keeps, []
            for each in self.estimators:
                wishes = on_series if each.has("takes_k") else on_maxima
                if keeps(wishes, {"estimator": each.name, **each.setting}):
                    estimators.append(each)
            methods = [m for m in self.methods if keeps(on_maxima, {"method": m.name, **m.setting})]
            outcomes = self.outcomes if on_maxima else []
            self._arms[on_maxima, on_series] = Arm(tuple(estimators), (*outcomes,), (*methods,))
        return self._arms[on_maxima, on_series]

    def _series(self, cell: Cell) -> tuple[Any, ...]:
        """What a cell is without its blocks. The default m follows those."""
        m = None if None in self.study.m else cell.m
        return cell.subject, cell.n, m, cell.integration, cell.seed, cell.observation.unblocked

    @cached_property
    def _asked(self) -> set[Observation]:
        axes = {name: getattr(self.study, name) for name in self.observed}
        return set(map(Observation.checked, settings_of(axes)))


def _estimators(study: StudyFields) -> list[Procedure]:
    """With a variant for each k, for each degree, and for each value of a user's swept options."""
    found = []
    for estimator in find_methods(study.estimators):
        if estimator.has("takes_k"):
            found += [replace(estimator, setting={"k": k}) for k in study.k or [None]]
        else:
            found += estimator.variants()
    if not study.degree:
        return found
    if not any(estimator.suffix == "-bp" for estimator in found):
        raise InputError("degree is for estimators with -bp, which the study lacks. Leave it out.")
    return [
        replace(each, setting={**each.setting, **degree})
        for each in found
        for degree in ([{"degree": d} for d in study.degree] if each.suffix == "-bp" else [{}])
    ]
