"""Applying methods to samples, and turning each result into numbers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from functools import partial
from math import isfinite, isnan
from time import perf_counter
from types import GeneratorType

from evsim.errors import InputError
from evsim.interval import Interval
from evsim.study.design.arguments import CellSettings
from evsim.study.design.cell import Cell
from evsim.study.design.methods import Variant
from evsim.study.design.scores import Score
from evsim.study.own_code.guard import CallFailed, Guard
from evsim.study.run.outcome import as_number, by_key, keep, shown
from evsim.study.run.samples import Sample, copied
from evsim.study.store.segment import ALONE, LOWER, SECONDS, TRUTH, UPPER, Segment

_ESTIMATES = "a number, an evsim.Interval(estimate, lower, upper), or a dictionary of those"
#: By method, each score with its segment. Estimates have None for a score.
Scored = Mapping[Variant, list[tuple[Score | None, Segment]]]


class Application:
    """Some methods in one cell. Each runs once on a sample, whatever scores it has."""

    def __init__(
        self, cell: Cell, methods: Iterable[Variant], estimand: Score | None, guard: Guard
    ) -> None:
        self.cell, self.guard, self._estimand = cell, guard, estimand
        self._options = {method: method.options_at(cell.n) for method in methods}
        self._settings = {method: self._cell_settings(method) for method in self._options}
        self._fixed_truth: list[object] = []

    def apply(self, sample: Sample, segments: Scored) -> None:
        """Put what each method gives for the sample into its segments."""
        truth, rep = self.truth(sample), sample.rep
        for method, scored in segments.items():
            try:
                result, seconds = self.call(method, sample)
            except CallFailed as error:
                for _, segment in scored:
                    segment.failures[rep] = str(error)
                continue
            for score, segment in scored:
                segment.put(SECONDS, rep - segment.start, seconds)
                if score:
                    self._score(score, method, Sample(rep, result, truth), segment)
                else:
                    self._keep_estimates(method, Sample(rep, result, truth), segment)

    def call(self, method: Variant, sample: Sample) -> tuple[object, float]:
        """The method's result, and its seconds. All methods get the same random stream."""

        def call() -> tuple[object, float]:
            data = sample.own_data(self.cell.observation)
            extras = self._given(method.extras, method, "outcome", sample.rep)
            start = perf_counter()
            result = method.function(data, **self._options[method], **extras)
            if isinstance(result, GeneratorType):  # or the first score would use it up
                result = list(result)
            return result, perf_counter() - start

        result: tuple[object, float] = self.guard.call(method.label, sample.rep, call)
        return result

    def truth(self, sample: Sample) -> object:
        """What the results are held against. That of a built-in model is computed once."""
        if not (self._estimand and self._estimand.function):
            return sample.truth
        if self._fixed_truth:
            return self._fixed_truth[0]
        try:
            call = partial(self._estimand.function, self._own_truth(sample.truth))
            truth = self.guard.call("estimand", sample.rep, call)
        except CallFailed as error:
            raise InputError(
                f"The estimand {self._estimand.name} failed on the truth of "
                f"{self.cell.subject.name} in replication {sample.rep}: {error}. Correct it."
            ) from error.__cause__
        if not self.cell.subject.code:
            self._fixed_truth.append(truth)
        return truth

    def _score(self, score: Score, method: Variant, found: Sample, segment: Segment) -> None:
        """`found` holds the method's result in place of the data."""
        function: Callable[..., object] = score.function  # type: ignore[assignment]

        def call() -> object:
            extras = self._given(score.extras, method, "score", found.rep)
            truth = self._own_truth(found.truth)
            return function(copied(found.data), truth, **score.options, **extras)

        try:
            value = self.guard.call(f"{score.name} of {method.label}", found.rep, call)
        except CallFailed as error:
            segment.failures[found.rep] = f"The score {score.name} failed: {error}"
            return
        for key, each in by_key(value).items():
            if as_number(each) is None:
                raise InputError(
                    f"The score {score.name} returned {shown(each, key)} for {method.label}. "
                    "Return a number, or a dictionary of numbers."
                )
        keep(score.name, value, found.rep, segment)

    def _keep_estimates(self, method: Variant, found: Sample, segment: Segment) -> None:
        """Each with its limits and its truth, if it has those."""
        results, wrong = by_key(found.data), []
        truths = self._truths(method, list(results), found.truth)
        for key, result in results.items():
            parts = result._asdict().values() if isinstance(result, Interval) else [result]
            numbers = [x for x in map(as_number, parts) if x is not None]
            if len(numbers) < len(parts):
                raise InputError(
                    f"The method {method.label} returned {shown(result, key)}. Without scores, "
                    f"return {_ESTIMATES}. For anything else, give the study scores."
                )
            columns = dict(zip([key, key + LOWER, key + UPPER], numbers, strict=False))
            if key in truths:
                columns[key + TRUTH] = truths[key]
            if fault := _fault(numbers, truths.get(key, 0.0)):
                wrong.append(fault if key == ALONE else f"{fault} as {key}")
                columns = dict.fromkeys(columns, float("nan"))
            for name, value in columns.items():
                segment.put(name, found.rep - segment.start, value)
        if wrong or not results:
            faults = ", ".join(wrong)[:150] or "no number"
            segment.failures[found.rep] = f"{method.label} returned {faults}."

    def _truths(self, method: Variant, keys: list[str], truth: object) -> dict[str, float]:
        """A number is the truth of every key, and a dictionary has one for each."""
        if isinstance(truth, Mapping):
            named = by_key(truth)
            given = {key: as_number(named.get(key or "estimate")) for key in keys}
        else:
            given = dict.fromkeys(keys, as_number(truth))
        truths = {key: value for key, value in given.items() if value is not None}
        if self._estimand and keys and not truths:
            wanted = ", ".join(key or "estimate" for key in keys)
            raise InputError(
                f"The estimand {self._estimand.name} gave {shown(truth)}, which has no number for "
                f"{method.label}. Return one number, or a dictionary with one for: {wanted}."
            )
        return truths

    def _own_truth(self, truth: object) -> object:
        return truth if truth is self.cell.subject.model else copied(truth)

    def _given(
        self, extras: list[str], method: Variant, purpose: str, rep: int
    ) -> dict[str, object]:
        given: dict[str, object] = {}
        if "rng" in extras:
            given["rng"] = self.cell.stream(purpose, rep)
        if "cell" in extras:
            given["cell"] = self._settings[method]
        return given

    def _cell_settings(self, method: Variant) -> CellSettings:
        cell, subject = self.cell, self.cell.subject
        own = (
            subject.model.options
            if subject.is_scenario
            else subject.parameters | {"dim": subject.dim}
        )
        sizes = {"model": subject.name, "n": cell.n, "seed": cell.seed, "k": method.k_at(cell.n)}
        settings = {**asdict(cell.observation), **sizes}
        return CellSettings(settings | {k: v for k, v in own.items() if settings.get(k) is None})


def _fault(numbers: list[float], truth: float) -> str | None:
    """Why an estimate, with its limits if it has any, counts as failed. A limit may be infinite."""
    estimate, *limits = numbers
    if not isfinite(estimate):
        return str(estimate)
    if any(map(isnan, limits)):
        return "a limit of nan"
    if limits and limits[0] > limits[1]:
        return "a lower limit above the upper one"
    return None if isfinite(truth) else f"an estimate whose truth is {truth}"
