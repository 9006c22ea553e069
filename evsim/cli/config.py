"""Hydra stops here: files and overrides become one plain dictionary of settings."""

import codecs
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from evsim.checks import choice
from evsim.cli.groups import CONFIGS, GROUPS, options
from evsim.cli.overrides import Sweep
from evsim.errors import InputError, unknown

Settings = dict[str, Any]
_MOST_BYTES = 5_000_000


def settings(overrides: Mapping[str, Any], own: Path | None) -> Settings:
    """The defaults, then the experiment, then the `overrides`, except those of models' parameters.

    `models` and `integration` come out as lists of mappings, and `backend` as one mapping.
    """
    if own is not None and not own.is_dir():
        raise InputError(f"--config-dir {own} is not a folder. Give the folder of your YAML files.")
    experiments = listed(overrides.get("experiment"))
    config, *others = [_experiment(name, own) for name in experiments or [None]]
    for other in others:
        if {**other, "models": None} != {**config, "models": None}:
            raise InputError(
                f"The experiments {', '.join(experiments)} differ in more than their models, so "
                "they are not one study. Run them one by one."
            )
        config["models"] += other["models"]
    for key, value in overrides.items():
        if key != "experiment" and "." not in key:
            _set(config, key, value)
    config["models"] = [_option("model", model, own) for model in config["models"] or ["logistic"]]
    for group in ("integration", "backend"):
        config[group] = [_option(group, option, own) for option in listed(config[group])]
    for key, value in overrides.items():
        if "." in key and not key.startswith("model."):
            _set_member(config, key, value)
    if len(config["backend"]) != 1:
        raise InputError("A study runs on one backend, and results do not depend on it. Name one.")
    (config["backend"],) = config["backend"]
    names = [Path(name).stem for name in experiments] or [m["name"] for m in config["models"]]
    config["output"] = config["output"] or f"outputs/{'+'.join(dict.fromkeys(map(str, names)))}"
    return config


def resolved(config: Settings) -> Settings:
    """With ${...} interpolations filled in. They may refer to the first model as `model`."""
    if "${" not in repr(config):
        return config
    try:
        node = OmegaConf.create({**config, "model": config["models"][0]})
        filled: Any = OmegaConf.to_container(node, resolve=True)
    except OmegaConfBaseException as error:
        raise InputError(f"Cannot fill in a ${{...}}: {_first_line(error)}. Correct it.") from None
    return {key: filled[key] for key in config}


def as_yaml(config: Settings) -> str:
    """The settings as a file that can serve as an experiment."""
    return OmegaConf.to_yaml(config)


def listed(value: Any) -> list[Any]:
    """A list as it is, null as no values, and anything else as one."""
    return list(value) if isinstance(value, list) else [] if value is None else [value]


def _set(config: Settings, key: str, value: Any) -> None:
    if key in ("model", "models"):
        config["models"] = listed(value)
    elif key in config:
        nested = isinstance(value, Sweep)
        config[key] = [x for item in value for x in listed(item)] if nested else value
    else:
        parameters = [f"model.{name}" for name in ("alpha", "theta", "dim")]
        raise unknown("key", key, dict.fromkeys([*config, *GROUPS, *parameters]))


def _set_member(config: Settings, key: str, value: Any) -> None:
    group, _, member = key.partition(".")
    if key not in ("integration.name", "integration.refine", "backend.name", "backend.address"):
        valid = [*config, "integration.refine", "backend.address", f"model.{member}"]
        raise unknown("key", key, valid)
    config[group] = [
        option | {member: each} for option in config[group] for each in listed(value) or [None]
    ]


def _experiment(name: str | None, own: Path | None) -> Settings:
    """The root config, composed by Hydra with an experiment's name or file."""
    overrides = [] if own is None else [f"hydra.searchpath=['file://{own.resolve().as_posix()}']"]
    file, lists = None, {}
    if name is not None:
        known = options("experiment", own)
        is_path = Path(name).is_file() and (name not in known or Path(name).suffix)
        file = Path(name) if is_path else known[choice("experiment", name, known)]
        node: Any = OmegaConf.to_container(_read(file))
        # Hydra cannot merge a list of options over a group's single one.
        lists = {
            group: node.pop(group) for group in GROUPS[1:] if isinstance(node.get(group), list)
        }
        # Stored under the root package, a file needs no "# @package _global_" line.
        ConfigStore.instance().store("_chosen", node, "experiment", "_global_")
        overrides.append("experiment=_chosen")
    try:
        with initialize_config_dir(str(CONFIGS), version_base="1.3"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            config: Any = OmegaConf.to_container(compose("config", overrides))
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        cause = _first_line(error.__cause__ or error).replace("experiment/_chosen", str(file))
        raise InputError(f"Cannot compose {file}: {cause}. Correct that file.") from None
    config |= lists
    valid = [*(key for key in _read(CONFIGS / "config.yaml") if key != "defaults"), *GROUPS[1:]]
    for key in config:
        if key not in valid:
            raise unknown(f"key in {file}", key, map(str, valid))
    model = config.pop("model", None)
    # `model` replaces the `models` that an experiment inherits.
    config["models"] = listed(model if model is not None else config["models"])
    return config


def _option(group: str, given: Any, own: Path | None) -> Settings:
    """A name or a mapping, on top of the defaults in that option's file."""
    spec = dict(given) if isinstance(given, dict) else {"name": given}
    name = str(spec.pop("name", {"model": "logistic"}.get(group))).strip()
    known = {option.lower(): file for option, file in options(group, own).items()}
    if group == "model" and (name.lower() not in known or "blocks" in spec):
        return {"name": name, **spec}  # the user's own class, or no use for the defaults
    defaults: Any = OmegaConf.to_container(_read(known[choice(group, name, known)]))
    valid = {"integration": ["name", "refine"], "backend": ["name", "address"]}.get(group)
    for key in defaults | spec:
        if valid and key not in valid:
            raise unknown(f"key of {group}", key, valid)
    return {"name": name} | defaults | spec


def _read(file: Path) -> DictConfig:
    """A YAML mapping, in any encoding that an editor may have saved it in."""
    if file.stat().st_size > _MOST_BYTES:
        raise InputError(f"{file} is larger than {_MOST_BYTES:,} bytes. Give a YAML config.")
    raw = file.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    try:
        node = OmegaConf.create(text.replace("\xa0", " "))
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", None) or _first_line(error)
        raise InputError(
            f"{file}{where} is not valid YAML: {cause}. Write `key: value`, indented with spaces."
        ) from None
    if not isinstance(node, DictConfig) or not node:
        raise InputError(f"{file} holds no settings. Write `key: value` lines, such as `n: 100`.")
    return node


def _first_line(error: BaseException) -> str:
    text = str(error).replace(":\n", ": ").strip() or type(error).__name__
    return text.splitlines()[0].rstrip(".")
