"""Write the figures and report.html of a study, from its store alone."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("folder", type=Path, help="the output of `evsim run`")
    parser.add_argument("--baseline", metavar="NAME", help="what the others are compared with")


def execute(options: Namespace) -> int:
    """Write the report into the study's folder."""
    from evsim.report.study.page import write_report
    from evsim.study.results.results import load_results
    from evsim.study.store.folder import warn_of_strays

    write_report(load_results(options.folder), options.folder, options.baseline)
    warn_of_strays(options.folder)
    print(
        f"Wrote {options.folder / 'report.html'}, and its figures in {options.folder / 'figures'}."
    )
    return 0
