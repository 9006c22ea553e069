"""From the lists of a `Study` to its cells, with every check that needs no sample."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

from evsim.errors import InputError
from evsim.estimators.registry import BuiltIn, Method, find_methods
from evsim.projection.projection import Projection
from evsim.projection.resolution import default_m, default_resolution
from evsim.study.design.cell import Cell
from evsim.study.design.observation import SETTINGS, Observation
from evsim.study.design.plan import Plan, calls, cell_record, jobs_of, method_version, score_record
from evsim.study.design.record import RESERVED_COLUMNS, Design
from evsim.study.design.scores import Score, find_losses, find_outcomes
from evsim.study.design.subject import Subject

if TYPE_CHECKING:
    from evsim.study.study import Study

#: Above this dimension the simplex is so small that a MISE cannot be read, and `mse` joins it.
READABLE_DIMENSION = 4


@dataclass(frozen=True, eq=False)
class _Arm:
    """What is computed in a cell."""

    methods: tuple[Method, ...]
    outcomes: tuple[Score, ...]

    @property
    def names(self) -> list[str]:
        methods = dict.fromkeys(method.name for method in self.methods)
        return [*methods, *(outcome.name for outcome in self.outcomes)]


class Layout:
    """The cells of a study, in an order that does not depend on the order of any list."""

    def __init__(self, study: "Study") -> None:
        self.study, self.subjects = study, _subjects(study.models)
        self.methods = _methods(study)
        self.outcomes = find_outcomes(study.outcomes)
        self.losses = find_losses(study.losses)
        is_large = max(subject.dim for subject in self.subjects) > READABLE_DIMENSION
        if is_large and self.methods and "mse" not in (loss.name for loss in self.losses):
            self.losses = find_losses([*self.losses, "mse"])
        self.observed = [name for name in SETTINGS if getattr(study, name) is not None]
        self._everything = _Arm(tuple(self.methods), tuple(self.outcomes))
        self._on_series = _Arm(tuple(m for m in self.methods if m.has("takes_k")), ())
        on_maxima = tuple(m for m in self.methods if not m.has("takes_k"))
        self._on_maxima = _Arm(on_maxima, tuple(self.outcomes))

    def check(self) -> int:
        """Refuse what cannot work. Returns the number of cells."""
        study, cells = self.study, list(self._cells(()))
        if not self.methods and not self.outcomes:
            raise InputError("estimators is an empty list. Give an estimator, or an outcome.")
        if study.sliding and any(study.sliding) and study.block_size is None:
            raise InputError("sliding = true needs blocks to slide. Give a block_size.")
        self._check_columns()
        for wanted in study.only or ():
            if not any(_matches(cell, wanted) for cell in self._grid(())):
                raise InputError(
                    f"No cell matches {wanted} of `only`. Give columns and values of the summary."
                )
        for cell, arm in cells:
            cell.observation.check_length(cell.n)
            _check_arm(arm, cell.observation)
        self._check_nothing_dropped([arm for _, arm in cells])
        shapes = {(cell.subject.dim, cell.m, cell.integration) for cell, _ in cells}
        for (dim, m, integration), method in product(shapes, self.methods):
            integration.rule(dim)
            method.check_dimension(dim)
            if method.suffix:
                Projection(m, integration, study.solver, method.degree).check(method.suffix, dim)
        return len(cells)

    def plan(self, on_lattice: Collection[str] = ()) -> Plan:
        """The user's code is fingerprinted here, as it now is.

        A cell with the default m keeps its lattice if its key is then among `on_lattice`.
        """
        study, cells = self.study, list(self._cells(on_lattice))
        arms = {arm for _, arm in cells}
        jobs = {arm: jobs_of(arm.methods, self.losses, arm.outcomes) for arm in arms}
        records = [
            cell_record(cell, study.reps, self._labels(arm), has_outcomes=bool(arm.outcomes))
            for cell, arm in cells
        ]
        design = Design(
            cells=records,
            estimators={each.label: method_version(each, study.solver) for each in self.methods},
            losses=[loss.name for loss in self.losses],
            solver=study.solver,
            m_is_swept=len(study.m) > 1,
            target_se=study.target_se,
            calls=calls(self.methods),
            observed=self.observed,
            variants={
                m.label: {"estimator": m.name, **m.setting} for m in self.methods if m.setting
            },
            computed_losses={s.name: score_record(s) for s in self.losses if s.function},
            unrepeatable=[m.label for m in self.methods if not m.is_repeatable],
            outcomes={outcome.name: score_record(outcome) for outcome in self.outcomes},
        )
        return Plan(design, [cell for cell, _ in cells], [jobs[arm] for _, arm in cells])

    def _labels(self, arm: _Arm) -> list[str] | None:
        return None if len(arm.methods) == len(self.methods) else [m.label for m in arm.methods]

    def _cells(self, on_lattice: Collection[str]) -> Iterator[tuple[Cell, _Arm]]:
        """An estimator that takes the k largest values runs once on the series, without blocks.

        It does so for every cell that `only` keeps, whatever blocks that cell has.
        """
        only, grid = self.study.only, list(self._grid(on_lattice))
        kept = {cell for cell in grid if not only or any(_matches(cell, each) for each in only)}
        series = {self._series(cell) for cell in kept}
        for cell in grid:
            has_maxima = cell in kept and cell.observation in self._asked
            has_series = cell.observation.block_size == 1 and self._series(cell) in series
            arm = self._on_maxima if has_maxima else self._on_series
            if has_maxima and has_series:
                arm = self._everything
            if (has_maxima or has_series) and (arm.methods or arm.outcomes):
                yield cell, arm

    def _series(self, cell: Cell) -> tuple[Any, ...]:
        """What a cell is without its blocks. The default m follows those."""
        m = None if None in self.study.m else cell.m
        return cell.subject, cell.n, m, cell.integration, cell.seed, cell.observation.unblocked

    @cached_property
    def _asked(self) -> set[Observation]:
        axes = [getattr(self.study, name) for name in self.observed]
        given = (dict(zip(self.observed, each, strict=True)) for each in product(*axes))
        return set(map(Observation.checked, given))

    def _grid(self, on_lattice: Collection[str]) -> Iterator[Cell]:
        """Every combination, before `only`."""
        study, observations = self.study, set(self._asked)
        if self._on_series.methods:
            observations |= {each.unblocked for each in self._asked}
        for subject, n, observation in product(self.subjects, study.n, sorted(observations)):
            rows, dim = max(1, n // observation.block_size), subject.dim
            uses_gaps = observation.incomplete == "use" and observation.missing > 0
            default = default_resolution(dim, rows, uses_gaps, study.solver)
            resolutions = sorted({m or default for m in study.m}, key=lambda m: (m == "free", m))
            for m, integration, seed in product(resolutions, study.integration, study.seed):
                cell = Cell(subject, n, m, integration, seed, observation)
                if on_lattice and m not in study.m:
                    earlier = replace(cell, m=default_m(dim, rows))
                    cell = earlier if earlier.key in on_lattice else cell
                yield cell

    def _check_nothing_dropped(self, arms: list[_Arm]) -> None:
        asked, run = self._everything.names, {name for arm in set(arms) for name in arm.names}
        if dropped := [name for name in asked if name not in run]:
            logging.getLogger("evsim").warning(
                f"`only` keeps no cell of {', '.join(dropped)}, which the study therefore leaves "
                "out. Name one of its block sizes in `only` to keep it."
            )

    def _check_columns(self) -> None:
        taken = {*RESERVED_COLUMNS, "dim", *self.observed}
        options = {key for method in self.methods for key in method.setting}
        for name in [*options, *(loss.name for loss in self.losses if loss.is_own)]:
            if name in taken:
                raise InputError(
                    f"Your option or loss {name!r} would be a second column of that name. "
                    "Rename it."
                )
            taken.add(name)


def _matches(cell: Cell, wanted: Any) -> bool:
    if not isinstance(wanted, Mapping):
        raise InputError(f"{wanted!r} of `only` names no column. Write it as {{dim: 2, n: 100}}.")
    subject, sizes = cell.subject, {"n": cell.n, "m": cell.m, "seed": cell.seed}
    columns = {"model": subject.name, **subject.parameters, "dim": subject.dim, **sizes}
    columns |= {**asdict(cell.observation), "integration": str(cell.integration)}
    return all(
        key in columns and columns[key] in [value, *(value if isinstance(value, list) else ())]
        for key, value in wanted.items()
    )


def _subjects(models: Sequence[Any]) -> list[Subject]:
    subjects: dict[str, Subject] = {}
    for subject in map(Subject.of, {id(model): model for model in models}.values()):
        if subjects.setdefault(subject.identity, subject).code != subject.code:
            raise InputError(
                f"Two different models are both {subject.name} with {subject.parameters}. "
                "Keep each argument of the constructor as an attribute of the same name."
            )
    return sorted(subjects.values(), key=lambda subject: subject.place)


def _methods(study: "Study") -> list[Method]:
    """With a variant for each k, and for each value of a user's swept options."""
    methods = []
    for method in find_methods(study.estimators):
        if isinstance(pilot := method.pilot, BuiltIn) and pilot.takes_k:
            pilots = {k: pilot.with_k(k, min(study.n)) for k in study.k or [None]}
            methods += [Method(each, method.suffix, {"k": k}) for k, each in pilots.items()]
        else:
            methods += method.variants()
    if study.k and not any(method.has("takes_k") for method in methods):
        raise InputError(
            f"k = {list(study.k)} is for the estimator tail, which the study lacks. Add it to "
            "estimators, or leave k out."
        )
    if not study.degree:
        return methods
    if not any(method.suffix == "-bp" for method in methods):
        raise InputError("degree is for estimators with -bp, which the study lacks. Leave it out.")
    return [
        replace(method, setting={**method.setting, **degree})
        for method in methods
        for degree in ([{"degree": d} for d in study.degree] if method.suffix == "-bp" else [{}])
    ]


def _check_arm(arm: _Arm, observation: Observation) -> None:
    needing = [m.name for m in arm.methods if m.is_built_in and not m.has("takes_gaps")]
    needing += [outcome.name for outcome in arm.outcomes if not outcome.is_own]
    if observation.missing and not observation.incomplete and needing:
        raise InputError(
            f"missing = {observation.missing:g} leaves gaps, which {needing[0]} cannot rank. Set "
            "incomplete to drop or to use, or take the estimator hybrid."
        )
    for method in arm.methods:
        if method.has("known_margins") and (observation.censored or observation.block_size > 1):
            raise InputError(
                f"{method.name} needs uniform margins, which censoring and block maxima change. "
                "Drop '-known' from the name."
            )
