"""A Monte Carlo study: its design, checked before any work, and how to run it."""

import json
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import prod
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from evsim.checks import choice, integer, number
from evsim.errors import InputError
from evsim.estimators.registry import BuiltIn, Estimator, Method, find_methods
from evsim.files import records_csv, write_files
from evsim.progress import progress_bar
from evsim.projection.projector import check_program, solver_name
from evsim.projection.resolution import default_m
from evsim.simplex.rules import as_integration
from evsim.study import store as stores
from evsim.study.backends import Backend
from evsim.study.design.cell import Cell, Subject
from evsim.study.design.record import CellRecord, Design, is_plain
from evsim.study.forecast import CellForecast, forecast
from evsim.study.losses import LOSSES
from evsim.study.manifest import manifest
from evsim.study.own_code.fingerprint import Fingerprint
from evsim.study.results import Results
from evsim.study.runner import Runner

MOST_CELLS = 50_000
MOST_N = MOST_REPS = 10_000_000
MOST_SAMPLES = 1_000_000_000


@dataclass(frozen=True)
class Study:
    """Every combination of `models`, `n`, `m`, `integration` and `seed` is a cell.

    Each of those five takes one value or a list. All estimators see the same samples.

    Parameters
    ----------
    models : model or list of models
        Built-in ones, or objects with `dim`, `pickands(w)` and `sample(n, rng)`.
    n : int or list of int
        Sample sizes.
    estimators : list
        Names, functions of (data, w) and `Estimator`s. Any name plus "-pr" is its projection.
    reps : int
        Replications of each cell; with `target_se`, the number to begin with.
    m : int or list of int, optional
        The lattice of the projections. By default `default_m(dim, n)`.
    integration : {"accurate", "paper"} or Integration
    seed : int
    losses : list of {"ise", "iae", "sup", "coefficient"}
        What to summarise besides the integrated squared error.
    solver : {"active-set", "quadprog"}
    target_se : float, optional
        Add replications to each cell until every mean loss has this relative standard error.
    max_reps : int
        Where `target_se` stops adding.
    """

    models: Any
    n: Any
    estimators: Any = ("pd", "pd-pr", "cfg", "cfg-pr")
    reps: int = 1000
    m: Any = None
    integration: Any = "accurate"
    seed: Any = 0
    losses: Any = ("ise",)
    solver: str = "active-set"
    target_se: float | None = None
    max_reps: int = 100_000

    def __post_init__(self) -> None:
        names = ("models", "n", "m", "integration", "seed")
        axes = {name: _axis(name, getattr(self, name)) for name in names}
        check_size(prod(map(len, axes.values())))
        asked = {"ise", *(choice("loss", loss, LOSSES) for loss in _axis("losses", self.losses))}
        checked = {
            "models": axes["models"],
            "n": tuple(sorted({integer("n", n, 2, MOST_N) for n in axes["n"]})),
            "m": tuple({None if m in (None, "auto") else integer("m", m, 1) for m in axes["m"]}),
            "integration": tuple(sorted(set(map(as_integration, axes["integration"])), key=str)),
            "seed": tuple(sorted({integer("seed", seed, 0) for seed in axes["seed"]})),
            "estimators": _axis("estimators", self.estimators),
            "losses": tuple(loss for loss in LOSSES if loss in asked),
            "reps": integer("reps", self.reps, 2, MOST_REPS),
            "max_reps": integer("max_reps", self.max_reps, 2, MOST_REPS),
            "solver": solver_name(self.solver),
        }
        if self.target_se is not None:
            checked["target_se"] = number("target_se", self.target_se, 0, 1)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_work()

    def run(
        self,
        output: str | PathLike[str] | None = None,
        *,
        n_jobs: int = 1,
        backend: str = "auto",
        address: str | None = None,
        progress: bool = False,
    ) -> Results:
        """Compute what is not stored yet. No argument here changes a result.

        Parameters
        ----------
        output : path, optional
            The folder of the store, summary.csv and manifest.json. Running again resumes. Without
            it, results are kept in memory.
        n_jobs : int
            The number of workers; -1 for one a core.
        backend : {"auto", "threads", "processes", "dask"}
        address : str, optional
            Of a dask scheduler; without it, dask starts a local cluster.
        progress : bool
            Whether to show a progress bar.
        """
        spread = Backend(backend, n_jobs, address)
        with ExitStack() as stack:
            folder = None if output is None else Path(output)
            store = (
                stack.enter_context(stores.writing(folder)) if folder else stores.Store.in_memory()
            )
            runner = self._runner(store)
            own_code = None if runner.built_in else self._own_modules(runner)
            # Workers start only if something is missing.
            workers = cache(lambda: stack.enter_context(spread.workers(own_code)))
            store.put(manifest=manifest(self._config(runner, spread)))
            with progress_bar("Simulating", progress) as show:
                runner.complete(workers, show)
                while self.target_se and runner.extend(self.target_se, self.max_reps):
                    runner.complete(workers, show)
            results = Results(lambda: nullcontext(store))
            if folder is None:
                return results
            provenance = json.dumps(results.manifest, indent=2) + "\n"
            summary = records_csv(results.rows)
            write_files({folder / "summary.csv": summary, folder / "manifest.json": provenance})
            return results.reopened(folder)

    def forecast(self, output: str | PathLike[str] | None = None) -> list[CellForecast]:
        """For each cell, what `output` already holds and how long the rest would take."""
        if output is None or not (Path(output) / stores.FILE).exists():
            return forecast(self._runner(stores.Store.in_memory()))
        with stores.reading(Path(output)) as store:
            return forecast(self._runner(store))

    def _cells(self) -> list[Cell]:
        """In an order that does not depend on the order of any list."""
        subjects: dict[str, Subject] = {}
        for subject in map(Subject.of, self.models):
            if subjects.setdefault(subject.identity, subject).code != subject.code:
                raise InputError(
                    f"Two different models are both {subject.name} with {subject.parameters}. "
                    "Keep each argument of the constructor as an attribute of the same name."
                )
        return [
            Cell(subject, n, m, integration, seed)
            for subject, n in product(sorted(subjects.values(), key=lambda s: s.place), self.n)
            for m in sorted({m or default_m(subject.dim, n) for m in self.m})
            for integration, seed in product(self.integration, self.seed)
        ]

    def _check_work(self) -> None:
        cells, methods = self._cells(), find_methods(self.estimators)
        if len(cells) * self.reps > MOST_SAMPLES:
            raise InputError(
                f"{len(cells):,} cells of {self.reps:,} replications are past the limit of "
                f"{MOST_SAMPLES:,} samples. Lower reps, or split the study."
            )
        for (dim, m), method in product({(c.subject.dim, c.m) for c in cells}, methods):
            method.check_dimension(dim)
            if method.projected:
                check_program(dim, m, self.solver)

    def _runner(self, store: stores.Store) -> Runner:
        """The user's code is fingerprinted here, as it is when the run starts."""
        cells, methods = self._cells(), find_methods(self.estimators)
        records = [_record(cell, self.reps) for cell in cells]
        versions = {method.name: method_version(method, self.solver) for method in methods}
        swept = len(self.m) > 1
        design = Design(
            records,
            versions,
            list(self.losses),
            self.solver,
            swept,
            self.target_se,
            _calls(methods),
        )
        own = [cell for cell in cells if cell.subject.code]
        built_in = not own and all(isinstance(method.pilot, BuiltIn) for method in methods)
        return Runner(design, cells, methods, store, built_in)

    def _own_modules(self, runner: Runner) -> set[ModuleType]:
        return Fingerprint([self.models, [method.pilot for method in runner.methods]]).modules

    def _config(self, runner: Runner, spread: Backend) -> dict[str, Any]:
        subjects = dict.fromkeys(cell.subject for cell in runner.cells)
        plain = ("n", "reps", "seed", "losses", "solver", "target_se", "max_reps")
        return {
            "models": [{"name": s.name, **s.parameters, "dim": s.dim} for s in subjects],
            "estimators": runner.design.estimators,
            "own_estimators": runner.design.calls,
            "m": ["auto"] * (None in self.m) + sorted(filter(None, self.m)),
            "integration": list(map(str, self.integration)),
            **{name: getattr(self, name) for name in plain},
            "backend": spread.name,
            "n_jobs": spread.n_jobs,
        }


def method_version(method: Method, solver: str) -> str:
    """What decides a method's values: for a user's estimator, its code and options."""
    pilot = method.pilot
    if isinstance(pilot, BuiltIn):
        version = f"{pilot.name} v{pilot.version}"
    else:
        version = f"code {Fingerprint([pilot.function, sorted(pilot.options.items())]).digest}"
    return f"{version}, projected by {solver}" if method.projected else version


def _calls(methods: list[Method]) -> dict[str, Any]:
    own = (method.pilot for method in methods if isinstance(method.pilot, Estimator))
    return {
        pilot.name: {
            "function": getattr(pilot.function, "__name__", None),
            "options": pilot.options,
        }
        for pilot in own
        if is_plain(pilot.options)
    }


def check_size(cells: int) -> None:
    """Refuse a design of too many cells, before they are made."""
    if cells > MOST_CELLS:
        raise InputError(
            f"The design has {cells:,} cells, past the limit of {MOST_CELLS:,}. "
            "Shorten a list, or split the study."
        )


def _axis(name: str, given: Any) -> tuple[Any, ...]:
    single = isinstance(given, str | dict) or not np.iterable(given)
    if isinstance(given, Sequence):
        check_size(1 if single else len(given))
    values = (given,) if single else tuple(given)
    if not values:
        raise InputError(f"{name} is an empty list. Give at least one value.")
    return values


def _record(cell: Cell, reps: int) -> CellRecord:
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
    )
