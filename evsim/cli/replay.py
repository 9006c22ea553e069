"""Rebuild the sample and the estimates of one replication of a study."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("folder", type=Path, help="the output of `evsim run`")
    add("--cell", help="from the column `cell` of summary.csv; not needed if there is one")
    add("--rep", type=int, required=True, help="the replication, counted from 0")
    add("--plugins", nargs="+", default=[], metavar="FILE", help="your code that the study used")
    add("--output", type=Path, metavar="DIR", help="for the CSV files; by default FOLDER/replay")


def execute(options: Namespace) -> int:
    """Write sample.csv and estimates.csv, and print the losses beside the stored ones."""
    import numpy as np

    from evsim.files import csv_text, write_files
    from evsim.report.render import printable, show
    from evsim.report.tables import Table
    from evsim.study.folder import warn_of_strays
    from evsim.study.own_code.plugins import load_plugins
    from evsim.study.replay import replay

    plugins = load_plugins(options.plugins)
    own = dict.fromkeys(["estimators", "losses", "outcomes"], plugins.functions.values())
    again = replay(options.folder, options.cell, options.rep, models=plugins.models.values(), **own)
    warn_of_strays(options.folder)
    numbers = range(1, again.w.shape[1] + 1)
    header = [*(f"w{j}" for j in numbers), "truth", *again.estimates]
    values = np.column_stack([again.w, again.truth, *again.estimates.values()])
    folder = options.output or options.folder / "replay"
    sample = np.where(np.isnan(again.sample), None, again.sample).tolist()  # type: ignore[call-overload]
    write_files(
        {
            folder / "sample.csv": csv_text([f"x{j}" for j in numbers], sample),
            folder / "estimates.csv": csv_text(header, values.tolist()),
        }
    )
    for title, heading, now, stored in [
        ("Integrated squared error", "estimator", again.ise, again.stored_ise),
        ("Other losses and outcomes", "name", again.scores, again.stored_scores),
    ]:
        rows = [[name, f"{now.get(name, np.nan):.12g}", f"{x:.12g}"] for name, x in stored.items()]
        title = f"{title} in replication {options.rep}"
        show([Table(title, [heading, "now", "stored"], [rows])] if rows else [])
    for name, error in again.errors.items():
        print(printable(f"{name}: {error}"))
    print(f"Wrote sample.csv and estimates.csv in {folder}.")
    return 0
