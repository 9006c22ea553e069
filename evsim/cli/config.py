"""YAML files, composed by Hydra into plain dictionaries."""

import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from evsim._utils.checks import choice
from evsim.cli.groups import CONFIGS, GROUPS, options
from evsim.cli.overrides import Settings, flattened
from evsim.cli.yaml_files import first_line, read
from evsim.errors import InputError, unknown

MISSING = "???"
#: OmegaConf lets a default outlast a ??? that is merged over it, so that travels under this name.
_STAND_IN = "__evsim_missing__"
_UNCHOSEN = "_unchosen"
#: What Hydra notes about a composition, under `hydra`.
_NOTES = ("hydra.runtime", "hydra.overrides", "hydra.searchpath", "hydra.job.override_dirname")


class Experiment:
    """The defaults with an experiment's name or file on top.

    Attributes
    ----------
    values : dict
        Every key of the root config, and `model`, `integration` and `backend`.
    keys : set of str
        Those that its files set.
    hydra : dict
        What it changes under `hydra`, by dotted keys.
    """

    def __init__(self, name: str | None, own: Path | None) -> None:
        if own is not None and not own.is_dir():
            raise InputError(f"--config-dir {own} is not a folder. Give that of your YAML files.")
        self.own, self.file, self._node = own, None, dict[str, Any]()
        if name is not None:
            known = options("experiment", own)
            is_path = Path(name).is_file() and (name not in known or Path(name).suffix)
            self.file = Path(name) if is_path else known[choice("experiment", name, known)]
            self._node = _replaced(read(self.file), MISSING, _STAND_IN)
        node = self._node
        if node.get("model") is not None and node.get("models") is not None:
            raise InputError(f"{self.file} sets both model and models. Keep one.")
        # Hydra cannot merge a list of options over a group's single one.
        lists = {
            group: node.pop(group) for group in GROUPS[1:] if isinstance(node.get(group), list)
        }
        self.hydra = _replaced(
            flattened("hydra", node.pop("hydra", None) or {}), _STAND_IN, MISSING
        )
        composed = self._compose()
        inherited = composed.pop("hydra")
        if self.file and "defaults" in node and not self.file.is_relative_to(CONFIGS):
            self.hydra = _changes(inherited) | self.hydra
        self.keys = set(composed)
        defaults = {key: deepcopy(value) for key, value in _root().items() if key != "defaults"}
        self.values: Settings = (
            defaults | {"model": None} | composed | _replaced(lists, _STAND_IN, MISSING)
        )
        for key in self.values:
            if key not in (valid := [*defaults, *GROUPS[1:]]):
                raise unknown(f"key in {self.file}", key, valid)
        if node.get("models") is not None:
            self.values["model"] = None

    def inline(self, group: str) -> Settings:
        """What the experiment sets in a group besides choosing an option."""
        if self.file is None:
            return {}
        found = None
        with suppress(InputError):  # the group holds a list, which no option merges with
            found = self._compose(group)[group]
        return {k: v for k, v in found.items() if v != _UNCHOSEN} if isinstance(found, dict) else {}

    def beside(self, files: object, folders: Sequence[Path] = ()) -> object:
        """A file that is not in the working folder may stand beside the experiment, or there."""
        if isinstance(files, list):
            return [self.beside(file, folders) for file in files]
        if not isinstance(files, str) or Path(files).exists():
            return files
        own = [self.file.parent, CONFIGS / "experiment"] if self.file else []
        paths = (folder / files for folder in (*own, *folders))
        return next((str(path) for path in paths if path.exists()), files)

    def _compose(self, unchosen: str | None = None) -> Settings:
        """The experiment on top of the root's groups, perhaps without one group's option.

        The root's own values are left out, so that an inherited ??? stays one.
        """
        store, overrides = ConfigStore.instance(), []
        if unchosen:
            store.store(_UNCHOSEN, {"name": _UNCHOSEN}, unchosen)
            overrides.append(f"{unchosen}={_UNCHOSEN}")
        if self.own is not None:
            folder = QuotedString(f"file://{self.own.resolve().as_posix()}", Quote.single)
            overrides.append(f"hydra.searchpath=[{folder.with_quotes()}]")
        try:
            if self.file is not None:
                # Stored under the root package, a file needs no "# @package _global_" line.
                store.store("_chosen", self._node, "experiment", "_global_")
                overrides.append("experiment=_chosen")
            found = _by_hydra(overrides) if overrides else _usual()
            composed: Settings = _replaced(found, _STAND_IN, MISSING)
        except (
            HydraException,
            OmegaConfBaseException,
            yaml.YAMLError,
            ValueError,
            OSError,
        ) as error:
            cause = first_line(error.__cause__ or error)
            cause = cause.replace("experiment/_chosen", str(self.file))
            raise InputError(f"Cannot compose {self.file}: {cause}. Correct that file.") from None
        return composed


def resolved(config: Settings) -> Settings:
    """With ${...} interpolations filled in. They may refer to the first model as `model`."""
    if "${" not in repr(config):
        return config
    with_model = {**config, "model": next(iter(config["models"]), None)}
    return {key: resolved_key(with_model, key) for key in config}


def resolved_key(config: Settings, key: str) -> object:
    """One value, with its interpolations filled in."""
    if "${" not in repr(config[key]):
        return config[key]
    try:
        value = OmegaConf.create(config)[key]
        return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    except OmegaConfBaseException as error:
        raise InputError(f"Cannot fill in a ${{...}}: {first_line(error)}. Correct it.") from None


def as_yaml(config: Settings) -> str:
    """The settings as a file that can serve as an experiment."""
    return OmegaConf.to_yaml(config)


def listed(value: object) -> list[Any]:
    """A list as it is, null as no values, and anything else as one."""
    if value is None:
        return []
    return list(value) if isinstance(value, list) else [value]


def option(group: str, given: object, own: Path | None, classes: Collection[str] = ()) -> Settings:
    """A name or a mapping, on top of the defaults in that option's file.

    A model among the user's `classes` takes no defaults from a built-in one of the same name.
    """
    spec = dict(given) if isinstance(given, dict) else {"name": given}
    name = str(spec.pop("name", {"model": "logistic"}.get(group))).strip()
    known = {option.lower(): file for option, file in options(group, own).items()}
    if name in classes and known.get(name.lower(), CONFIGS).is_relative_to(CONFIGS):
        return {"name": name, **spec}
    if group == "model" and (name.lower() not in known or "blocks" in spec):
        return {"name": name, **spec}  # the user's own class, or no use for the defaults
    defaults = read(known[choice(group, name, known)])
    valid = {"integration": ["name", "refine"], "backend": ["name", "address"]}.get(group)
    for key in defaults | spec:
        if valid and key not in valid:
            raise unknown(f"key of {group}", key, valid)
    return {"name": name} | defaults | spec


@cache
def _root() -> Settings:
    return read(CONFIGS / "config.yaml")


def _by_hydra(overrides: list[str]) -> Settings:
    ConfigStore.instance().store("_groups", {"defaults": _root()["defaults"]})
    with initialize_config_dir(str(CONFIGS), version_base="1.3"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        node = compose("_groups", overrides, return_hydra_config=True)
    plain: Any = OmegaConf.to_container(node, enum_to_str=True)
    return dict(plain)


@cache
def _usual() -> Settings:
    """The composition without an experiment."""
    return _by_hydra([])


def _changes(hydra: object) -> Settings:
    """What a composition has set under `hydra`, by dotted keys."""
    given, usual = flattened("hydra", hydra), flattened("hydra", _usual()["hydra"])
    return {k: x for k, x in given.items() if x != usual.get(k) and not k.startswith(_NOTES)}


def _replaced(value: object, old: object, new: object) -> Any:
    if isinstance(value, dict):
        return {key: _replaced(item, old, new) for key, item in value.items()}
    if isinstance(value, list):
        return [_replaced(item, old, new) for item in value]
    return new if value == old else value
