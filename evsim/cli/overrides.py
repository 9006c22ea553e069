"""The command line's key=value words, in Hydra's grammar."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

#: What YAML or the command line gave, by key, before it is checked.
Settings = dict[str, Any]
_PATHS = {"output", "plugins", "experiment", "compare_with", "backend.address"}
_PATHS |= {"hydra.run.dir", "hydra.sweep.dir"}


class Sweep(list[object]):
    """The values of `a,b,c` or `range(...)`, as opposed to the single list `[a,b,c]`."""


def parse(words: Iterable[str]) -> Settings:
    """Each key with its value. Hydra's prefixes + and ++ change nothing, and ~key is null.

    A mapping is merged into its group, so model={dim:2} is model.dim=2.
    """
    parsed: Settings = {}
    for word in words:
        key, _, text = word.partition("=")
        key = key.lstrip("+")
        if key in _PATHS and text and text != "null" and not text.startswith(("[", "'", '"')):
            # A path may hold characters that the grammar gives a meaning.
            listed = key in ("plugins", "experiment") and "," in text and not Path(text).is_file()
            parsed[key] = Sweep(text.split(",")) if listed else text
            continue
        from evsim.cli import grammar  # Hydra is slow to load

        key, value, is_sweep = grammar.parsed(word)
        if is_sweep:
            value = Sweep(value)
        if isinstance(value, dict) and key.partition(".")[0] == "hydra":
            parsed |= flattened(key, value)
        elif isinstance(value, dict) and key in ("model", "integration", "backend"):
            parsed |= {f"{key}.{member}": item for member, item in value.items()}
        else:
            parsed[key] = value
    return parsed


def ranged(value: object) -> Any:
    """A file may say range(50, 201, 50), as the command line does."""
    if isinstance(value, str) and value.startswith("range("):
        return list(parse([f"range={value}"])["range"])
    return value


def flattened(key: str, value: object) -> Settings:
    """Nested mappings as one, by dotted keys."""
    if not isinstance(value, dict):
        return {key: value}
    return {
        k: v for name, item in value.items() for k, v in flattened(f"{key}.{name}", item).items()
    }
