"""Settings become models and a `Study`. Any list is an axis."""

import inspect
from collections.abc import Mapping
from itertools import product
from math import prod
from typing import Any

from evsim._utils.checks import choice, flag
from evsim.cli.config import listed
from evsim.cli.overrides import Settings, Sweep, ranged
from evsim.errors import InputError, unknown
from evsim.estimators import registry
from evsim.estimators.registry import Estimator, find_methods
from evsim.models.registry import FAMILIES, build_model
from evsim.simplex.rules import Integration
from evsim.study.code.plugins import Plugins
from evsim.study.design.entries import BUILT_IN, fields_of, find_entries
from evsim.study.design.scenario import Scenario
from evsim.study.steps.observation import SETTINGS
from evsim.study.study import Study, check_size

#: How deep the lists are that make one value of a parameter. Any other depth is an axis.
_DEPTHS = {
    ("dirichlet", "alpha"): 1,
    ("husler_reiss", "variogram"): 2,
    ("brown_resnick", "coordinates"): 2,
    ("extremal_t", "corr"): 2,
    ("logistic_mixture", "loadings"): 2,
    ("student_t", "corr"): 2,
    ("gaussian", "corr"): 2,
    ("discrete_spectral", "atoms"): 2,
    ("discrete_spectral", "masses"): 1,
}
_DEFAULT_DIM = 3


def set_parameters(
    specs: list[Settings], parameters: Mapping[str, object], plugins: Plugins
) -> None:
    """Give each of the `parameters` to every model that has it."""
    for spec in specs:
        name = plugins.model_names.get(spec["name"], spec["name"])
        spec["name"] = choice("model", name, FAMILIES | plugins.models)
    accepted = [
        [*spec, *inspect.signature(plugins.models[spec["name"]]).parameters]
        if spec["name"] in plugins.models
        else [*spec, "dim"]
        for spec in specs
    ]
    for name, value in parameters.items():
        takers = [spec for spec, keys in zip(specs, accepted, strict=True) if name in keys]
        if not takers:
            valid = (f"model.{key}" for keys in accepted for key in keys if key != "name")
            raise unknown("key", f"model.{name}", dict.fromkeys(valid))
        for spec in takers:
            spec[name] = {"sweep": list(value)} if isinstance(value, Sweep) else value


def models(config: Settings, plugins: Plugins) -> list[Any]:
    """A model for each combination of each family's parameters."""
    grids = [
        (
            spec["name"],
            {key: _axis_values(spec["name"], key, spec[key]) for key in spec if key != "name"},
        )
        for spec in config["models"]
    ]
    check_size(sum(prod(map(len, grid.values())) for _, grid in grids))
    return [
        _model(name, dict(zip(grid, values, strict=True)), plugins)
        for name, grid in grids
        for values in product(*grid.values())
    ]


def study(config: Settings, plugins: Plugins) -> Study:
    """The checked design."""
    single = ("reps", "solver", "target_se", "max_reps", "timeout", "retry_failed")
    for key in (*single, "n_jobs", "output", "compare_with_paper", "compare_with", "estimand"):
        if isinstance(config[key], list):
            raise InputError(
                f"{key} = {config[key]} is a list, but {key} is no axis. Give one value."
            )
    flag("compare_with_paper", config["compare_with_paper"])
    scenarios = [Scenario(**_fields("scenario", x, plugins)) for x in listed(config["scenario"])]
    estimand = config["estimand"]  # a function of the plugins if there is one, or an attribute
    return Study(
        [*models(config, plugins), *scenarios],
        estimators=_estimators(listed(config["estimators"]), plugins),
        integration=[Integration(**option) for option in config["integration"]],
        losses=_entries("loss", config["losses"], plugins) or "ise",
        outcomes=_entries("outcome", config["outcomes"], plugins),
        methods=[_fields("method", entry, plugins) for entry in listed(config["methods"])],
        scores=_entries("score", config["scores"], plugins),
        estimand=plugins.defined.get(estimand, estimand) if isinstance(estimand, str) else estimand,
        measures=_entries("measure", config["measures"], plugins),
        significance=config["significance"],
        labels=config["labels"],
        only=config["only"],
        **{key: ranged(config[key]) for key in ("n", "m", "seed", "k", "degree", *SETTINGS)},
        **{key: config[key] for key in single},
    )


def _fields(kind: str, entry: object, plugins: Plugins) -> Settings:
    given: Any = {"name": entry} if isinstance(entry, str) else entry
    if not (kind == "method" and isinstance(given, dict) and "r" in given):
        given = fields_of(kind, given, plugins.functions)
    if isinstance(given.get("sweep"), Mapping):
        given = given | {"sweep": {key: ranged(values) for key, values in given["sweep"].items()}}
    return dict(given)


def _entries(kind: str, given: object, plugins: Plugins) -> list[Any]:
    return find_entries(kind, listed(given), plugins.beside(BUILT_IN[kind]))


def _estimators(entries: list[Any], plugins: Plugins) -> list[Any]:
    given = [
        Estimator(**_fields("estimator", e, plugins)) if isinstance(e, dict) else e for e in entries
    ]
    return find_methods(given, plugins.beside(registry.BUILT_IN).values())


def _axis_values(family: str, key: str, value: object) -> list[object]:
    value = ranged(value)
    if isinstance(value, dict) and list(value) == ["sweep"]:
        axis_values = listed(value["sweep"])
    elif (
        isinstance(value, list) and key != "blocks" and _depth(value) != _DEPTHS.get((family, key))
    ):
        axis_values = value
    else:
        axis_values = [value]
    if not axis_values:
        raise InputError(f"model.{key} is an empty list. Give at least one value.")
    return axis_values


def _depth(value: object) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _model(family: str, parameters: Settings, plugins: Plugins) -> object:
    """A built-in model's null `dim` is that of the vector or matrix, if there is one."""
    implied = any(isinstance(value, list) for value in parameters.values())
    if family not in plugins.models and parameters.get("dim") is None and not implied:
        parameters = parameters | {"dim": _DEFAULT_DIM}
    return build_model(family, parameters, plugins.models)
