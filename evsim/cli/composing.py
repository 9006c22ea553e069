"""Hydra's composition, for experiments that inherit from others or choose options of their own."""

import warnings
from functools import cache
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from evsim.cli.groups import CONFIGS
from evsim.cli.overrides import Settings, flattened

#: What Hydra notes about a composition, under `hydra`.
_NOTES = ("hydra.runtime", "hydra.overrides", "hydra.searchpath", "hydra.job.override_dirname")


def by_hydra(
    groups: list[object],
    experiment: Settings | None,
    own: Path | None,
    bare_options: dict[str, str],
    has_parents: bool,
) -> tuple[Settings, Settings]:
    """The `experiment` on top of the root's `groups`, and what its parents set under `hydra`.

    The root's own values are left out, so that an inherited ??? stays one. `bare_options` chooses,
    for some groups, an option that holds nothing but that name. Raises ValueError.
    """
    store, overrides = ConfigStore.instance(), []
    store.store("_groups", {"defaults": groups})
    for group, name in bare_options.items():
        store.store(name, {"name": name}, group)
        overrides.append(f"{group}={name}")
    if own is not None:
        folder = QuotedString(f"file://{own.resolve().as_posix()}", Quote.single)
        overrides.append(f"hydra.searchpath=[{folder.with_quotes()}]")
    if experiment is not None:
        # Stored under the root package, a file needs no "# @package _global_" line.
        store.store("_chosen", experiment, "experiment", "_global_")
        overrides.append("experiment=_chosen")
    try:
        composed = _composed(overrides)
    except (HydraException, OmegaConfBaseException) as error:
        raise ValueError(str(error.__cause__ or error)) from None
    hydra = flattened("hydra", composed.pop("hydra"))
    if not has_parents:
        return composed, {}
    return composed, {
        key: value
        for key, value in hydra.items()
        if value != _usual().get(key) and not key.startswith(_NOTES)
    }


def _composed(overrides: list[str]) -> Settings:
    with initialize_config_dir(str(CONFIGS), version_base="1.3"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        node = compose("_groups", overrides, return_hydra_config=True)
    plain: Any = OmegaConf.to_container(node, enum_to_str=True)
    return dict(plain)


@cache
def _usual() -> Settings:
    return flattened("hydra", _composed([])["hydra"])
