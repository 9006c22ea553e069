"""A Monte Carlo study: its design, checked before any work, and how to run it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from evsim._utils.checks import flag, integer, number
from evsim._utils.sweeps import function_name
from evsim.errors import InputError
from evsim.estimators.registry import AnyMethod
from evsim.estimators.tail_size import check_k
from evsim.projection.lattice.projector import solver_name
from evsim.projection.lattice.resolution import check_resolution
from evsim.simplex.points import CanSample
from evsim.simplex.rules import Integration, as_integration
from evsim.study.code.guard import Guard
from evsim.study.code.own import in_use
from evsim.study.design.entries import find_entries
from evsim.study.design.fields import PAPERS_ESTIMATORS, AnyScore, StudyFields, checked_labels
from evsim.study.design.layout import Layout
from evsim.study.design.method import Method, as_method
from evsim.study.design.record import USUAL_SIGNIFICANCE
from evsim.study.design.scenario import Scenario
from evsim.study.results.results import Results
from evsim.study.run.backends import Backend
from evsim.study.run.forecast import CellForecast
from evsim.study.run.start import forecast_study, run_study
from evsim.study.steps.mechanisms import ModelMechanism
from evsim.study.steps.observation import SETTINGS

T = TypeVar("T")
#: One value, or a list of them.
Axis: TypeAlias = T | Sequence[T] | np.ndarray
MOST_CELLS = 50_000
MOST_N = MOST_REPS = 10_000_000
MOST_SAMPLES = 1_000_000_000
_TRIAL_ROWS = 10_000


class Study(StudyFields):
    r"""A Monte Carlo study: draw data, observe them, apply methods, and score the results.

    Estimators of A, with their losses, are the built-in kind of method.

    `models`, `n`, `m`, `integration`, `seed` and the settings from `memory` to `degree` take one
    value or a list, and every combination is run. A series is drawn, given its `memory`, its gaps
    and its detection limit, and reduced to block maxima, in that order. All methods see the same
    samples, and cells that differ only in how the series is observed share their draws.

    Parameters
    ----------
    models : model, scenario, or a list of those
        A model is built in, or an object with `dim`, `pickands(w)` and `sample(n, rng)`. A scenario
        is a `Scenario`, or a function of (n, rng).
    n : int or list of int
        Sample sizes; with `block_size`, the lengths of the series.
    estimators : list
        Names, functions of (data, w) and `Estimator` objects. Any name plus "-pr" is its
        projection. By default the paper's four, or none in a study of methods or scenarios.
    reps : int
        Replications of each cell; with `target_se`, the number to begin with.
    m : int, "free" or a list, optional
        The lattice of the projections, or free atoms. By default as in `estimate`.
    integration : {"accurate", "paper"} or Integration
        The rule of the projections and of the losses.
    seed : int
        All samples derive from it.
    losses : list
        What to summarise besides the integrated squared error: "iae", "sup", "coefficient", "mse",
        "pairs", "coefficient_mse", "coefficient_bias", or a function of (estimate, truth, w).
        "pointwise" gives the measures of each estimate along a line through the simplex.
    solver : {"active-set", "quadprog"}
        As in `project`.
    target_se : float, optional
        Add replications to each cell until every mean loss has this relative standard error.
    max_reps : int
        Where `target_se` stops adding.
    memory : float
        The max-autoregressive coefficient a in X_t = max(a X_(t-1), (1 - a) Z_t), on the unit
        Fréchet scale.
    missing : float
        The probability that each value is missing.
    censored : float
        The share of each column that is tied at a detection limit.
    block_size : int
        The estimators get the maxima of blocks of this length.
    sliding : bool
        Whether those blocks overlap, as in `block_maxima`.
    ties, incomplete
        As in `estimate`. Without `ties`, each estimator has its own default.
    k : int or str
        The number of largest values to use, for the estimator "tail" and for methods with an
        argument `k`. A power of n, such as "n^0.8" or "2*n^0.5", is rounded down.
    degree : int
        Of the Bernstein projections.
    only : list of dict, optional
        Keeps the cells that match one of these, such as [{"dim": 2, "n": 100}, {"dim": 3}].
        They may also name `k`, `method`, `estimator` and swept options.
    outcomes : list
        "coverage", "rejection", or functions of (data, model, rng) that return a number or a
        dictionary of numbers. With these, `estimators` may be empty. A loss or an outcome may also
        be a mapping of `function`, `name`, `options`, `repeatable` and `depends_on`.
    methods : list
        Functions of the data, or `Method` and `RMethod` objects.
    scores : list
        Functions of (result, truth) that return a number or a dictionary of numbers, or mappings as
        for `outcomes`. In those, `best` is "lowest", "highest" or "none". Without scores, or with
        "estimate" among them, the methods' results are held against the truth as they are.
    estimand : callable, str or float, optional
        What the methods estimate: a function of the truth, the name of one of its attributes, or
        the value itself. By default the truth as it is. The function may also name `cell`.
    timeout : float, optional
        The seconds after which a call of your own code counts as a failed replication. A run with
        another limit computes those again.
    retry_failed : bool
        Whether to compute the stored failures again.
    measures : list
        What tables and figures show of the methods: names such as "bias" and "model_se", and
        functions of (estimates, truth), which are arrays over a cell's replications.
    significance : float or list
        The significance levels of tests.
    labels : dict, optional
        What tables and figures call axes, values, methods and quantities, such as {"cox": "Cox",
        "gamma": "$g$", "gamma=1": "constant"}. Only here is $...$ typeset.

    Raises
    ------
    InputError
        For a setting that cannot be used, before any work is done.

    See Also
    --------
    Results : What `run` returns.

    Notes
    -----
    In the terms of Morris, White and Crowther (2019), a model or a scenario is the data-generating
    mechanism. The main loss of an estimator of A is the mean integrated squared error,

    .. math::

        \text{MISE} = E \int \big(\hat A(w) - A(w)\big)^2 \, dw.

    References
    ----------
    - Morris, White and Crowther (2019). Using simulation studies to evaluate statistical methods.
      Statistics in Medicine 38, 2074-2102.
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> study = evsim.Study(evsim.Logistic(0.5, 3), [50, 100], ["cfg", "cfg-pr"], reps=20)
    >>> study.run().summary()[["n", "estimator"]].values.tolist()
    [[50, 'CFG'], [50, 'CFG-pr'], [100, 'CFG'], [100, 'CFG-pr']]
    """

    def __init__(
        self,
        models: Axis[CanSample | Scenario | Callable[..., object]],
        n: Axis[int],
        estimators: Axis[AnyMethod] = PAPERS_ESTIMATORS,
        reps: int = 1000,
        m: Axis[int | str | None] = None,
        integration: Axis[str | Integration] = "accurate",
        seed: Axis[int] = 0,
        losses: Axis[AnyScore] = ("ise",),
        solver: str = "active-set",
        target_se: float | None = None,
        max_reps: int = 100_000,
        *,
        memory: Axis[float] | None = None,
        missing: Axis[float] | None = None,
        censored: Axis[float] | None = None,
        block_size: Axis[int] | None = None,
        sliding: Axis[bool] | None = None,
        ties: Axis[str] | None = None,
        incomplete: Axis[str] | None = None,
        k: Axis[int | str] | None = None,
        degree: Axis[int] | None = None,
        only: Axis[Mapping[str, object]] | None = None,
        outcomes: Axis[AnyScore] = (),
        methods: Axis[Method | Callable[..., object] | Mapping[str, object]] = (),
        scores: Axis[Callable[..., object] | Mapping[str, object]] = (),
        estimand: Callable[[Any], object] | str | float | Mapping[str, float] | None = None,
        timeout: float | None = None,
        retry_failed: bool = False,
        measures: Axis[AnyScore] = (),
        significance: Axis[float] = USUAL_SIGNIFICANCE,
        labels: Mapping[Any, object] | None = None,
    ) -> None:
        given = dict(locals())
        super().__init__(**{each.name: given[each.name] for each in fields(StudyFields)})
        self._check()

    def _check(self) -> None:
        given = [name for name in (*SETTINGS, "k", "degree") if getattr(self, name) is not None]
        names = ("models", "n", "m", "integration", "seed", *given)
        axes = {name: _axis(name, getattr(self, name)) for name in names}
        axes["models"] = tuple(map(_as_scenario, axes["models"]))
        methods = tuple(map(as_method, _listed(self.methods)))
        sizes = [len(axis) for name, axis in axes.items() if name != "models"]
        check_size(prod(sizes) * sum(map(_variants, axes["models"])))
        check_size(sum(map(_variants, methods)), "methods")
        is_general = methods or any(isinstance(each, Scenario) for each in axes["models"])
        if is_general and self.estimators is PAPERS_ESTIMATORS:
            object.__setattr__(self, "estimators", ())
        losses = find_entries("loss", ["ise", *_axis("losses", self.losses)])
        checked: dict[str, object] = axes | {
            "n": _once(integer("n", n, 2, MOST_N) for n in axes["n"]),
            "m": _once(map(check_resolution, axes["m"])),
            "integration": _once(map(as_integration, axes["integration"])),
            "seed": _once(integer("seed", seed, 0) for seed in axes["seed"]),
            "k": _once(map(check_k, axes.get("k", ()))) or None,
            "degree": _once(integer("degree", d, 2) for d in axes.get("degree", ())) or None,
            "estimators": _listed(self.estimators),
            "only": None if self.only is None else _axis("only", self.only),
            "methods": methods,
            "scores": _listed(self.scores),
            "outcomes": _listed(self.outcomes),
            "losses": tuple(loss if loss.is_own else loss.name for loss in losses),
            "reps": integer("reps", self.reps, 2, MOST_REPS),
            "max_reps": integer("max_reps", self.max_reps, 2, MOST_REPS),
            "solver": solver_name(self.solver),
            "retry_failed": flag("retry_failed", self.retry_failed),
            "measures": tuple(find_entries("measure", _listed(self.measures))),
            "significance": _once(
                number("significance", x, 0, 1) for x in _axis("significance", self.significance)
            ),
            "labels": checked_labels(self.labels),
        }
        if self.target_se is not None:
            checked["target_se"] = number("target_se", self.target_se, 0, 1)
        if self.timeout is not None:
            checked["timeout"] = number("timeout", self.timeout, 0, 1e6)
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
        timeout: float | None = None,
        retry_failed: bool | None = None,
    ) -> Results:
        """Compute what is not stored yet. Where and on how many workers changes no result.

        Parameters
        ----------
        output : path, optional
            The folder of the store, summary.csv and manifest.json. Running again resumes. Without
            it, results are kept in memory.
        n_jobs : int
            The number of workers; -1 for one a core.
        backend : {"auto", "threads", "processes", "dask"}
            "auto" takes threads, but processes for your own code on several workers. In those, a
            call that crashes is a failed replication.
        address : str, optional
            Of a dask scheduler; without it, dask starts a local cluster.
        progress : bool
            Whether to show a progress bar.
        timeout, retry_failed : optional
            In place of the study's own, for this run.

        Returns
        -------
        Results

        Raises
        ------
        StoreError
            If the store is in use by another run, damaged or newer, or the disk is full.
        """
        changes: dict[str, Any] = {"timeout": timeout, "retry_failed": retry_failed}
        changes = {name: value for name, value in changes.items() if value is not None}
        study = replace(self, **changes) if changes else self
        folder = None if output is None else Path(output)
        return run_study(study, folder, Backend(backend, n_jobs, address), progress)

    def forecast(self, output: str | PathLike[str] | None = None) -> list[CellForecast]:
        """What `run` would have to do.

        Parameters
        ----------
        output : path, optional
            The folder of an earlier run.

        Returns
        -------
        list
            For each `cell`, how many estimates are `stored` and `missing`, and the `seconds` that
            those would take.
        """
        return forecast_study(self, None if output is None else Path(output), Backend())

    def _check_work(self) -> None:
        layout = Layout(self)
        if (cells := layout.check()) * self.reps > MOST_SAMPLES:
            raise InputError(
                f"{cells:,} cells of {self.reps:,} replications are past the limit of "
                f"{MOST_SAMPLES:,} samples. Lower reps, or split the study."
            )
        # Under a time limit, a sampler that may hang is first called by a worker.
        for mechanism in layout.mechanisms if self.timeout is None else ():
            if isinstance(mechanism, ModelMechanism) and mechanism.code:
                with in_use([mechanism.code]) as watch:
                    watch.call(mechanism.code.fingerprint, partial(self._try_model, mechanism))

    def _try_model(self, mechanism: ModelMechanism) -> None:
        mechanism.check_vertices(Guard())
        mechanism.sample(min(*self.n, _TRIAL_ROWS), np.random.default_rng(0))


def check_size(cells: int, what: str = "cells") -> None:
    """Refuse a design of too many cells, before they are made."""
    if cells > MOST_CELLS:
        raise InputError(
            f"The design has {cells:,} {what}, past the limit of {MOST_CELLS:,}. "
            "Shorten a list, or split the study."
        )


def _as_scenario(entry: Any) -> Any:
    """A bare function as a `Scenario`, and anything else as it is."""
    is_function = callable(entry) and not isinstance(entry, type) and not hasattr(entry, "sample")
    return Scenario(function_name(entry), entry) if is_function else entry


def _variants(entry: object) -> int:
    """How many a model, a scenario or a method stands for."""
    return prod(map(len, entry.sweep.values())) if isinstance(entry, Scenario | Method) else 1


def _once(values: Iterable[T]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(values))


def _listed(given: object) -> tuple[object, ...]:
    if isinstance(given, str | Mapping) or not np.iterable(given):
        return (given,)
    if isinstance(given, Sequence):
        check_size(len(given))
    return tuple(given)


def _axis(name: str, given: object) -> tuple[Any, ...]:
    if not (values := _listed(given)):
        raise InputError(f"{name} is an empty list. Give at least one value.")
    return values
