"""An experiment and the command line, merged as by Hydra, with every key used or refused."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from evsim._utils.checks import choice
from evsim.cli import config, design
from evsim.cli.config import MISSING, Experiment, listed
from evsim.cli.groups import GROUPS
from evsim.cli.overrides import Settings, Sweep, parse
from evsim.cli.scenarios import scenario_entries
from evsim.errors import InputError, unknown
from evsim.study.code.plugins import Plugins, load_plugins

_MEMBERS = ("integration.name", "integration.refine", "backend.name", "backend.address")
_OUTPUTS = ("output", "hydra.run.dir", "hydra.sweep.dir")
_SWEPT = "hydra.sweeper.params."


def settings(
    overrides: Mapping[str, object], own: Path | None, multirun: bool = False
) -> tuple[Settings, Plugins]:
    """The defaults, then the experiment, then its sweep, then the `overrides`.

    `models` and `integration` come out as lists of mappings, and `backend` as one mapping.
    """
    names = listed(overrides.get("experiment"))
    experiment = _together([config.Experiment(name, own) for name in names or [None]], names)
    values, hydra = experiment.values, experiment.hydra | _hydra_keys(overrides)
    swept, multirun = _sweep(hydra, multirun)
    plain = {k: v for k, v in overrides.items() if k != "experiment" and k not in hydra}
    given = {key: value for key, value in swept.items() if key not in plain} | plain
    members = _choose_groups(experiment, given) | {k: v for k, v in given.items() if "." in k}
    for key, value in given.items():
        if "." not in key and key not in GROUPS:
            _set(values, key, value)
    values["output"] = _output([overrides, swept, values | experiment.hydra], multirun)
    _check_given({"plugins": values["plugins"]})
    values["plugins"] = experiment.beside(config.resolved_key(values, "plugins"))
    plugins = load_plugins(listed(values["plugins"]))
    for_scenarios = {key: members.pop(key) for key in list(members) if key.startswith("scenario.")}
    values["scenario"] = scenario_entries(values["scenario"], for_scenarios) or None
    if (values["scenario"] or values["methods"]) and "estimators" not in {*experiment.keys, *given}:
        values["estimators"] = []
    _set_models(values, members, plugins, own)
    _set_groups(values, members, own)
    _check_given(values)
    mechanisms = [*values["models"], *listed(values["scenario"])]
    stems = [Path(name).stem for name in names] or [s.get("name", "study") for s in mechanisms]
    values["output"] = values["output"] or f"outputs/{'+'.join(dict.fromkeys(map(str, stems)))}"
    values = config.resolved(values)
    _find_dependencies(values, experiment)
    return values | {"compare_with": experiment.beside(values["compare_with"])}, plugins


def _find_dependencies(values: Settings, experiment: Experiment) -> None:
    """A file in an entry's `depends_on`, or its R file, may also stand beside a plugin."""
    folders = [Path(str(plugin)).parent for plugin in listed(values["plugins"])]
    for key in ("scenario", "estimators", "losses", "outcomes", "methods", "scores"):
        for entry in listed(values[key]):
            for field in {"depends_on", "r"} & set(entry) if isinstance(entry, dict) else ():
                entry[field] = experiment.beside(entry[field], folders)


def _together(experiments: list[Experiment], names: list[str]) -> Experiment:
    first, *others = experiments
    for other in others:
        alike = [(e.values | {"model": None, "models": None}, e.hydra) for e in (first, other)]
        if alike[0] != alike[1]:
            raise InputError(
                f"The experiments {', '.join(names)} differ in more than their models, so they "
                "are not one study. Run them one by one."
            )
        first.values |= {"model": None, "models": _models(first.values) + _models(other.values)}
    return first


def _models(values: Settings) -> list[object]:
    """`model` replaces the `models` that an experiment inherits."""
    return listed(values["models"] if values["model"] is None else values["model"])


def _hydra_keys(overrides: Mapping[str, object]) -> Settings:
    return {key: value for key, value in overrides.items() if key.startswith(("hydra.", "hydra/"))}


def _sweep(hydra: Mapping[str, object], multirun: bool) -> tuple[Settings, bool]:
    """The overrides in hydra.sweeper.params, and whether Hydra would call this a multirun."""
    for key in hydra:
        if key not in ("hydra.mode", *_OUTPUTS) and not key.startswith(_SWEPT):
            raise InputError(
                f"{key} configures Hydra's own runner, which evsim does not use. Remove it; "
                "output, n_jobs and backend say where and how a study runs."
            )
    mode = hydra.get("hydra.mode") and choice(
        "hydra.mode", hydra["hydra.mode"], ["RUN", "MULTIRUN"]
    )
    swept: Settings = {}
    for key, value in hydra.items():
        if key.startswith(_SWEPT):
            name = key.removeprefix(_SWEPT)
            is_text = isinstance(value, str)
            swept |= parse([f"{name}={value}"]) if is_text else {name.lstrip("+"): value}
    for key in {"experiment", *_hydra_keys(swept)} & set(swept):
        raise InputError(f"hydra.sweeper.params cannot sweep {key}. Set it outside the sweep.")
    if swept and mode == "RUN" and not multirun:
        raise InputError(
            "hydra.mode is RUN, under which Hydra ignores hydra.sweeper.params. "
            "Set it to MULTIRUN, or remove the sweep."
        )
    return swept, multirun or mode == "MULTIRUN" or bool(swept)


def _output(sources: list[Mapping[str, object]], multirun: bool) -> object:
    """From the first source that names a folder. Of Hydra's two keys, the mode picks one."""
    for source in sources:
        output, run, sweep = (source.get(key) for key in _OUTPUTS)
        folder = (sweep or run) if multirun else (run or sweep)
        if output and folder and folder not in (output, "${output}"):
            raise InputError(
                f"output is {output}, but Hydra's own key for the folder is {folder}. Remove one."
            )
        if output or folder or "output" in source:
            return output or folder
    return None


def _choose_groups(experiment: Experiment, given: Mapping[str, object]) -> Settings:
    """Apply group=option. Returns the experiment's own group.key values, which outlast that."""
    values, kept = experiment.values, dict[str, Any]()
    if "models" in given:
        values["model"] = None
    for group in (group for group in GROUPS[1:] if group in given):
        before = listed(values[group]) if group != "model" else _models(values)
        options = listed(given[group])
        bases = [base if isinstance(base, dict) else {"name": base} for base in before] or [{}]
        values[group] = [
            base | option if _is_nameless(option) else option
            for option in options
            for base in (bases if _is_nameless(option) else [{}])
        ]
        inline = experiment.inline(group)
        name = inline.pop("name", None)
        are_names = all(isinstance(each, str) for each in options)
        if are_names and (name is None or options == [name]):
            kept |= {f"{group}.{key}": value for key, value in inline.items()}
    return kept


def _is_nameless(option: object) -> bool:
    return isinstance(option, dict) and "name" not in option


def _set(values: Settings, key: str, value: object) -> None:
    if key not in values:
        parameters = [f"model.{name}" for name in ("alpha", "theta", "dim")]
        raise unknown("key", key, dict.fromkeys([*values, *GROUPS, *parameters]))
    values[key] = [x for item in value for x in listed(item)] if isinstance(value, Sweep) else value


def _set_models(
    values: Settings, members: Mapping[str, object], plugins: Plugins, own: Path | None
) -> None:
    def filled(model: object) -> Settings:
        return config.option("model", model, own, plugins.model_names)

    _check_given({"model": [m.get("name") if isinstance(m, dict) else m for m in _models(values)]})
    default = [] if values["scenario"] else ["logistic"]
    models = [filled(model) for model in _models(values) or default]
    parameters = {k.removeprefix("model."): v for k, v in members.items() if k.startswith("model.")}
    if parameters and not models and "name" not in parameters:
        key = next(iter(parameters))
        raise InputError(
            f"model.{key} is for a model, and this study has none. Use scenario.{key}."
        )
    if "name" in parameters:
        # Another family keeps those values of a single model that it has a use for.
        before = models[0] if values["model"] is not None and len(models) == 1 else {}
        models = [filled(name) for name in listed(parameters.pop("name"))]
        for model in models:
            same = model["name"] == before.get("name")
            model |= {k: v for k, v in before.items() if same or k in set(model) - {"name"}}
    if "blocks" in parameters:
        models = [{"name": m["name"], "blocks": None} if "psi" in m else m for m in models]
    del values["model"]
    values["models"] = models
    design.set_parameters(models, parameters, plugins)


def _set_groups(values: Settings, members: Mapping[str, object], own: Path | None) -> None:
    _check_given({group: values[group] for group in GROUPS[2:] if values[group] == MISSING})
    for group in GROUPS[2:]:
        values[group] = [config.option(group, option, own) for option in listed(values[group])]
    for key, value in members.items():
        group, _, member = key.partition(".")
        if group == "model":
            continue
        if key not in _MEMBERS:
            valid = [*values, "integration.refine", "backend.address", f"model.{member}"]
            raise unknown("key", key, valid)
        axis_values = listed(value) or [None]
        values[group] = [
            option | {member: each} for option in values[group] for each in axis_values
        ]
    if len(values["backend"]) != 1:
        raise InputError("A study runs on one backend, and results do not depend on it. Name one.")
    (values["backend"],) = values["backend"]


def _check_given(values: Settings) -> None:
    for key in _missing(values, ""):
        key = key.replace("models.", "model.")
        raise InputError(
            f"{key} is {MISSING}, which marks a value that you must give. Add {key}=VALUE."
        )


def _missing(value: object, key: str) -> Iterator[str]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _missing(item, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for item in value:
            yield from _missing(item, key)
    elif value == MISSING:
        yield key
