"""Settings become models and a `Study`. Any list is an axis."""

import inspect
from collections.abc import Mapping
from itertools import product
from math import prod
from typing import Any

from evsim.checks import choice
from evsim.cli.config import Settings, listed
from evsim.cli.overrides import Sweep, parse
from evsim.errors import InputError, unknown
from evsim.estimators.registry import Estimator, find_methods
from evsim.models.registry import FAMILIES, build_model
from evsim.simplex.rules import Integration
from evsim.study.own_code.plugins import Plugins
from evsim.study.study import Study, check_size

#: How deep the lists are that make one value of a parameter. Any other depth is an axis.
_DEPTHS = {
    ("dirichlet", "alpha"): 1,
    ("husler_reiss", "variogram"): 2,
    ("extremal_t", "corr"): 2,
    ("discrete_spectral", "atoms"): 2,
    ("discrete_spectral", "masses"): 1,
}
_DEFAULT_DIM = 3


def set_parameters(config: Settings, overrides: Mapping[str, Any], plugins: Plugins) -> None:
    """Apply each model.key=value to every model that has such a parameter."""
    for spec in config["models"]:
        spelt = {family.__name__: name for name, family in plugins.models.items()}
        spec["name"] = choice(
            "model", spelt.get(spec["name"], spec["name"]), FAMILIES | plugins.models
        )
    accepted = [
        [*spec, *inspect.signature(plugins.models[spec["name"]]).parameters]
        if spec["name"] in plugins.models
        else list(spec)
        for spec in config["models"]
    ]
    for key, value in overrides.items():
        if key.startswith("model."):
            name = key.removeprefix("model.")
            takers = [s for s, keys in zip(config["models"], accepted, strict=True) if name in keys]
            if not takers or name == "name":
                valid = (f"model.{k}" for keys in accepted for k in keys if k != "name")
                raise unknown("key", key, dict.fromkeys(valid))
            for spec in takers:
                spec[name] = {"sweep": list(value)} if isinstance(value, Sweep) else value


def models(config: Settings, plugins: Plugins) -> list[Any]:
    """A model for each combination of each family's parameters."""
    grids = [
        (
            spec["name"],
            {key: _levels(spec["name"], key, spec[key]) for key in spec if key != "name"},
        )
        for spec in config["models"]
    ]
    check_size(sum(prod(map(len, grid.values())) for _, grid in grids))
    return [
        build_model(name, _with_dim(name, dict(zip(grid, values, strict=True))), plugins.models)
        for name, grid in grids
        for values in product(*grid.values())
    ]


def study(config: Settings, plugins: Plugins) -> Study:
    """The checked design."""
    single = ("reps", "solver", "target_se", "max_reps")
    for key in (*single, "n_jobs", "output", "compare_with_paper"):
        if isinstance(config[key], list):
            raise InputError(
                f"{key} = {config[key]} is a list, but {key} is no axis. Give one value."
            )
    if not isinstance(compare := config["compare_with_paper"], bool):
        raise InputError(f"compare_with_paper = {compare!r} is no yes or no. Write true or false.")
    return Study(
        models(config, plugins),
        estimators=_estimators(listed(config["estimators"]), plugins),
        integration=[Integration(**option) for option in config["integration"]],
        losses=config["losses"],
        **{key: _ranged(config[key]) for key in ("n", "m", "seed")},
        **{key: config[key] for key in single},
    )


def _own_estimator(entry: Mapping[str, Any], plugins: Plugins) -> Estimator:
    """From {name: ..., function: ..., options: {...}}; the function defaults to the name."""
    for key in entry:
        choice("key of an estimator", key, ["name", "function", "options"])
    function = entry.get("function", entry.get("name"))
    if not plugins.functions:
        raise InputError(f"The estimator {function} is not built in. Name its file: plugins=FILE.")
    function = choice("function of the plugins", function, plugins.functions)
    return Estimator(
        entry.get("name", function), plugins.functions[function], entry.get("options") or {}
    )


def _estimators(entries: list[Any], plugins: Plugins) -> list[Any]:
    given = [_own_estimator(e, plugins) if isinstance(e, dict) else e for e in entries]
    return find_methods(given, plugins.functions.values())


def _ranged(value: Any) -> Any:
    """A file may say range(50, 201, 50), as the command line does."""
    if isinstance(value, str) and value.startswith("range("):
        return list(parse([f"range={value}"])["range"])
    return value


def _levels(family: str, key: str, value: Any) -> list[Any]:
    value = _ranged(value)
    if isinstance(value, dict) and list(value) == ["sweep"]:
        levels = listed(value["sweep"])
    elif (
        isinstance(value, list) and key != "blocks" and _depth(value) != _DEPTHS.get((family, key))
    ):
        levels = value
    else:
        levels = [value]
    if not levels:
        raise InputError(f"model.{key} is an empty list. Give at least one value.")
    return levels


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _with_dim(family: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """A null `dim` is that of the vector or matrix, if there is one."""
    implied = any(isinstance(value, list) for value in parameters.values())
    if family in FAMILIES and parameters.get("dim") is None and not implied:
        return parameters | {"dim": _DEFAULT_DIM}
    return parameters
