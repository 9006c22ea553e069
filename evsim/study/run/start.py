"""A whole run: from a checked `Study` and a folder to its results and its files."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

from evsim._utils.files import records_csv
from evsim._utils.progress import progress_bar
from evsim.errors import some
from evsim.study import compat
from evsim.study.code.guard import CRASHED, hearing
from evsim.study.code.own import in_use
from evsim.study.design.fields import StudyFields
from evsim.study.design.layout import Layout
from evsim.study.design.record import Design
from evsim.study.r.session import sessions
from evsim.study.results.own_measures import own_measures
from evsim.study.results.results import Results
from evsim.study.results.series import Row
from evsim.study.results.tracks import Reader
from evsim.study.results.warnings import warnings_about
from evsim.study.run.backends import Backend, Workers
from evsim.study.run.forecast import CellForecast, forecast
from evsim.study.run.manifest import manifest, resolved_config
from evsim.study.run.runner import Runner
from evsim.study.store.database import FILE, Store, reading, writing
from evsim.study.store.editions import Editions
from evsim.study.store.folder import outdate, publish, warn_of_strays

_warn = logging.getLogger("evsim").warning


def run_study(
    study: StudyFields,
    folder: Path | None,
    backend: Backend,
    progress: bool,
    more_files: Callable[[Results], Mapping[str, str]] = lambda results: {},
) -> Results:
    """`Study.run`. The `more_files`, by name, are written together with the summary."""
    with ExitStack() as stack:
        store = stack.enter_context(writing(folder)) if folder else Store.in_memory()
        with (
            runner_of(study, store, backend) as runner,
            progress_bar("Simulating", progress) as show,
        ):
            config = resolved_config(study, runner.plan, backend)
            changing = cache(lambda: outdate(store, folder) if folder else None)
            if earlier := store.get("measures"):
                store.put(measures={})
            runner.run(manifest(config), show, study.max_reps, changing)
        if own := own_measures(Reader(runner.design, lambda: nullcontext(store)), study.measures):
            store.put(measures=own)
        if own != (earlier or {}):
            changing()
        results = Results(lambda: nullcontext(store))
        for warning in warnings_about(results):
            _warn(warning)
        if folder is None:
            return results
        publish(store, folder, {**_files(results), **more_files(results)})
    warn_of_strays(folder)
    return results.reopened(folder)


def forecast_study(study: StudyFields, folder: Path | None, backend: Backend) -> list[CellForecast]:
    """`Study.forecast`. It changes nothing in the folder."""
    with ExitStack() as stack:
        store = Store.in_memory()
        if folder is not None and (folder / FILE).exists():
            store = stack.enter_context(reading(folder))
        return forecast(stack.enter_context(runner_of(study, store, backend, may_write=False)))


def preview(study: StudyFields) -> Results:
    """The study's results before any work: all of its rows, with no values."""
    store = Store.in_memory()
    store.put(design=asdict(Layout(study).plan().design))
    return Results(lambda: nullcontext(store))


@contextmanager
def runner_of(
    study: StudyFields, store: Store, backend: Backend, may_write: bool = True
) -> Iterator[Runner]:
    """With the user's code and files as they now are, and workers that start when needed."""
    earlier = store.design()
    plan = Layout(study).plan(compat.lattice_cells(earlier, store.get("manifest")))
    editions = Editions(plan, store, may_write)
    if earlier:
        _say_what_changed(earlier, plan.design)
        compat.warn_of_kept_lattices(plan.design, study.m)
    if store.get("unsafe") or store.failing(CRASHED):
        backend = replace(backend, may_share=False)
    with ExitStack() as stack:
        watch = stack.enter_context(in_use(plan.codes))
        stack.enter_context(sessions())
        stack.enter_context(hearing() if plan.codes else nullcontext())
        workers = stack.enter_context(Workers(backend, plan, study.timeout, watch, editions.hear))
        if may_write and plan.codes:
            # If a call ends this very process, the mark stays, and the next run takes a child.
            store.put(unsafe=not workers.has_children)
            stack.callback(store.put, unsafe=False)
        yield Runner(plan, store, editions, workers, study.retry_failed)


def _say_what_changed(earlier: Design, design: Design) -> None:
    """A function has changed if it has both lost a version and gained one."""
    before, now = (
        {(code.name, code.fingerprint, each.editions.get(code.fingerprint)) for code in each.codes}
        for each in (earlier, design)
    )
    if changed := {name for name, *_ in before - now} & {name for name, *_ in now - before}:
        _warn(
            f"The code, options or files of {some(sorted(changed))} differ from the last run's, or "
            "evsim has been upgraded since. Those results are not reused; they stay in the store."
        )


def tables_of(results: Results) -> dict[str, list[Row]]:
    """The rows of the CSV files that a run writes, by name. Times vary, so they stand apart."""
    tables = {"summary.csv": results.rows, "outcomes.csv": results.outcome_rows}
    if results.design.has_performance:
        tables["performance.csv"] = results.measures.rows
        tables["ratios.csv"] = results.measures.ratio_rows
        tables["timing.csv"] = results.measures.timing_rows
    tables["warnings.csv"] = results.warnings()
    return {name: rows for name, rows in tables.items() if rows}


def _files(results: Results) -> dict[str, str]:
    files = {name: records_csv(rows) for name, rows in tables_of(results).items()}
    return files | {"manifest.json": json.dumps(results.manifest, indent=2) + "\n"}
