"""Methods that call a function on each sample."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from time import perf_counter
from types import GeneratorType
from typing import Any, NamedTuple

import numpy as np

from evsim.errors import InputError
from evsim.estimators.tail_size import is_rule, k_for
from evsim.projection.lattice.resolution import MOST_ON_LATTICE, default_m
from evsim.study.code.guard import CallFailed, CallLost, Guard
from evsim.study.code.own import Code
from evsim.study.design.cell import Cell
from evsim.study.design.record import MethodRecord
from evsim.study.r.function import RFunction
from evsim.study.r.kinds import as_estimates
from evsim.study.steps.arguments import CellSettings, named_by
from evsim.study.steps.jobs import BaseMethod, Sample, copied


class Result(NamedTuple):
    """What a method returned in one replication, and all else that its scores may need."""

    value: Any
    truth: object
    seconds: float
    rep: int
    cell: Cell
    method: MethodRecord
    settings: CellSettings
    function: object

    @property
    def estimates(self) -> object:
        """The value, for a study that takes it as it is. R has no classes for its kinds."""
        return as_estimates(self.value) if isinstance(self.function, RFunction) else self.value


@dataclass(eq=False)
class FunctionMethod(BaseMethod):
    """`function(data, **options)`, and its `extras`: any of `rng`, `cell` and `truth`."""

    function: Callable[..., object]
    options: Mapping[str, object]
    extras: Collection[str]
    estimand: Code | None = None

    def check(self, cell: Cell) -> None:
        self._k(cell.n)

    def prepare(self, cell: Cell, guard: Guard, shared: dict[Any, Any]) -> Callable[[Any], Any]:
        settings, record, function = self._settings(cell), self.record, self.function
        options, code = self._options(cell, settings), next(iter(self.codes), None)
        own_data = _complete_rows if cell.observation.incomplete == "drop" else copied
        truth_of = self.estimand and _truth_by(self.estimand, cell, settings, guard)

        def apply(sample: Sample) -> Result:
            rep, given = sample.rep, options.copy()
            truth = truth_of(sample) if truth_of else sample.truth
            if "rng" in self.extras:  # all methods get the same stream
                given["rng"] = cell.stream("outcome", rep)
            if "truth" in self.extras:
                given["truth"] = own_truth(cell, truth)

            def call() -> tuple[object, float]:
                data, start = own_data(sample.data), perf_counter()
                value = function(data, **given)
                if isinstance(value, GeneratorType):  # or the first score would use it up
                    value = list(value)
                return value, perf_counter() - start

            value, seconds = guard.call(code, record.label, (cell.key, rep), call)
            return Result(value, truth, seconds, rep, cell, record, settings, function)

        return apply

    def _options(self, cell: Cell, settings: CellSettings) -> dict[str, object]:
        """The arguments that are the same in every replication."""
        options = dict(self.options)
        if "k" in options:
            options["k"] = self._k(cell.n)
        if "cell" in self.extras:
            options["cell"] = settings
        return options

    def _k(self, n: int) -> object:
        k = self.record.setting.get("k", self.options.get("k"))
        return k_for(k, n) if is_rule(k) else k

    def _settings(self, cell: Cell) -> CellSettings:
        sizes = {"model": cell.mechanism.name, "n": cell.n, "seed": cell.seed, "k": self._k(cell.n)}
        settings = {**asdict(cell.observation), **sizes}
        own = {k: x for k, x in cell.mechanism.settings.items() if settings.get(k) is None}
        return CellSettings({**self.options, **settings, **own})


@dataclass(eq=False)
class InferenceMethod(FunctionMethod):
    """evsim's own intervals or test, which treat ties and gaps as the cell says."""

    @property
    def needs_a(self) -> bool:
        return True

    def check(self, cell: Cell) -> None:
        check_gaps(self.record.name, cell)

    def is_slow(self, cell: Cell) -> bool:
        return True

    def _options(self, cell: Cell, settings: CellSettings) -> dict[str, object]:
        observation, dim = cell.observation, cell.mechanism.dim
        ties = None if cell.ties_by_method else observation.ties
        treatment: dict[str, object] = {"ties": ties, "incomplete": observation.incomplete or None}
        if dim > MOST_ON_LATTICE or cell.m != default_m(dim, cell.n // observation.block_size):
            treatment["m"] = cell.m
        return {**self.options, "model": cell.mechanism, "cell": treatment}


def _truth_by(
    estimand: Code, cell: Cell, settings: CellSettings, guard: Guard
) -> Callable[[Sample], object]:
    """What an estimand makes of a sample's truth. Methods share that, unless it reads `cell`."""
    names = named_by(estimand.function)
    key = (estimand, id(settings)) if "cell" in names else estimand
    options = {**estimand.options, "cell": settings} if "cell" in names else estimand.options

    def truth_of(sample: Sample) -> object:
        if key not in sample.memo:
            given = [] if names == ["cell"] else [own_truth(cell, sample.truth)]
            call = partial(estimand.function, *given, **options)
            try:
                sample.memo[key] = guard.call(estimand, "estimand", (cell.key, sample.rep), call)
            except CallLost:
                raise
            except CallFailed as error:
                raise InputError(
                    f"The estimand {estimand.name} failed on the truth of {cell.mechanism.name} "
                    f"in replication {sample.rep}: {error}. Correct it."
                ) from error.__cause__
        return sample.memo[key]

    return truth_of


def own_truth(cell: Cell, truth: object) -> object:
    """A copy for one function. A model is shared, since it may remember its last draw."""
    return truth if truth is getattr(cell.mechanism, "model", None) else copied(truth)


def check_gaps(name: str, cell: Cell) -> None:
    """Refuse gaps of which the study does not say what to do with them."""
    if cell.observation.missing and not cell.observation.incomplete:
        raise InputError(
            f"missing = {cell.observation.missing:g} leaves gaps, which {name} cannot rank. Set "
            "incomplete to drop or to use, or take the estimator hybrid."
        )


def _complete_rows(data: Any) -> object:
    gaps = np.isnan(np.asarray(data, dtype=float))
    return data[~gaps.reshape(len(gaps), -1).any(axis=1)]
