"""YAML files, composed by Hydra into plain dictionaries.

Hydra and OmegaConf are slow to load, so each is imported where it is needed.
"""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from evsim.checks import choice
from evsim.cli.groups import CONFIGS, GROUPS, options
from evsim.cli.overrides import Settings, flattened
from evsim.cli.yaml_files import first_line, read
from evsim.errors import InputError, unknown

MISSING = "???"
#: OmegaConf lets a default outlast a ??? that is merged over it, so that travels under this name.
_STAND_IN = "__evsim_missing__"
_UNCHOSEN = "_unchosen"
_QUICKEST_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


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
        composed, changes = self._compose()
        self.hydra = changes | self.hydra
        self.keys = set(composed)
        defaults = {key: value for key, value in _root().items() if key != "defaults"}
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
            found = self._compose(group)[0][group]
        return {k: v for k, v in found.items() if v != _UNCHOSEN} if isinstance(found, dict) else {}

    def beside(self, files: object) -> object:
        """A file that is not in the working folder may stand beside the experiment."""
        if isinstance(files, list):
            return [self.beside(file) for file in files]
        if self.file is None or not isinstance(files, str) or Path(files).exists():
            return files
        places = (folder / files for folder in (self.file.parent, CONFIGS / "experiment"))
        return next((str(place) for place in places if place.is_file()), files)

    def _compose(self, unchosen: str | None = None) -> tuple[Settings, Settings]:
        """Its settings, perhaps without one group's option, and what its parents set for Hydra."""
        chosen = None if self.own or unchosen else _choices(self._node)
        try:
            composed, changes = _merged(chosen, self._node) if chosen else self._by_hydra(unchosen)
        except (yaml.YAMLError, ValueError, OSError) as error:
            cause = first_line(error.__cause__ or error)
            cause = cause.replace("experiment/_chosen", str(self.file))
            raise InputError(f"Cannot compose {self.file}: {cause}. Correct that file.") from None
        return _replaced(composed, _STAND_IN, MISSING), changes

    def _by_hydra(self, unchosen: str | None) -> tuple[Settings, Settings]:
        from evsim.cli.composing import by_hydra

        is_built_in = self.file and self.file.is_relative_to(CONFIGS)
        return by_hydra(
            _root()["defaults"],
            self._node if self.file else None,
            self.own,
            bare_options={unchosen: _UNCHOSEN} if unchosen else {},
            has_parents="defaults" in self._node and not is_built_in,
        )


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
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        value = OmegaConf.create(config)[key]
        return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    except OmegaConfBaseException as error:
        raise InputError(f"Cannot fill in a ${{...}}: {first_line(error)}. Correct it.") from None


def as_yaml(config: Settings) -> str:
    """The settings as a file that can serve as an experiment."""
    from omegaconf import OmegaConf

    return OmegaConf.to_yaml(config)


def listed(value: object) -> list[Any]:
    """A list as it is, null as no values, and anything else as one."""
    return list(value) if isinstance(value, list) else [] if value is None else [value]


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


def _root() -> Settings:
    root: Settings = yaml.load((CONFIGS / "config.yaml").read_bytes(), _QUICKEST_LOADER)
    return root


def _choices(node: Settings) -> dict[str, Path] | None:
    """Each group's file, if an experiment's defaults only choose among built-in options."""
    entries = node.get("defaults", [])
    if not isinstance(entries, list):
        return None
    chosen: dict[str, str] = {}
    for entry in entries:
        is_choice = isinstance(entry, dict) and len(entry) == 1
        key, name = next(iter(entry.items())) if is_choice else ("", "")
        group = str(key).removeprefix("override /")
        is_new_group = group != key and group in GROUPS[1:] and group not in chosen
        if not is_new_group or name not in list(options(group)):
            return None
        chosen[group] = name
    groups = (entry for entry in _root()["defaults"] if isinstance(entry, dict))
    usual = {group: name for entry in groups for group, name in entry.items() if name}
    return {group: options(group)[name] for group, name in (usual | chosen).items()}


def _merged(chosen: dict[str, Path], node: Settings) -> tuple[Settings, Settings]:
    """What Hydra makes of such an experiment. It has no parents to set anything for Hydra."""
    own = {key: value for key, value in node.items() if key != "defaults"}
    groups = {group: read(file) for group, file in chosen.items()}
    if groups.keys().isdisjoint(own):
        return groups | own, {}
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        merged: Any = OmegaConf.to_container(OmegaConf.merge(groups, own))
    except OmegaConfBaseException as error:
        raise ValueError(str(error.__cause__ or error)) from None
    return merged, {}


def _replaced(value: object, old: object, new: object) -> Any:
    if isinstance(value, dict):
        return {key: _replaced(item, old, new) for key, item in value.items()}
    if isinstance(value, list):
        return [_replaced(item, old, new) for item in value]
    return new if value == old else value
