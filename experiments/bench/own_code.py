"""What the runner adds to a user's cheap code, and what checking costs a finished study."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import evsim
from evsim._utils.checks import Array
from experiments.bench.measure import machine, process, with_range
from experiments.common import Page

N, REPS, ROUNDS = 30, 50_000, 9
SLOW_REPS, MOST_RATIO = 1000, 3
SCENARIO_STUDY = """
import sys, numpy as np, evsim
def uniform(n, rng): return evsim.Draw(rng.random(n), 0.5)
evsim.Study(uniform, 10_000, methods=[np.mean, np.max], reps=int(sys.argv[1])).run(sys.argv[2])
"""


class Independent:
    """A user's model that is as cheap as one can be."""

    dim = 2

    def pickands(self, w: Array) -> Array:
        """A is 1 everywhere."""
        return np.ones(len(w))

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        """Independent uniforms."""
        return rng.random((n, 2))


def normal(n: int, rng: np.random.Generator) -> evsim.Draw:
    """The cheap scenario."""
    return evsim.Draw(rng.normal(size=n), 0.0)


def mean(data: Array) -> float:
    """The cheap method."""
    return float(data.mean())


def mean_outcome(data: Array, model: Any, rng: np.random.Generator) -> float:
    """The same as an outcome, which gets a second generator."""
    return float(data.mean())


def coefficient(data: Array, model: Any, rng: np.random.Generator) -> float:
    """An outcome that takes some milliseconds."""
    fits = (evsim.estimate(rng.permutation(data)[1:]) for _ in range(5))
    return float(np.mean([fit.extremal_coefficient() for fit in fits]))


def seconds(work: Callable[..., Any], *arguments: Any) -> float:
    """On the wall clock."""
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def seeded_loop(source: Any) -> None:
    """A plain loop that seeds each replication, so that one can be repeated."""
    streams = map(np.random.default_rng, range(REPS))
    if source is normal:
        np.mean([mean(normal(N, rng).data) for rng in streams])
    else:
        np.mean([mean(source.sample(N, rng)) for rng in streams])


def runner(source: Any, backend: str = "auto", **code: Any) -> None:
    """The study, into a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        evsim.Study(source, N, [], REPS, **code).run(folder, backend=backend)


def against_the_loop(source: Any, **settings: Any) -> tuple[Array, Array]:
    """The microseconds a replication of the loop and of the runner, in each round."""
    ways = seeded_loop, partial(runner, **settings)
    rounds = [[seconds(way, source) for way in ways] for _ in range(ROUNDS)]
    loop, ours = 1e6 * np.transpose(rounds) / REPS
    return loop, ours


def rerun_share() -> float:
    """The time of running a finished study again, over that of its first run."""
    study = evsim.Study(evsim.Logistic(0.5), 100, [], SLOW_REPS, outcomes=coefficient)
    with tempfile.TemporaryDirectory() as folder:
        first = seconds(study.run, folder)
        return seconds(study.run, folder) / first


def peak_megabytes(reps: int) -> float:
    """Of a process that runs a study of methods, in which each replication draws 80 kB."""
    with tempfile.TemporaryDirectory() as folder:
        return process("-c", SCENARIO_STUDY, str(reps), folder).megabytes


def main() -> None:
    """Write results/bench/own_code.md."""
    page = Page(
        "bench/own_code",
        "The cost of running a user's code",
        f"""{REPS:,} replications of the mean of a sample of {N}, on one worker. The runner stores
        them, checks them and writes its files. Figures are medians of {ROUNDS} rounds in which loop
        and runner take turns, with their range. Made by `make bench`. {machine()}""",
    )
    # First, because a child's peak counts this process's size too.
    memory = {reps: peak_megabytes(reps) for reps in (2000, 20_000, 200_000)}
    times = {
        "a user's scenario and method": against_the_loop(normal, methods=mean),
        "a user's model and method": against_the_loop(Independent(), methods=mean),
        "a user's model and outcome": against_the_loop(Independent(), outcomes=mean_outcome),
        "a built-in model and an outcome": against_the_loop(
            evsim.Logistic(0.5), outcomes=mean_outcome
        ),
    }
    for name, (loop, ours) in times.items():
        claim = f"{name}: at most {MOST_RATIO} times the loop"
        page.check(median(ours / loop) <= MOST_RATIO, claim)
    times["the first, in a child process"] = against_the_loop(
        normal, methods=mean, backend="processes"
    )
    rows = [[name, *map(with_range, (*each, each[1] / each[0]))] for name, each in times.items()]
    header = ["study", "loop with a seed for each", "runner", "runner / loop"]
    page.table("Microseconds a replication", header, rows)
    page.parts.append(
        "A built-in model is drawn in batches. A user's is called once for each replication, and "
        "its sample is checked. An outcome gets a generator of its own, which the loop does not "
        "make. The command line runs a user's code in child processes, so that it survives a "
        "crash; the last row includes the start of one.\n"
    )
    share = median(rerun_share() for _ in range(3))
    title = f"A finished study of {SLOW_REPS:,} replications of five fits, run again"
    page.table(title, ["figure", "value"], [["time over that of the first run", f"{share:.1%}"]])
    title = "A scenario that draws 80 kB a replication, with two methods"
    page.table(title, ["replications", "peak MB"], memory.items())
    page.check(max(memory.values()) < 1.5 * min(memory.values()), "memory grows by less than half")
    page.check(share < 0.05, "running a finished study again takes under 5% of the first run")
    page.finish()


if __name__ == "__main__":
    main()
