"""Rebuild the data, the truth and the results of one replication of a study."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("folder", type=Path, help="the output of `evsim run`")
    add("--cell", help="from the column `cell` of the results; not needed if there is one")
    add("--rep", type=int, required=True, help="the replication, counted from 0")
    add("--plugins", nargs="+", default=[], metavar="FILE", help="the study's Python and R files")
    add("--output", type=Path, metavar="DIR", help="for the files; by default FOLDER/replay")


def execute(options: Namespace) -> int:
    """Write the replication's files, and print its numbers beside the stored ones."""
    from math import isnan, nan

    from evsim._utils.files import write_files
    from evsim.report.render import printable
    from evsim.report.study.replay_files import replay_files
    from evsim.report.tables import Table
    from evsim.report.terminal import show
    from evsim.study.code.plugins import load_plugins
    from evsim.study.replaying.replay import replay
    from evsim.study.results.warnings import RETRY
    from evsim.study.store.folder import warn_of_strays

    in_r = [Path(file) for file in options.plugins if file.lower().endswith(".r")]
    plugins = load_plugins(file for file in options.plugins if Path(file) not in in_r)
    functions = [*plugins.functions.values(), *in_r]
    own: dict[str, Any] = dict.fromkeys(
        ["estimators", "losses", "outcomes", "methods", "scores"], functions
    )
    models: list[Any] = [*plugins.models.values(), *functions]
    again = replay(options.folder, options.cell, options.rep, models=models, **own)
    warn_of_strays(options.folder)
    folder, files = options.output or options.folder / "replay", replay_files(again)
    write_files({folder / name: content for name, content in files.items()})
    others = "Estimates and scores" if again.results else "Other losses and outcomes"
    for title, heading, now, stored in [
        ("Integrated squared error", "estimator", again.ise, again.stored_ise),
        (others, "name", again.scores, again.stored_scores),
    ]:
        rows = [[name, f"{now.get(name, nan):.12g}", f"{x:.12g}"] for name, x in stored.items()]
        title = f"{title} in replication {options.rep}"
        show([Table(title, [heading, "now", "stored"], [rows])] if rows else [])
    for name, error in again.errors.items():
        print(printable(f"{name}: {error}"))
    if any(map(isnan, [*again.stored_ise.values(), *again.stored_scores.values()])):
        print(RETRY)
    *first, last = files
    print(f"Wrote {', '.join(first)} and {last} in {folder}.")
    return 0
