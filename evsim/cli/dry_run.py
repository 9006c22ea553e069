"""What `evsim run --dry-run` prints."""

import time
from pathlib import Path

from evsim.report import terminal
from evsim.report.tables import Table, assignments
from evsim.study.design.layout import Layout
from evsim.study.run.backends import Backend, cores
from evsim.study.run.forecast import CellForecast
from evsim.study.run.start import forecast_study
from evsim.study.store.database import FILE
from evsim.study.store.folder import warn_of_strays
from evsim.study.study import Study

_MOST_CELLS = 500


def show_forecast(study: Study, folder: Path, backend: Backend) -> None:
    """Print the cells, what `folder` holds of them, and how long the rest would take."""
    import numba  # noqa: F401  (part of the start-up of any run that has work to do)

    start_up, rows = time.process_time(), []
    cells = forecast_study(study, folder, Backend(may_share=False))
    plan = Layout(study).plan()
    design = plan.design
    for each in cells[:_MOST_CELLS]:
        columns = each.cell.parameter_columns() | each.cell.setting_columns(
            design.observed, design.shows_lattice
        )
        words = f"{each.cell.model}, {assignments(columns, columns)}"
        rows.append([each.cell.name, words, f"{each.stored:,}", f"{each.missing:,}"])
    title = f"{len(cells):,} cells"
    if len(cells) > len(rows):
        title += f", the first {len(rows)}"
    terminal.show([Table(title, ["cell", "design", "stored", "to compute"], [rows])])
    has_children = backend.has_children(bool(plan.codes), study.timeout)
    if backend.address:  # a cluster has processors of its own
        processors = backend.workers
    elif plan.codes and not has_children:
        processors = 1  # threads take turns in a user's Python code
    else:
        processors = cores()
    # The imports are waited for by the driver, by a cluster, and by the children.
    start_ups = 1.5 + 1.5 * (backend.name == "dask") + has_children
    wall = _wall_clock(cells, backend.workers, processors) + min(start_up, 2.0) * start_ups
    print(
        f"{sum(each.stored for each in cells):,} estimates (replications times methods) are "
        f"stored in {folder}, and {sum(each.missing for each in cells):,} are to compute.\n"
        f"Estimated time: {_duration(wall)} with n_jobs={backend.workers}, start-up included "
        f"({_duration(sum(each.seconds for each in cells))} of work)."
    )
    if study.target_se:
        print(f"target_se may then add replications, up to max_reps={study.max_reps:,} a cell.")
    if (folder / FILE).is_file():
        warn_of_strays(folder)


def _wall_clock(cells: list[CellForecast], workers: int, cores: int) -> float:
    shared = [(each.seconds - each.set_up, each) for each in cells if each.tasks]
    by_workers = sum(seconds for seconds, _ in shared) / workers
    by_cores = sum(seconds * each.busy for seconds, each in shared) / cores
    longest_task = max((seconds / each.tasks for seconds, each in shared), default=0.0)
    return sum(each.set_up for each in cells) + max(by_workers, by_cores, longest_task)


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.1f} seconds"
