"""A design's live objects: its cells, and the series of results that each one needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from evsim.estimators.registry import BuiltIn, Estimator, Method
from evsim.projection.projection import Projection
from evsim.study import outcomes as built_in_outcomes
from evsim.study.design.cell import Cell
from evsim.study.design.record import CellRecord, Design, is_plain
from evsim.study.design.scores import Score, own_version


@dataclass(frozen=True, eq=False)
class Job:
    """One stored series: a method's standard losses, one more loss of it, or an outcome."""

    method: Method | None
    score: Score | None = None

    @property
    def own_code(self) -> list[Any]:
        """The user's objects that it runs."""
        own: list[Any] = []
        if self.method and not self.method.is_built_in:
            own.append(self.method.pilot)
        if self.score and self.score.has_own_code:
            own.append(self.score)
        return own

    @property
    def label(self) -> str:
        """Such as "CFG-pr", "CFG-pr: pairs" or "coverage"."""
        names = [self.method.label] if self.method else []
        if self.score:
            names.append(self.score.name)
        return ": ".join(names)

    @property
    def is_outcome(self) -> bool:
        """Whether it works on the sample itself, and not on an estimate of A."""
        return self.method is None

    def name_in(self, cell: Cell) -> str:
        """For messages about its code, of which a user's model is a part."""
        return (
            f"{self.label} with the model {cell.subject.name}" if cell.subject.code else self.label
        )

    def code_in(self, cell: Cell) -> list[Any]:
        """The user's objects behind its results in a cell: the model too."""
        return [cell.subject.model, *self.own_code] if cell.subject.code else self.own_code

    def is_checked_in(self, cell: Cell) -> bool:
        """Whether its results there come from the user's code, all of which must repeat itself."""
        is_repeatable = cell.subject.repeatable and all(each.repeatable for each in self.own_code)
        return is_repeatable and bool(self.code_in(cell))

    def key(self, design: Design, cell: CellRecord) -> str:
        """Where the store keeps it."""
        label, score = self.method.label if self.method else None, self.score
        return design.series(cell, label, score.name if score else None)


@dataclass(frozen=True)
class Plan:
    """`cells` and `jobs` run parallel to the cells of `design`."""

    design: Design
    cells: list[Cell]
    jobs: list[tuple[Job, ...]]

    @cached_property
    def own_code(self) -> list[Any]:
        """The user's models, estimators, losses and outcomes."""
        things = [cell.subject.model for cell in self.cells if cell.subject.code]
        things += [thing for jobs in set(self.jobs) for job in jobs for thing in job.own_code]
        return list({id(thing): thing for thing in things}.values())

    def by_cell(self) -> Iterator[tuple[CellRecord, Cell, tuple[Job, ...]]]:
        """Each cell, as data and live, with its jobs."""
        return zip(self.design.cells, self.cells, self.jobs, strict=True)


def jobs_of(
    methods: Sequence[Method], losses: Sequence[Score], outcomes: Sequence[Score]
) -> tuple[Job, ...]:
    """In table order, so that those of one pilot follow each other."""
    scores = [None, *(loss for loss in losses if loss.function)]
    estimates = (Job(method, score) for method in methods for score in scores)
    return (*estimates, *(Job(None, outcome) for outcome in outcomes))


def method_version(method: Method, solver: str) -> str:
    """What decides a method's values: for a user's estimator, its code and options."""
    pilot = method.pilot
    if isinstance(pilot, BuiltIn):
        setting = "".join(f" {key}={value}" for key, value in method.setting.items())
        version = f"{pilot.name} v{pilot.version}{setting}"
    else:
        version = own_version(pilot)
    if not method.suffix:
        return version
    degree = f", degree {method.degree}" if method.degree else ""
    return f"{version}, {Projection.version(method.suffix, solver)}{degree}"


def calls(methods: Sequence[Method]) -> dict[str, Any]:
    """What a replay needs to know of the user's estimators."""
    found = {}
    for method in methods:
        if isinstance(pilot := method.pilot, Estimator):
            options = {k: value for k, value in pilot.options.items() if k not in method.setting}
            if is_plain(options):
                name = getattr(pilot.function, "__name__", None)
                found[pilot.name] = {"function": name, "options": options}
    return found


def score_record(score: Score) -> dict[str, Any]:
    """An entry of `Design.outcomes` or `Design.computed_losses`."""
    return {
        "version": score.version(),
        "function": getattr(score.function, "__name__", None),
        "options": dict(score.options) if is_plain(score.options) else None,
        "is_own": score.is_own,
        "repeatable": score.repeatable,
        "nominal": {} if score.is_own else built_in_outcomes.nominal(score.function, score.options),
    }


def cell_record(cell: Cell, reps: int, labels: list[str] | None, has_outcomes: bool) -> CellRecord:
    """A cell as plain data."""
    return CellRecord(
        key=cell.key,
        model=cell.subject.name,
        parameters=cell.subject.parameters,
        code=cell.subject.code,
        dim=cell.subject.dim,
        n=cell.n,
        m=cell.m,
        integration=cell.integration.name,
        refine=cell.integration.refine,
        seed=cell.seed,
        reps=reps,
        weight=cell.rule.weight,
        observation=cell.observation.changes,
        estimators=labels,
        has_outcomes=has_outcomes,
        bulk=cell.subject.bulk,
        repeatable=cell.subject.repeatable,
    )
