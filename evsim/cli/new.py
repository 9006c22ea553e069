"""Write a small working study into a folder, for you to edit.

evsim new mine
evsim run experiment=mine/study.yaml output=mine/results
"""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from evsim._utils.files import write_files
from evsim.cli.groups import CONFIGS
from evsim.errors import InputError

_FILES = ("study.yaml", "plugin.py", "published.csv")


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("folder", type=Path, help="it is made if need be; nothing is overwritten")


def execute(options: Namespace) -> int:
    """Write a config, a plugin and a table to compare with."""
    folder = options.folder.expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    if present := [name for name in _FILES if (folder / name).exists()]:
        raise InputError(
            f"{folder} already has {', '.join(present)}. Nothing was written. Name a new folder."
        )
    write_files({folder / name: (CONFIGS / "_starter" / name).read_bytes() for name in _FILES})
    config, output = folder / "study.yaml", folder / "results"
    print(
        f"Wrote {', '.join(_FILES)} in {folder}. To run the study and make its page:\n"
        f"  {shlex.join(['evsim', 'run', f'experiment={config}', f'output={output}'])}\n"
        f"  {shlex.join(['evsim', 'report', str(output)])}"
    )
    return 0
