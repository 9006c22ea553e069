"""A stored study's cell and jobs, made again from the code that the user hands in.

A store holds no code, only names and options. So each stored method goes through the study's door
once more, with the function of its name.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from evsim.errors import InputError
from evsim.estimators.registry import Estimator, find_methods
from evsim.models.registry import build_model
from evsim.simplex.rules import Integration
from evsim.study import compat
from evsim.study.code.own import Code
from evsim.study.code.plugins import model_name
from evsim.study.design.cell import Cell, Mechanism
from evsim.study.design.entries import FunctionEntry, estimand_code, find_entries
from evsim.study.design.record import (
    ESTIMATOR,
    METHOD,
    OUTCOME,
    CellRecord,
    CodeRecord,
    Design,
    MethodRecord,
)
from evsim.study.design.scenario import Scenario
from evsim.study.design.spellings import estimator_jobs, method_jobs, method_scores, outcome_job
from evsim.study.steps.arguments import named_by
from evsim.study.steps.jobs import Job
from evsim.study.steps.mechanisms import ModelMechanism, ScenarioMechanism
from evsim.study.steps.observation import Observation

CHANGED = "Its code or options have changed since the study ran."


class Rebuilder:
    """`own` holds the user's code under the arguments of `replay`.

    `errors` says, by name, what cannot be made and what has changed since the study ran.
    """

    def __init__(self, design: Design, record: CellRecord, own: Mapping[str, list[Any]]) -> None:
        self.design, self.record, self.own = design, record, own
        self.errors: dict[str, str] = {}
        self.cell = Cell(
            self._model() if record.dim else self._scenario(),
            record.n,
            record.m,
            Integration(record.integration, record.refine),
            record.seed,
            Observation(**record.observation),
            record.ties_by_method,
        )

    def jobs(self) -> Iterator[Job]:
        """Those that can be run."""
        makers = {ESTIMATOR: self._estimator, OUTCOME: self._outcome, METHOD: self._method}
        for method in self.design.methods_in(self.record):
            jobs = makers[method.view](method)
            revisions = compat.revisions(self.cell, [job.method for job in jobs])
            if set(revisions.values()) - {self.record.revisions.get(method.version)}:
                self.errors[method.label] = "evsim has corrected it since the study ran."
            yield from jobs

    def _estimator(self, method: MethodRecord) -> list[Job]:
        own = []
        if method.code:
            if not (code := self._code("estimators", method.label, method.code, method.setting)):
                return []
            own.append(
                Estimator(code.name, code.function, code.options, repeatable=code.repeatable)
            )
        found = find_methods([method.name, *own])
        (procedure,) = (each for each in found if each.name.lower() == method.name.lower())
        losses = find_entries("loss", [x.name for x in method.scores if x.shown_in and not x.code])
        losses += self._entries("losses", method)
        procedures = [replace(procedure, setting=method.setting)]
        return list(estimator_jobs(procedures, losses, self.design.solver, self.record.dim))

    def _outcome(self, method: MethodRecord) -> list[Job]:
        if method.built_in:
            entries = find_entries("outcome", [{"name": method.name, **method.built_in}])
            return list(map(outcome_job, entries))
        assert method.code
        code = self._code("outcomes", method.label, method.code)
        return [outcome_job(_entry(code))] if code else []

    def _method(self, method: MethodRecord) -> list[Job]:
        assert method.code
        code = self._code("methods", method.label, method.code, method.setting, is_keyed=True)
        scores, estimand = self._entries("scores", method), self._estimand(method.estimand)
        if not code or (method.scores[0].code and not scores):
            return []
        return method_jobs(code, method_scores(scores, estimand), estimand)

    def _entries(self, kind: str, method: MethodRecord) -> list[FunctionEntry]:
        codes = (self._code(kind, each.name, each.code) for each in method.scores if each.code)
        return [_entry(code) for code in codes if code]

    def _code(
        self,
        kind: str,
        label: str,
        stored: CodeRecord,
        setting: Mapping[str, object] = {},
        is_keyed: bool = False,
    ) -> Code | None:
        """From an object of the same name, or else a bare function with the stored options.

        With `is_keyed`, the `setting` is part of its fingerprint.
        """
        named = [x for x in self.own[kind] if getattr(x, "name", None) == stored.name]
        function, options = _named(self.own[kind], stored.function), stored.options
        if named and hasattr(named[0], "sweep"):
            function, taken = named[0].function, [*named[0].sweep, *named_by(named[0].function)]
            options = {**named[0].options, **{k: x for k, x in setting.items() if k in taken}}
        if function is None or options is None:
            self.errors[label] = f"Not run: pass its code, with --plugins or {kind}=."
            return None
        code = Code(
            stored.name, function, options, stored.repeatable, (), setting if is_keyed else {}
        )
        self._note_change(label, stored, code)
        return code

    def _note_change(self, label: str, stored: CodeRecord | None, code: Code | None) -> None:
        if stored and code and stored.fingerprint not in ("", code.fingerprint):
            self.errors[label] = CHANGED

    def _estimand(self, stored: CodeRecord | None) -> Code | None:
        if stored is None:
            return None
        given = [*self.own["estimand"], (stored.options or {}).get("given")]
        for candidate in [*given, _named(self.own["scores"], stored.function)]:
            if candidate is not None:
                return estimand_code(candidate)
        raise InputError(
            "The study's estimand is your own function, and a store holds no code. Pass it, with "
            "--plugins or estimand=."
        )

    def _model(self) -> Mechanism:
        record = self.record
        classes = {model_name(x): x for x in self.own["models"] if isinstance(x, type)}
        if record.code and record.model not in classes:
            raise InputError(
                f"The model {record.model} is your own, and a store holds no code. "
                "Pass its class, with --plugins or models=."
            )
        parameters = record.parameters | {"dim": record.dim}
        model = build_model(record.model, parameters, classes if record.code else {})
        return replace(ModelMechanism.of(model), bulk=record.bulk)

    def _scenario(self) -> Mechanism:
        record, stored, own = self.record, self.record.code, self.own["models"]
        assert stored
        given = [each for each in own if isinstance(each, Scenario) and each.name == record.model]
        if (function := _named(own, stored.function)) and stored.options is not None:
            given.append(Scenario(record.model, function, stored.options, {}, stored.repeatable))
        for mechanism in (ScenarioMechanism.of(x) for each in given for x in each.variants()):
            if mechanism.parameters == record.parameters:
                self._note_change(record.model, stored, mechanism.code)
                return mechanism
        raise InputError(
            f"The scenario {record.model} is your own, and a store holds no code. Pass it, with "
            "--plugins or models=."
        )


def _entry(code: Code) -> FunctionEntry:
    return FunctionEntry(code.name, code.function, code.options, repeatable=code.repeatable)


def _named(own: Iterable[Any], name: str | None) -> Any:
    return next((each for each in own if name and getattr(each, "__name__", None) == name), None)
