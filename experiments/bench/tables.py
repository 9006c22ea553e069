"""The paper's study: evsim as a whole process, against the paper's route in Python and in R."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict
from itertools import product
from pathlib import Path
from statistics import median
from timeit import timeit

import numpy as np

import evsim
from evsim._utils.checks import Array
from evsim.projection.lattice.active_set import ActiveSet
from evsim.projection.lattice.pivoting import Pivoting
from evsim.projection.lattice.projector import Dense, projector
from evsim.study.design.record import Design
from evsim.study.store.database import reading, writing
from experiments.bench.measure import machine, paper_run, papers_route, process, with_range
from experiments.common import SIZES, Page, paper_models, percent

REPS, ROUNDS = 5000, 9
SAMPLES = 27 * REPS


def r_route(reps: int) -> float | None:
    """CPU seconds a replication, or None without R, evd and quadprog."""
    if not shutil.which("Rscript"):
        return None
    script = Path(__file__).with_name("peer.R")
    done = subprocess.run(["Rscript", script, str(reps)], capture_output=True, text=True)
    return None if done.returncode else float(done.stdout)


def rerun() -> float:
    """The wall-clock seconds of giving the command again when it has finished."""
    with tempfile.TemporaryDirectory() as folder:
        paper_run(f"output={folder}")
        return paper_run(f"output={folder}").wall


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


def solvers(m: int, sizes: Sequence[int], samples: int) -> list[object]:
    """How often the quick solver gives up, and the safe one's time over that of both."""
    program = projector(3, m, evsim.Integration("paper"))
    assert isinstance(program, Dense) and isinstance(program.solver, ActiveSet)
    w, both = program.rule.points, program.solver
    cases = product(paper_models(), sizes, range(samples), ["pd", "cfg"])
    pilots = [evsim.estimate(model.sample(n, rng), x).pickands(w) for model, n, rng, x in cases]
    linear = np.array(pilots) @ program.basis.T / len(w)
    given_up = np.isnan(Pivoting(both.gram, program.atoms).solve(linear)[:, 0]).mean()

    def seconds(solve: Callable[[Array], object]) -> float:
        return timeit(lambda: solve(linear), timer=time.process_time, number=1)

    both.by_cholesky(linear[:1])  # it may have to be compiled
    ratios = [seconds(both.by_cholesky) / seconds(both.solve) for _ in range(ROUNDS)]
    return [m, ", ".join(f"{n:,}" for n in sizes), percent(given_up), with_range(ratios)]


def main() -> None:
    """Write results/bench/tables.md."""
    page = Page(
        "bench/tables",
        "The speed of the paper's study",
        f"""Figures are medians of {ROUNDS} rounds in which all take turns, with their range. Made
        by `make bench`. {machine()}""",
    )
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (paper_run("reps=2", environment={"NUMBA_CACHE_DIR": cache}) for _ in range(2))
    paper_run("reps=2")
    memory = paper_run().megabytes  # now, because a child's peak counts this process's size too
    evsim.Study(paper_models()[0], 50, reps=2, m=20, integration="paper").run()
    rounds = [
        (paper_run(f"reps={REPS}").cpu / SAMPLES, papers_route(1)[0], r_route(1))
        for _ in range(ROUNDS)
    ]
    ours, in_python, in_r = zip(*rounds, strict=True)
    costs = {f"evsim run experiment=paper reps={REPS}": ours, "numpy and quadprog": in_python}
    if None not in in_r:
        costs["R: evd and quadprog"] = in_r
    ratios = [np.divide(cost, ours) for cost in costs.values()]
    rows = [
        [name, with_range(np.multiply(cost, 1e3)), with_range(ratio)]
        for (name, cost), ratio in zip(costs.items(), ratios, strict=True)
    ]
    title = f"CPU time at {REPS:,} replications"
    page.table(title, ["route", "ms a replication", "times evsim's"], rows)
    page.parts.append(
        f"evsim runs all {SAMPLES:,} samples, and its start-up counts. The peers run a few of each "
        "design, and their start-up and set-up do not count.\n"
    )
    timings = [(paper_run().wall, rerun(), *simulate(1), simulate(2)[0]) for _ in range(ROUNDS)]
    walls, reruns, one, in_store, two = np.transpose(timings)
    speed_ups, storing, compiling = one / two, in_store / (one - in_store), cold.wall - warm.wall
    figures = {
        "wall-clock time of the whole command (s)": with_range(walls),
        "simulating with one worker (s)": with_range(one),
        "simulating with two workers (s)": with_range(two),
        "speed-up": with_range(speed_ups),
        "time added by storing and reading back (%)": with_range(100 * storing),
        "rerun of the finished study (s)": with_range(reruns),
        "peak memory (MB), once": memory,
        "compilation at the first run (s), once": compiling,
        "start-up: a run of two replications (s), once": warm.wall,
        "evsim --help (s), once": process("-m", "evsim", "--help").wall,
    }
    page.table("evsim at the paper's 1,000 replications", ["figure", "value"], figures.items())
    header = ["m", "n", "the quick one gives up", "time of the safe one alone over that of both"]
    page.table("The two solvers", header, [solvers(20, SIZES, 20), solvers(40, [2000], 2)])
    page.check(median(ratios[1]) >= 300, "at least 300 times less CPU time than numpy and quadprog")
    if None in in_r:
        page.check(False, "R was not timed: install it with evd and quadprog")
    else:
        page.check(median(ratios[2]) >= 450, "at least 450 times less CPU time than R")
    page.check(median(speed_ups) >= 1.6, "two workers simulate at least 1.6 times as fast as one")
    page.check(median(storing) < 0.1, "storing adds under 10%")
    page.check(memory < 600, "peak memory is under 600 MB")
    page.check(compiling < 10, "compilation takes under 10 s")
    page.finish()


if __name__ == "__main__":
    main()
