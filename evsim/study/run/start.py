"""A whole run: from a checked `Study` and a folder to its results and its files."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path

from evsim.files import records_csv
from evsim.progress import progress_bar
from evsim.study.design.fields import StudyFields
from evsim.study.design.layout import Layout
from evsim.study.design.outcomes import forget_truths
from evsim.study.measures.doubts import doubts
from evsim.study.measures.results import Results
from evsim.study.measures.series import Row
from evsim.study.own_code.fingerprint import fingerprints_kept
from evsim.study.run.backends import Backend, Workers
from evsim.study.run.manifest import manifest, resolved_config
from evsim.study.run.runner import Runner
from evsim.study.store import database
from evsim.study.store.folder import publish, warn_of_strays
from evsim.study.store.history import lattice_cells, say_what_changed


def run_study(
    study: StudyFields,
    folder: Path | None,
    backend: Backend,
    progress: bool,
    more_files: Callable[[Results], Mapping[str, str]] = lambda results: {},
) -> Results:
    """`Study.run`. The `more_files`, by name, are written together with the summary."""
    with ExitStack() as stack:
        store = (
            stack.enter_context(database.writing(folder)) if folder else database.Store.in_memory()
        )
        with (
            runner_of(study, store, backend) as runner,
            progress_bar("Simulating", progress) as show,
        ):
            config = resolved_config(study, runner.plan, backend)
            runner.run(manifest(config), show, study.retry_failed, study.max_reps)
        results = Results(lambda: nullcontext(store))
        for doubt in doubts(results):
            logging.getLogger("evsim").warning(doubt)
        if folder is None:
            return results
        publish(store, folder, {**_files(results), **more_files(results)})
    warn_of_strays(folder)
    return results.reopened(folder)


def preview(study: StudyFields) -> Results:
    """The study's results before any work: all of its rows, with no values."""
    store = database.Store.in_memory()
    store.put(design=asdict(Layout(study).plan().design))
    return Results(lambda: nullcontext(store))


@contextmanager
def runner_of(study: StudyFields, store: database.Store, backend: Backend) -> Iterator[Runner]:
    """With the user's code fingerprinted as it now is, and workers that start when needed."""
    forget_truths()
    plan = Layout(study).plan(lattice_cells(store))
    say_what_changed(store, plan.design, study.m)
    with (
        fingerprints_kept(plan.own_code),
        Workers(backend, plan.own_code, study.timeout) as workers,
    ):
        yield Runner(plan, store, workers)


def tables_of(results: Results) -> dict[str, list[Row]]:
    """The rows of the CSV files that a run writes, by name. Times vary, so they stand apart."""
    tables = {"summary.csv": results.rows, "outcomes.csv": results.outcome_rows}
    if results.design.methods:
        tables["performance.csv"] = results.measures.rows
        tables["ratios.csv"] = results.measures.ratio_rows
        tables["timing.csv"] = results.measures.timing_rows
    return {name: rows for name, rows in tables.items() if rows}


def _files(results: Results) -> dict[str, str]:
    files = {name: records_csv(rows) for name, rows in tables_of(results).items()}
    return files | {"manifest.json": json.dumps(results.manifest, indent=2) + "\n"}
