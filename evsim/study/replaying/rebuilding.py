"""A stored study's cell and jobs, made again from the code that the user hands in.

A store holds no code, only names and options. So each stored method goes through the study's door
once more, with the function of its name.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from evsim.errors import InputError
from evsim.estimators.registry import Estimator
from evsim.models.registry import build_model
from evsim.simplex.rules import Integration
from evsim.study import compat
from evsim.study.code.plugins import model_name
from evsim.study.design.cell import Cell, Mechanism
from evsim.study.design.fields import Spelling
from evsim.study.design.record import (
    ESTIMATOR,
    CellRecord,
    CodeRecord,
    Design,
    MethodRecord,
)
from evsim.study.design.scenario import Scenario
from evsim.study.design.spellings import SPELLINGS, jobs_of, scores_as_spelt
from evsim.study.r.function import RFunction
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
        for method in self.design.methods_in(self.record):
            spelling = self._spelling(method)
            stored = {score.name: score for score in method.scores}
            for job in jobs_of(spelling, self.record.dim) if spelling else ():
                made, score = job.method.record, job.score.record
                if made.name.lower() == method.name.lower() and score.name in stored:
                    self._note_change(method.label, method.code, made.code)
                    self._note_change(score.name, stored[score.name].code, score.code)
                    revision = compat.revisions(self.cell, [job.method]).get(made.version)
                    if revision not in (None, self.record.revisions.get(method.version)):
                        self.errors[method.label] = "evsim has corrected it since the study ran."
                    yield job

    def _spelling(self, method: MethodRecord) -> Spelling | None:
        """Of a study that has this method, and those of its scores whose code is at hand."""
        methods, scores = SPELLINGS[method.view]
        axes = {key: (x,) for key, x in method.setting.items()}
        entries: list[Any] = [
            {"name": method.name, **method.built_in} if method.built_in else method.name
        ]
        if method.code:
            own = self._entry(methods, method.label, method.code, method.setting)
            if not own:
                return None
            axes = {key: x for key, x in axes.items() if key not in own.get("sweep", ())}
            entries = [method.name, Estimator(**own)] if method.view == ESTIMATOR else [own]
        given: dict[str, Any] = {methods: entries, **axes}
        if scores:
            asked = scores_as_spelt(method).items()
            at_hand = (self._entry(scores, name, x.code) if x.code else name for name, x in asked)
            given[scores] = list(filter(None, at_hand))
        estimand = self._estimand(method.estimand)
        return Spelling(**given, estimand=estimand, solver=self.design.solver)

    def _entry(
        self, kind: str, label: str, stored: CodeRecord, setting: Mapping[str, object] = {}
    ) -> dict[str, Any] | None:
        """From an object of the same name, or else a bare function with the stored options."""
        named = [x for x in self.own[kind] if getattr(x, "name", None) == stored.name]
        function, options = _named(self.own[kind], stored.function), stored.options
        for file in (x for x in self.own[kind] if isinstance(x, Path) and x.name == stored.file):
            function = RFunction.read(file, stored.function)
        if named and hasattr(named[0], "sweep"):
            function = (named[0].as_now() if stored.file else named[0]).function
            options = {
                **named[0].options,
                **{k: setting[k] for k in setting if k in named[0].sweep},
            }
        if function is None or options is None:
            self.errors[label] = f"Not run: pass its code, with --plugins or {kind}=."
            return None
        sweep = {key: [x] for key, x in setting.items() if options.get(key) == x}
        entry = {"name": stored.name, "function": function, "repeatable": stored.repeatable}
        entry["options"] = {key: x for key, x in options.items() if key not in sweep}
        return entry | ({"sweep": sweep} if sweep else {})

    def _note_change(self, label: str, stored: CodeRecord | None, now: Any) -> None:
        if stored and now and stored.fingerprint not in ("", now.fingerprint):
            self.errors[label] = CHANGED

    def _estimand(self, stored: CodeRecord | None) -> Any:
        if stored is None:
            return None
        given = [*self.own["estimand"], (stored.options or {}).get("given")]
        for candidate in [*given, _named(self.own["scores"], stored.function)]:
            if candidate is not None:
                return candidate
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


def _named(own: Iterable[Any], name: str | None) -> Any:
    return next((each for each in own if name and getattr(each, "__name__", None) == name), None)
