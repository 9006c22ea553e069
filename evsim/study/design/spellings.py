"""The door of a study: `estimators`, `losses`, `outcomes`, `methods` and `scores` become jobs.

| Spelling            | Its method                   | Its scores                  | Its view  |
|---------------------|------------------------------|-----------------------------|-----------|
| estimators, losses  | takes a batch of samples     | the losses                  | estimator |
| outcomes            | sees the truth               | what it returned            | outcome   |
| methods, scores     | a function of the data       | the scores, or its estimate | method    |

Behind this module there are only methods and scores. A view is a file of results.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from itertools import chain
from typing import Any

from evsim.errors import InputError
from evsim.estimators.registry import BuiltIn, Procedure, find_methods
from evsim.study import compat
from evsim.study.code.own import Code
from evsim.study.design.entries import FunctionEntry, estimand_code, find_entries
from evsim.study.design.fields import Spelling
from evsim.study.design.method import Method, as_method, takes_study_k, variants_of
from evsim.study.design.record import (
    ESTIMATE,
    ESTIMATOR,
    METHOD,
    OUTCOME,
    POINTWISE,
    VIEWS,
    CodeRecord,
    Design,
    MethodRecord,
    ScoreRecord,
    is_plain,
)
from evsim.study.r.function import RFunction
from evsim.study.steps import losses, outcomes
from evsim.study.steps.arguments import default_of, extras_of
from evsim.study.steps.estimates import AgainstTruth
from evsim.study.steps.estimators import EstimatorMethod, FurtherLoss, Pointwise, StoredLosses
from evsim.study.steps.jobs import BaseScore, Job
from evsim.study.steps.methods import FunctionMethod, InferenceMethod
from evsim.study.steps.scores import AsReturned, FunctionScore

#: Part of the keys of stored results. Raise it when a built-in loss changes its values.
_VERSION = 1
#: By view, the arguments of `Study` that list its methods and its scores.
SPELLINGS = {
    ESTIMATOR: ("estimators", "losses"),
    OUTCOME: ("outcomes", None),
    METHOD: ("methods", "scores"),
}


def jobs_of(study: Spelling, dim: int) -> list[Job]:
    """All of a study's, in the order of its tables. `dim` is its largest dimension."""
    estimators = _estimators(study)
    methods = _distinct(as_method(each).as_now() for each in study.methods)
    asked = find_entries("loss", ["ise", *study.losses])
    scores, estimand = find_entries("score", study.scores), estimand_code(study.estimand)
    _refuse_what_is_unused(study, estimators, methods, len(asked) > 1)
    if dim > losses.READABLE_DIMENSION and "mse" not in (loss.name for loss in asked):
        asked = find_entries("loss", [*asked, "mse"])
    jobs = list(_estimator_jobs(estimators, asked, study.solver, dim))
    jobs += map(_outcome_job, find_entries("outcome", study.outcomes))
    scoring = _method_scores(scores, estimand)
    for method in methods:
        for setting, options in variants_of(method, study.k or ()):
            code = Code.of(method, options=options, setting=setting)
            jobs += _method_jobs(code, scoring, estimand)
    if not jobs:
        raise InputError(
            "estimators is an empty list, and so is methods. Give an estimator of A, a method or "
            "an outcome."
        )
    return jobs


def _estimator_jobs(
    estimators: Iterable[Procedure], asked: Sequence[FunctionEntry], solver: str, dim: int
) -> Iterator[Job]:
    codes = {loss.name: Code.of(loss) for loss in asked if loss.is_own}
    apart: dict[str, tuple[str, CodeRecord | None]] = {
        x.name: (f"{x.name} v{_VERSION}", None) for x in asked if x.name in losses.COMPUTED
    }
    apart |= {name: (_version(code), code_record(code)) for name, code in codes.items()}
    records = losses.loss_records([loss.name for loss in asked], apart, dim)
    scores: list[BaseScore] = [StoredLosses(records[0], [])]
    for loss in (loss for loss in records if loss.name in apart):
        scores.append(FurtherLoss(loss, [codes[loss.name]] if loss.code else []))
    if any(loss.name == POINTWISE and not loss.is_own for loss in asked):
        records.append(ScoreRecord(name="", version=f", {POINTWISE} v{_VERSION}"))
        scores.append(Pointwise(records[-1], []))
    pilots: dict[tuple[str, str], Code] = {}
    for estimator in estimators:
        pilot, setting, code = estimator.pilot, dict(estimator.setting), None
        if isinstance(pilot, BuiltIn):
            version = "".join(f" {key}={value}" for key, value in setting.items())
            version = f"{pilot.name} v{pilot.version}{version}"
        else:
            code = Code.of(pilot)
            code = pilots.setdefault((code.name, code.fingerprint), code)
            version = _version(code)
        if estimator.suffix == "-pr":
            version += f", projected by {solver}"
        elif estimator.suffix:
            version += f", {estimator.suffix[1:]} v1"
        if estimator.degree:
            version += f", degree {estimator.degree}"
        record = MethodRecord(
            name=estimator.name,
            setting=setting,
            view=ESTIMATOR,
            version=version,
            scores=records,
            code=code_record(code),
        )
        method = EstimatorMethod(record, [code] if code else [], estimator, solver)
        yield from (Job(method, score) for score in scores)


def _outcome_job(outcome: FunctionEntry) -> Job:
    """A built-in outcome may have the user's estimator among its options."""
    function, options = outcome.function, dict(outcome.options)
    score = ScoreRecord(name=outcome.name)
    record = MethodRecord(name=outcome.name, view=OUTCOME, version="outcome", scores=[score])
    codes = [Code.of(outcome)] if outcome.is_own or not is_plain(options) else []
    if codes:
        record.code = code_record(codes[0])
        record.version += f" {_version(codes[0])}"
    if outcome.is_own:
        with_truth = partial(_call_outcome, function, options)
        method = FunctionMethod(record, codes, with_truth, {}, ["truth", "rng"])
        return Job(method, AsReturned(score, []))
    outcomes.check_options(options)
    score.nominal = outcomes.nominal(function, options)
    record.version += f" {function.__name__} v{outcomes.VERSIONS[function.__name__]}"
    if not codes:
        record.built_in = {"function": function.__name__, "options": options}
        record.version += compat.options_version(options)
    return Job(InferenceMethod(record, codes, function, options, ["rng"]), AsReturned(score, []))


def _call_outcome(outcome: Any, options: dict, data: Any, truth: Any, rng: Any) -> object:
    return outcome(data, truth, rng, **options)


def _method_scores(scores: Sequence[FunctionEntry], estimand: Code | None) -> list[BaseScore]:
    """A method's estimates are stored if they are asked for, or if nothing else is."""
    against = f", estimand {_version(estimand)}" if estimand else ""
    found: list[BaseScore] = []
    if not scores or not all(score.is_own for score in scores):
        found.append(AgainstTruth(ScoreRecord(name="", version=against), []))
    for score in (score for score in scores if score.is_own):
        code = Code.of(score)
        record = ScoreRecord(
            name=score.name,
            version=f", score {_version(code)}{against}",
            title="Mean of {}",
            best=score.best,
            code=code_record(code),
        )
        found.append(FunctionScore(record, [code]))
    return found


def _method_jobs(code: Code, scores: Sequence[BaseScore], estimand: Code | None) -> list[Job]:
    """Of one variant of a method."""
    level = code.options.get("level", default_of(code.function, "level"))
    record = MethodRecord(
        name=code.name,
        setting=dict(code.setting),
        view=METHOD,
        sort_key=code.name.lower(),
        version=f"method {_version(code)}",
        scores=[score.record for score in scores],
        code=code_record(code),
        estimand=code_record(estimand),
        level=level if isinstance(level, float) and 0.5 <= level < 1 else None,
    )
    codes = [code, estimand] if estimand else [code]
    extras = extras_of(code.function, code.options)
    method = FunctionMethod(record, codes, code.function, code.options, extras, estimand)
    return [Job(method, score) for score in scores]


def code_record(code: Code | None) -> CodeRecord | None:
    """What the store keeps of it."""
    if code is None:
        return None
    return CodeRecord(
        name=code.name,
        fingerprint=code.fingerprint,
        function=getattr(code.function, "__name__", None),
        options=dict(code.options) if is_plain(code.options) else None,
        repeatable=code.repeatable,
        file=code.function.file.name if isinstance(code.function, RFunction) else None,
    )


def as_spelt(design: Design) -> dict[str, Any]:
    """The way back through the door: a design's methods and scores under a config's keys."""
    estimators, outcomes, methods = (design.views.get(view, []) for view in VIEWS)

    def entry(code: CodeRecord | None, version: str, **more: object) -> dict[str, object]:
        return {"version": version, **(asdict(code) if code else {}), **more}

    optional = {
        "outcomes": {
            each.name: entry(each.code, each.version, **each.built_in or {}) for each in outcomes
        },
        "methods": {
            each.label: entry(each.code, each.version, setting=each.setting) for each in methods
        },
        "scores": {
            each.name: entry(each.code, each.version, best=each.best)
            for each in design.scores(METHOD)
        },
        "estimand": next((asdict(each.estimand) for each in methods if each.estimand), None),
    }
    return {
        "estimators": design.estimators,
        "own_estimators": {each.code.name: asdict(each.code) for each in estimators if each.code},
        "losses": list(scores_as_spelt(estimators[0])) if estimators else ["ise"],
        **{key: value for key, value in optional.items() if value},
    }


def scores_as_spelt(method: MethodRecord) -> dict[str, ScoreRecord]:
    """Those that the study asked for, by the names that it gave."""
    bare = POINTWISE if method.view == ESTIMATOR else ESTIMATE
    return {score.name or bare: score for score in method.scores if score.shown_in}


def _version(code: Code) -> str:
    """Its name counts, so that two functions never share results."""
    return f"own: {code.name} {code.fingerprint}"


def _estimators(study: Spelling) -> list[Procedure]:
    """With a variant for each k, for each degree, and for each value of a user's swept options."""
    found = []
    for estimator in find_methods(study.estimators):
        if estimator.has("takes_k"):
            found += [replace(estimator, setting={"k": k}) for k in study.k or [None]]
        else:
            found += estimator.variants()
    degrees: list[Mapping[str, Any]] = [{"degree": degree} for degree in study.degree or ()]
    return [
        replace(each, setting={**each.setting, **degree})
        for each in found
        for degree in (degrees if degrees and each.suffix == "-bp" else [{}])
    ]


def _distinct(methods: Iterable[Method]) -> list[Method]:
    found: dict[str, Method] = {}
    for method in methods:
        earlier = found.setdefault(method.name.lower(), method)
        if earlier is not method and (earlier.function != method.function or earlier != method):
            raise InputError(
                f"Two different methods are named {method.name!r}. Name them apart, with "
                "evsim.Method(name, function)."
            )
    return list(found.values())


def _refuse_what_is_unused(
    study: Spelling, estimators: list[Procedure], methods: list[Method], has_losses: bool
) -> None:
    """A setting that nothing would obey is a mistake, and so is one name for two things."""
    names = {estimator.name.lower() for estimator in estimators}
    for method in (method for method in methods if method.name.lower() in names):
        raise InputError(f"A method and an estimator are both {method.name!r}. Rename one.")
    if (study.scores or study.estimand is not None) and not methods:
        raise InputError(
            "scores and estimand are for methods, which the study lacks. Give methods, or score "
            "estimators of A with losses."
        )
    if has_losses and methods and not estimators:
        raise InputError("losses are for estimators of A. Give a method's as scores.")
    if study.degree and not any(estimator.suffix == "-bp" for estimator in estimators):
        raise InputError("degree is for estimators with -bp, which the study lacks. Leave it out.")
    takers = chain((each.has("takes_k") for each in estimators), map(takes_study_k, methods))
    if study.k and not any(takers):
        raise InputError(
            f"k = {list(study.k)} is for the estimator tail, or for a method with an argument k, "
            "and the study has neither. Add one, or leave k out."
        )
