"""A design's live objects: its cells, and the series of results that each one needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from evsim.estimators.registry import POWER, BuiltIn, Estimator, Procedure
from evsim.projection.lattice.resolution import FREE
from evsim.study.design import outcomes as built_in_outcomes
from evsim.study.design.arguments import default_of
from evsim.study.design.cell import Cell
from evsim.study.design.methods import Variant
from evsim.study.design.record import CellRecord, Design, is_plain
from evsim.study.design.scenario import Scenario
from evsim.study.design.scores import Score, own_version


@dataclass(frozen=True, eq=False)
class Job:
    """One stored series.

    That is an estimator's standard losses or one more loss of it, a method's estimates or one
    score of it, or an outcome.
    """

    estimator: Procedure | None = None
    score: Score | None = None
    method: Variant | None = None
    estimand: Score | None = None

    @property
    def own_code(self) -> list[Any]:
        """The user's objects that it runs."""
        own: list[object] = []
        if self.estimator and not self.estimator.is_built_in:
            own.append(self.estimator.pilot)
        if self.score and self.score.has_own_code:
            own.append(self.score)
        return own + [each for each in (self.method, self.estimand) if each]

    @property
    def label(self) -> str:
        """Such as "CFG-pr", "CFG-pr: pairs" or "coverage"."""
        names = [each.label for each in (self.estimator, self.method) if each]
        if self.score:
            names.append(self.score.name)
        return ": ".join(names)

    @property
    def is_outcome(self) -> bool:
        """Whether its score works on the sample itself, and not on a result."""
        return self.estimator is None and self.method is None

    @property
    def needs_a(self) -> bool:
        """Whether it is held against the model's true A, which is computed once."""
        return bool(self.estimator or (self.is_outcome and self.score and not self.score.is_own))

    def name_in(self, cell: Cell) -> str:
        """For messages about its code, of which a user's model is a part."""
        if not cell.subject.code:
            return self.label
        kind = "scenario" if cell.subject.is_scenario else "model"
        return f"{self.label} with the {kind} {cell.subject.name}"

    def code_in(self, cell: Cell) -> list[object]:
        """The user's objects behind its results in a cell: the model too."""
        return [cell.subject.model, *self.own_code] if cell.subject.code else self.own_code

    def is_checked_in(self, cell: Cell) -> bool:
        """Whether its results there come from the user's code, all of which must repeat itself."""
        is_repeatable = cell.subject.repeatable and all(each.repeatable for each in self.own_code)
        return is_repeatable and bool(self.code_in(cell))

    def key(self, design: Design, cell: CellRecord) -> str:
        """Where the store keeps it."""
        score = self.score.name if self.score else None
        if self.method:
            return design.method_series(cell, self.method.label, score)
        return design.series(cell, self.estimator.label if self.estimator else None, score)


@dataclass(frozen=True, eq=False)
class Arm:
    """What is computed in a cell."""

    estimators: tuple[Procedure, ...]
    outcomes: tuple[Score, ...]
    methods: tuple[Variant, ...]

    @property
    def labels(self) -> list[str]:
        """Of all three kinds."""
        labels = [estimator.label for estimator in self.estimators]
        return [*labels, *(each.name for each in self.outcomes), *(m.label for m in self.methods)]


@dataclass(frozen=True)
class Plan:
    """`cells` and `jobs` run parallel to the cells of `design`."""

    design: Design
    cells: list[Cell]
    jobs: list[tuple[Job, ...]]

    @cached_property
    def own_code(self) -> list[object]:
        """The user's models, scenarios and functions."""
        things = [cell.subject.model for cell in self.cells if cell.subject.code]
        things += [thing for jobs in set(self.jobs) for job in jobs for thing in job.own_code]
        return list({id(thing): thing for thing in things}.values())

    def by_cell(self) -> Iterator[tuple[CellRecord, Cell, tuple[Job, ...]]]:
        """Each cell, as data and live, with its jobs."""
        return zip(self.design.cells, self.cells, self.jobs, strict=True)


def jobs_of(
    methods: Sequence[Procedure], losses: Sequence[Score], outcomes: Sequence[Score]
) -> tuple[Job, ...]:
    """In table order, so that those of one pilot follow each other."""
    scores = [None, *(loss for loss in losses if loss.function)]
    estimates = (Job(method, score) for method in methods for score in scores)
    return (*estimates, *(Job(None, outcome) for outcome in outcomes))


def method_jobs(
    methods: Sequence[Variant], scores: Sequence[Score], estimand: Score | None
) -> tuple[Job, ...]:
    """One for each score of each method. Without scores, a method's estimates are stored."""
    each: Sequence[Score | None] = scores or [None]
    return tuple(Job(None, score, method, estimand) for method in methods for score in each)


def method_record(method: Variant) -> dict[str, object]:
    """An entry of `Design.methods`."""
    level = method.options.get("level", default_of(method.function, "level"))
    return {
        "version": own_version(method),
        "name": method.name,
        "setting": dict(method.setting),
        "function": getattr(method.function, "__name__", None),
        "options": dict(method.options) if is_plain(method.options) else None,
        "repeatable": method.repeatable,
        "level": level if isinstance(level, float) and 0.5 <= level < 1 else None,
    }


def estimator_version(method: Procedure, solver: str) -> str:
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
    kind = f"projected by {solver}" if method.suffix == "-pr" else f"{method.suffix[1:]} v1"
    return f"{version}, {kind}{degree}"


def revisions(
    cell: Cell, estimators: Sequence[Procedure], outcomes: Sequence[Score]
) -> dict[str, str]:
    """By label, what in this cell has other values than it had in release 0.2.

    Those series get keys of their own. All others stay where they are, and are used.
    """
    observation, found = cell.observation, {}
    has_gaps = bool(observation.missing or cell.subject.code)
    for method in estimators:
        changes = []
        if method.has("allows_for_ties") and cell.recipe(method, "active-set").ties is None:
            changes.append("heavy ties as intervals")
        if method.pilot.name == POWER and method.suffix == "-pr" and cell.m == FREE:
            changes.append("held to the counts")
        if has_gaps and (
            method.has("family") or (method.suffix and observation.incomplete == "use")
        ):
            changes.append("ranked on common rows")
        if changes:
            found[method.label] = ", ".join(changes)
    ties = "by method" if cell.ties_by_method else observation.ties
    return found | {each.name: f"of pilots, ties {ties}" for each in outcomes if not each.is_own}


def calls(methods: Sequence[Procedure]) -> dict[str, Any]:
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


def estimand_record(estimand: Score, given: object) -> dict[str, Any]:
    """`Design.estimand`. It holds what was `given`, unless that is a function."""
    return score_record(estimand) | {"given": given if is_plain(given) else None}


def cell_record(cell: Cell, reps: int, arm: Arm, everything: Arm) -> CellRecord:
    """A cell as plain data. It computes the `arm`, which may be less than `everything`."""
    estimators, methods = [e.label for e in arm.estimators], [m.label for m in arm.methods]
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
        weight=cell.rule.weight if estimators else 0.0,
        observation=cell.observation.changes,
        estimators=estimators if len(estimators) < len(everything.estimators) else None,
        methods=methods if len(methods) < len(everything.methods) else None,
        has_outcomes=bool(arm.outcomes),
        scenario=_scenario_record(cell.subject.model) if cell.subject.is_scenario else None,
        bulk=cell.subject.bulk,
        repeatable=cell.subject.repeatable,
        ties_by_method=cell.ties_by_method,
        revisions=revisions(cell, arm.estimators, arm.outcomes),
    )


def _scenario_record(scenario: Scenario) -> dict[str, Any]:
    options = dict(scenario.options) if is_plain(scenario.options) else None
    return {"function": getattr(scenario.function, "__name__", None), "options": options}
