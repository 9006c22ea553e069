"""What the runner adds to a user's cheap outcome, and what checking costs a finished study."""

import tempfile
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np

import evsim
from evsim.checks import Array
from experiments.bench.measure import machine, process
from experiments.common import Page

N, REPS, ROUNDS = 30, 50_000, 5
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


def mean(data: Array, model: Any, rng: np.random.Generator) -> float:
    """The cheap outcome."""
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


def one_generator(model: Any) -> None:
    """The plainest loop, which can neither resume nor be split."""
    rng = np.random.default_rng(0)
    np.mean([mean(model.sample(N, rng), model, rng) for _ in range(REPS)])


def own_streams(model: Any) -> None:
    """A loop that seeds each replication, so that one can be repeated."""
    streams = map(np.random.default_rng, range(REPS))
    np.mean([mean(model.sample(N, rng), model, rng) for rng in streams])


def runner(model: Any) -> None:
    """The study, into a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        evsim.Study(model, N, [], REPS, outcomes=mean).run(folder)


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
        f"""{REPS:,} replications of the mean of a bivariate sample of {N}, on one worker. The
        runner stores them, checks them and writes its files. Figures are medians of {ROUNDS} rounds
        in which all take turns. Made by `make bench`. {machine()}""",
    )
    # First, because a child's peak counts this process's size too.
    memory = {reps: peak_megabytes(reps) for reps in (2000, 20_000, 200_000)}
    rows: list[list[Any]] = []
    for name, model in {"logistic": evsim.Logistic(0.5), "a user's own": Independent()}.items():
        ways = (one_generator, own_streams, runner)
        rounds = [[seconds(way, model) for way in ways] for _ in range(ROUNDS)]
        plain, seeded, ours = (1e6 * median(each) / REPS for each in zip(*rounds, strict=True))
        rows.append([name, plain, seeded, ours, ours / plain, ours / seeded])
    header = ["model", "plain loop", "loop with a seed for each", "runner"]
    header += ["runner / plain loop", "runner / seeded loop"]
    page.table("Microseconds a replication", header, rows)
    page.parts.append(
        "A built-in model is drawn in batches. A user's is called once for each replication, with "
        "a stream of its own, and its sample is checked.\n"
    )
    own_ratio = rows[1][4]
    page.parts.append(
        f"With a user's own model, the floor of {MOST_RATIO} times the plain loop is "
        f"{'met' if own_ratio <= MOST_RATIO else '**missed**'}: {own_ratio:.1f} times. Each "
        "replication then needs two new generators, and one takes longer than this plain loop.\n"
    )
    share = median(rerun_share() for _ in range(3))
    title = f"A finished study of {SLOW_REPS:,} replications of five fits, run again"
    page.table(title, ["figure", "value"], [["time over that of the first run", f"{share:.1%}"]])
    title = "A scenario that draws 80 kB a replication, with two methods"
    page.table(title, ["replications", "peak MB"], memory.items())
    page.check(max(memory.values()) < 1.5 * min(memory.values()), "memory grows by less than half")
    page.check(
        rows[0][4] <= MOST_RATIO,
        f"with a built-in model, at most {MOST_RATIO} times the plain loop",
    )
    page.check(share < 0.05, "running a finished study again takes under 5% of the first run")
    page.finish()


if __name__ == "__main__":
    main()
