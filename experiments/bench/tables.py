"""The paper's study: evsim as a whole process, against the paper's route in Python and in R."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from statistics import median
from timeit import timeit

import numpy as np

import evsim
from evsim.checks import Array
from evsim.projection.lattice.active_set import ActiveSet
from evsim.projection.lattice.projector import Dense, projector
from evsim.study.design.record import Design
from evsim.study.store.database import reading, writing
from experiments.bench.measure import Usage, machine, paper_run, papers_route, process
from experiments.common import SIZES, Page, paper_models

SAMPLES, ROUNDS = 27_000, 9


def r_route(reps: int) -> float | None:
    """CPU seconds a replication, or None without R, evd and quadprog."""
    if not shutil.which("Rscript"):
        return None
    script = Path(__file__).with_name("peer.R")
    done = subprocess.run(["Rscript", script, str(reps)], capture_output=True, text=True)
    return None if done.returncode else float(done.stdout)


def run_and_rerun() -> tuple[Usage, float]:
    """What the command uses, and the wall-clock seconds of giving it again."""
    with tempfile.TemporaryDirectory() as folder:
        run, *reruns = (paper_run(f"output={folder}") for _ in range(4))
    return run, median(rerun.wall for rerun in reruns)


def simulate(n_jobs: int) -> tuple[float, float]:
    """The wall-clock seconds of the study without a process's start, and of its storing alone."""
    study = evsim.Study(paper_models(), SIZES, m=20, integration="paper")
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        design = study.run(folder, n_jobs=n_jobs).design
        return time.perf_counter() - start, store_again(design, Path(folder))


def store_again(design: Design, folder: Path) -> float:
    """Write the same transactions to a new store and summarise it.

    The difference between two whole runs would be lost in their noise.
    """
    tasks = []
    with reading(folder) as store:
        for cell in design.cells:
            keys = [design.key(cell, each, each.scores[0]) for each in design.methods]
            blocks = zip(*(store.segments(key, cell.reps) for key in keys), strict=True)
            tasks += [dict(zip(keys, block, strict=True)) for block in blocks]
    start = time.perf_counter()
    with writing(folder / "again") as store:
        store.put(design=asdict(design))
        with store.adding() as add:
            for segments in tasks:
                add(segments)
    assert evsim.load_results(folder / "again").rows
    return time.perf_counter() - start


def without_pivoting() -> float:
    """Why there are two solvers: the safe one's time over that of both, on the paper's programs."""
    program = projector(3, 20, evsim.Integration("paper"))
    assert isinstance(program, Dense) and isinstance(program.solver, ActiveSet)
    w, solver = program.rule.points, program.solver
    samples = (model.sample(n, rng) for model in paper_models() for n in SIZES for rng in range(20))
    pilots = [evsim.estimate(x, name).pickands(w) for x in samples for name in ("pd", "cfg")]
    linear = np.array(pilots) @ program.basis.T / len(w)

    def seconds(solve: Callable[[Array], object]) -> float:
        return timeit(lambda: solve(linear), timer=time.process_time, number=1)

    return median(seconds(solver.by_cholesky) / seconds(solver.solve) for _ in range(11))


def main() -> None:
    """Write results/bench/tables.md."""
    page = Page(
        "bench/tables",
        "The speed of the paper's study",
        f"""27,000 samples and 54,000 projections. The peers run 135 of the samples, spread evenly
        over the designs, and their start-up and set-up are not counted; evsim's are. Figures are
        medians of {ROUNDS} rounds in which all take turns. Made by `make bench`.
        {machine()}""",
    )
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (paper_run("reps=2", environment={"NUMBA_CACHE_DIR": cache}) for _ in range(2))
    paper_run("reps=2")
    memory = paper_run().megabytes  # now, because a child's peak counts this process's size too
    evsim.Study(paper_models()[0], 50, reps=2, m=20, integration="paper").run()
    rounds = [
        (*run_and_rerun(), *papers_route(1), r_route(1), *simulate(1), simulate(2)[0])
        for _ in range(ROUNDS)
    ]
    runs, reruns, in_python, solves, in_r, one, in_store, two = zip(*rounds, strict=True)
    ours = median(run.cpu for run in runs) / SAMPLES
    costs = {"evsim run experiment=paper": ours, "numpy and quadprog": median(in_python)}
    if None not in in_r:
        costs["R: evd and quadprog"] = median(in_r)
    rows = [[name, 1e3 * cost, cost * SAMPLES, cost / ours] for name, cost in costs.items()]
    page.table("CPU time", ["route", "ms a replication", "s in all", "times evsim's"], rows)
    speed_up = median(one) / median(two)
    storing = median(in_store) / (median(one) - median(in_store))
    compiling = cold.wall - warm.wall
    rerun = median(reruns)
    figures = {
        "wall-clock time of the whole command (s)": median(run.wall for run in runs),
        "simulating with one worker (s)": median(one),
        "simulating with two workers (s)": median(two),
        "speed-up": speed_up,
        "time added by storing and reading back": f"{storing:.1%}",
        "peak memory (MB)": memory,
        "compilation at the first run (s)": compiling,
        "start-up: a run of two replications (s)": warm.wall,
        "rerun of the finished study (s)": rerun,
        "the same in quadprog solves": rerun / median(solves),
        "the solver on a Cholesky factor alone, over the default's time": without_pivoting(),
        "evsim --help (s)": process("-m", "evsim", "--help").wall,
    }
    page.table("evsim", ["figure", "value"], figures.items())
    page.check(rows[1][3] >= 300, "at least 300 times less CPU time than numpy and quadprog")
    if None in in_r:
        page.check(False, "R was not timed: install it with evd and quadprog")
    else:
        page.check(rows[2][3] >= 450, "at least 450 times less CPU time than R")
    page.check(speed_up >= 1.6, "two workers simulate at least 1.6 times as fast as one")
    page.check(storing < 0.1, "storing adds under 10%")
    page.check(memory < 600, "peak memory is under 600 MB")
    page.check(compiling < 10, "compilation takes under 10 s")
    page.check(rerun < 1.2 * warm.wall, "a finished study reruns at about the cost of start-up")
    claim = "a finished study reruns within 14.5 quadprog solves, half of the 29 of release 0.2.0"
    page.check(rerun < 14.5 * median(solves), claim)
    page.finish()


if __name__ == "__main__":
    main()
