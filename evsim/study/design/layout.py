"""From the lists of a `Study` to its cells, and to the jobs in each."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from evsim._utils.sweeps import settings_of
from evsim.errors import InputError
from evsim.estimators.ties import HEAVY_POINT_MASS
from evsim.projection.lattice.resolution import default_resolution
from evsim.study import compat
from evsim.study.code.own import Code
from evsim.study.design.cell import NO_LATTICE, Cell, Mechanism
from evsim.study.design.fields import StudyFields
from evsim.study.design.record import RESERVED_COLUMNS, VIEWS, CellRecord, Design, has_performance
from evsim.study.design.selection import Selection
from evsim.study.design.spellings import code_record, jobs_of
from evsim.study.steps.jobs import BaseMethod, BaseScore, Job
from evsim.study.steps.mechanisms import mechanisms_of, position_in_files
from evsim.study.steps.observation import SETTINGS, Observation

Jobs = tuple[Job, ...]


@dataclass(frozen=True)
class Plan:
    """A design with its live objects. `cells` and `jobs` run parallel to the design's cells."""

    design: Design
    cells: list[Cell]
    jobs: list[Jobs]

    @cached_property
    def own_parts(self) -> list[object]:
        """The mechanisms, methods and scores that hold the user's code."""
        parts: list[object] = [cell.mechanism for cell in self.cells if cell.mechanism.code]
        return list(dict.fromkeys([*parts, *(part for part in self._parts if part.codes)]))

    @cached_property
    def codes(self) -> list[Code]:
        """That code."""
        found = [cell.mechanism.code for cell in self.cells]
        found += [code for part in self._parts for code in part.codes]
        return [code for code in dict.fromkeys(found) if code]

    @property
    def _parts(self) -> list[BaseMethod | BaseScore]:
        return [part for jobs in dict.fromkeys(self.jobs) for job in jobs for part in job]

    def by_cell(self) -> Iterator[tuple[CellRecord, Cell, Jobs]]:
        """Each cell, as data and live, with its jobs."""
        return zip(self.design.cells, self.cells, self.jobs, strict=True)

    def key(self, cell: CellRecord, job: Job) -> str:
        """Where the store keeps a job's series in a cell."""
        return self.design.key(cell, job.method.record, job.score.record)


class Layout:
    """The cells of a study, in an order that does not depend on the order of any list.

    The user's code is fingerprinted here, as it now is.
    """

    def __init__(self, study: StudyFields) -> None:
        self.study, self.mechanisms = study, mechanisms_of(study.models)
        self.jobs = jobs_of(study, max(each.dim for each in self.mechanisms))
        self.methods = list(dict.fromkeys(job.method for job in self.jobs))
        self._records = [method.record for method in self.methods]
        self._positions = {
            mechanism: position for position, mechanism in enumerate(self.mechanisms)
        }
        self.observed = [name for name in SETTINGS if getattr(study, name) is not None]
        parameters = {key for each in self.mechanisms for key in each.parameters}
        options = {key for method in self.methods for key in method.record.setting}
        self.selection = Selection(study.only, {"estimator", "method", *options} - parameters)
        self._takes_series = any(method.takes_series for method in self.methods)
        self._kept: dict[tuple[frozenset[int], frozenset[int]], Jobs] = {}

    def plan(self, on_lattice: Collection[str] = ()) -> Plan:
        """A cell with the default m keeps its lattice if its key is then among `on_lattice`."""
        study, cells = self.study, list(self._cells(on_lattice))
        design = Design(
            cells=[self._record(cell, jobs) for cell, jobs in cells],
            methods=self._records,
            solver=study.solver,
            m_is_swept=len(study.m) > 1,
            target_se=study.target_se,
            observed=self.observed,
            shows_lattice=self._shows_lattice,
            measures=[measure.name for measure in study.measures],
            significance=list(study.significance),
            labels=dict(study.labels),
        )
        as_given = sorted(range(len(cells)), key=lambda i: self._positions_in_lists(cells[i][0]))
        for position, i in enumerate(as_given):
            design.cells[i].place = position
        return Plan(design, [cell for cell, _ in cells], [jobs for _, jobs in cells])

    def check(self) -> int:
        """Refuse what cannot work, as far as that needs no sample. Returns the number of cells."""
        study = self.study
        scenarios = [each.name for each in self.mechanisms if not each.dim]
        for method in (method for method in self.methods if scenarios and method.needs_a):
            raise InputError(
                f"{method.record.name} is held against the one true A of a model, and "
                f"{scenarios[0]} is a scenario. Leave it out, and write a method that calls "
                "evsim.estimate(data)."
            )
        if not self._shows_lattice and len(study.m) * len(study.integration) > 1:
            raise InputError("m and integration are for estimators of A, so they are no axes here.")
        if study.sliding and any(study.sliding) and study.block_size is None:
            raise InputError("sliding = true needs blocks to slide. Give a block_size.")
        if study.measures and not has_performance(self._records):
            raise InputError(
                "measures are for methods, which the study lacks. Give methods, or for estimators "
                "of A give losses, such as pointwise."
            )
        self._check_columns()
        cells = list(self._cells())
        if study.only:
            self._check_only({job.method for jobs in {jobs for _, jobs in cells} for job in jobs})
        alike = {(c.mechanism.dim, c.n, c.m, c.integration, c.observation, j): c for c, j in cells}
        for (*_, jobs), cell in alike.items():
            cell.observation.check_length(cell.n)
            for method in dict.fromkeys(job.method for job in jobs):
                method.check(cell)
        return len(cells)

    @property
    def _shows_lattice(self) -> bool:
        """Whether m and the integration rule are columns."""
        if any(method.needs_a for method in self.methods):
            return True
        return all(each.dim for each in self.mechanisms) and compat.had_lattice(self.methods)

    def _cells(self, on_lattice: Collection[str] = ()) -> Iterator[tuple[Cell, Jobs]]:
        """A method that takes the series runs once on that, without blocks.

        It does so for every cell that `only` keeps, whatever blocks that cell has.
        """
        granted = {cell: self.selection.granted(cell) for cell in self._grid(on_lattice)}
        by_series = defaultdict[tuple[object, ...], frozenset[int]](frozenset)
        for cell in granted if self._takes_series else ():
            by_series[self._series(cell)] |= granted[cell]
        for cell, wishes in granted.items():
            on_maxima = wishes if cell.observation in self._asked else frozenset()
            is_series = self._takes_series and cell.observation.block_size == 1
            on_series = by_series[self._series(cell)] if is_series else frozenset()
            if jobs := self._jobs(on_maxima, on_series):
                yield cell, jobs

    def _grid(self, on_lattice: Collection[str] = ()) -> Iterator[Cell]:
        """Every combination, before `only`."""
        study, observations = self.study, set(self._asked)
        mechanisms = sorted(self.mechanisms, key=position_in_files)
        rules = sorted(study.integration, key=str)
        if self._takes_series:
            observations |= {each.unblocked for each in self._asked}
        for mechanism, n, observation in product(mechanisms, sorted(study.n), sorted(observations)):
            resolutions = self._resolutions(mechanism, n, observation)
            for m, integration, seed in product(resolutions, rules, sorted(study.seed)):
                cell = Cell(mechanism, n, m, integration, seed, observation, study.ties is None)
                is_default = mechanism.dim and m not in study.m
                yield compat.as_begun(cell, on_lattice) if on_lattice and is_default else cell

    def _resolutions(self, mechanism: Mechanism, n: int, observation: Observation) -> Sequence[Any]:
        if not mechanism.dim:
            return [NO_LATTICE]
        uses_gaps = observation.incomplete == "use" and observation.missing > 0
        unties = observation.ties == "intervals" or (
            observation.ties == "auto" and observation.censored >= HEAVY_POINT_MASS
        )
        rows, is_plain = max(1, n // observation.block_size), not (uses_gaps or unties)
        default = default_resolution(mechanism.dim, rows, is_plain, self.study.solver)
        return sorted({m or default for m in self.study.m}, key=lambda m: (m == "free", m))

    def _jobs(self, on_maxima: frozenset[int], on_series: frozenset[int]) -> Jobs:
        """What these wishes of `only` keep."""
        if (on_maxima, on_series) not in self._kept:
            self._kept[on_maxima, on_series] = tuple(
                job
                for job in self.jobs
                if self.selection.keeps(
                    on_series if job.method.takes_series else on_maxima, job.method.record
                )
            )
        return self._kept[on_maxima, on_series]

    def _series(self, cell: Cell) -> tuple[Any, ...]:
        """What a cell is without its blocks. The default m follows those."""
        m = None if None in self.study.m else cell.m
        return cell.mechanism, cell.n, m, cell.integration, cell.seed, cell.observation.unblocked

    @cached_property
    def _asked(self) -> set[Observation]:
        axes = {name: getattr(self.study, name) for name in self.observed}
        return set(map(Observation.checked, settings_of(axes)))

    def _positions_in_lists(self, cell: Cell) -> list[int]:
        """A value that the study did not give, such as the default m, comes first."""
        values = {"n": cell.n} | {name: getattr(cell.observation, name) for name in self.observed}
        values |= {"m": cell.m, "integration": cell.integration, "seed": cell.seed}
        lists = ((getattr(self.study, name), value) for name, value in values.items())
        return [self._positions[cell.mechanism], *(x.index(y) if y in x else -1 for x, y in lists)]

    def _record(self, cell: Cell, jobs: Jobs) -> CellRecord:
        methods, mechanism = {job.method for job in jobs}, cell.mechanism
        positions = [position for position, method in enumerate(self.methods) if method in methods]
        return CellRecord(
            key=cell.key,
            model=mechanism.name,
            parameters=mechanism.parameters,
            code=code_record(mechanism.code),
            dim=mechanism.dim,
            n=cell.n,
            m=cell.m,
            integration=cell.integration.name,
            refine=cell.integration.refine,
            seed=cell.seed,
            reps=self.study.reps,
            weight=cell.rule.weight if any(method.is_batched for method in methods) else 0.0,
            observation=cell.observation.changes,
            methods=positions if len(positions) < len(self.methods) else None,
            bulk=mechanism.bulk,
            ties_by_method=cell.ties_by_method,
            revisions=compat.revisions(cell, [self.methods[position] for position in positions]),
        )

    def _check_columns(self) -> None:
        records = self._records
        taken = {*RESERVED_COLUMNS, "dim", *self.observed}
        taken = taken.union(*(VIEWS[each.view] for each in records if each.setting))
        if not self._shows_lattice:
            taken -= {"m", "integration"}
        options = {key for record in records for key in record.setting}
        headings = {score.heading for record in records for score in record.scores if score.code}
        for name in sorted(options & taken | headings & (taken | options)):
            raise InputError(
                f"Your option or loss {name!r} would be a second column of that name. Rename it."
            )

    def _check_only(self, kept: Collection[BaseMethod]) -> None:
        granted = {position for cell in self._grid() for position in self.selection.granted(cell)}
        self.selection.check(granted, self._records)
        if dropped := [method.record.label for method in self.methods if method not in kept]:
            logging.getLogger("evsim").warning(
                f"`only` keeps no cell of {', '.join(dropped)}, which the study therefore leaves "
                "out."
            )
