"""A YAML file as a plain dictionary, read by OmegaConf."""

from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from evsim._utils.files import any_text
from evsim.cli.overrides import Settings
from evsim.errors import InputError

_MOST_BYTES = 5_000_000


def read(file: Path) -> Settings:
    """A mapping, in any encoding that an editor may have saved it in."""
    settings = _parsed(_text(file), file)
    if not isinstance(settings, dict) or not settings:
        raise InputError(f"{file} holds no settings. Write `key: value` lines, such as `n: 100`.")
    return settings


def first_line(error: BaseException) -> str:
    """Of a library's message."""
    text = str(error).replace(":\n", ": ").strip() or type(error).__name__
    return text.splitlines()[0].rstrip(".")


def _text(file: Path) -> str:
    if file.stat().st_size > _MOST_BYTES:
        raise InputError(f"{file} is larger than {_MOST_BYTES:,} bytes. Give a YAML config.")
    return any_text(file.read_bytes()).replace("\xa0", " ")


def _parsed(text: str, file: Path) -> Any:
    try:
        return OmegaConf.to_container(OmegaConf.create(text), enum_to_str=True)
    except (
        yaml.YAMLError,
        OmegaConfBaseException,
        AssertionError,
        ValueError,
        RecursionError,
    ) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", None) or first_line(error)
        raise InputError(
            f"{file}{where} is not valid YAML: {cause}. Write `key: value`, indented with spaces."
        ) from None
