"""Where the config groups are: among evsim's own files, and in the user's --config-dir."""

from collections.abc import Iterable
from pathlib import Path
from textwrap import fill

GROUPS = ("experiment", "model", "integration", "backend")
_PACKAGE = Path(__file__).parents[1]
#: A wheel holds configs/ inside the package, and a checkout beside it.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def options(group: str, own: Path | None = None) -> dict[str, Path]:
    """The files of a group by name. The user's win, and their experiments need no subfolder."""
    folders = [CONFIGS / group]
    if own is not None:
        folders += [own, own / group] if group == "experiment" else [own / group]
    files = (file for folder in folders for file in sorted(folder.glob("*.y*ml")))
    return {file.stem: file for file in files}


def listing(groups: Iterable[str] = GROUPS) -> str:
    """The groups and their options, for --help."""
    lines = (f"  {group + ':':13}{', '.join(options(group))}" for group in groups)
    wrapped = (fill(line, 80, subsequent_indent=" " * 15) for line in lines)
    return "\n".join(["config groups (group=option):", *wrapped])
