"""Timing of whole processes, and the paper's route as the yardstick."""

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from statistics import median
from typing import NamedTuple

import numpy as np
from quadprog import solve_qp
from scipy.stats import rankdata

import evsim
from evsim.study.run.manifest import provenance
from experiments.common import SIZES, paper_models, rounded

ROUNDS = 3


class Usage(NamedTuple):
    """What a process used, its children included."""

    wall: float
    cpu: float
    megabytes: float
    output: str


def process(*arguments: str, environment: Mapping[str, str] = {}) -> Usage:
    """Run Python with these arguments, and fail if it does."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start, variables = time.perf_counter(), os.environ | dict(environment)
        variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        child = subprocess.Popen(
            [sys.executable, *arguments], stdout=output, stderr=errors, env=variables
        )
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise ChildProcessError(child.returncode, errors.read())
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        return Usage(wall, usage.ru_utime + usage.ru_stime, peak, output.read())


def paper_run(*overrides: str, environment: Mapping[str, str] = {}) -> Usage:
    """`evsim run experiment=paper` into a new folder, unless the `overrides` name one."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "evsim", "run", "experiment=paper", f"output={folder}", *overrides]
        return process(*command, environment=environment)


def with_range(values: Iterable[float]) -> str:
    """The median, with the least and the largest."""
    ordered = sorted(values)
    middle, least, most = (rounded(x) for x in (median(ordered), ordered[0], ordered[-1]))
    return f"{middle} ({least} to {most})"


def machine() -> str:
    """The hardware and the versions, in a sentence."""
    facts = provenance()
    versions = ", ".join(f"{name} {version}" for name, version in facts["versions"].items())
    return f"Measured on {os.cpu_count()} cores of {facts['cpu']}, with {versions}."


def papers_route(reps: int) -> tuple[float, float]:
    """CPU seconds a replication and a solve, in plain numpy with quadprog factorised once."""
    w, atoms = evsim.lattice(3, 40), evsim.lattice(3, 20)
    basis = (atoms[:, None] * w).max(axis=2)
    factor = np.linalg.inv(np.linalg.cholesky(basis @ basis.T / 1600).T)
    constraints, bounds = np.hstack([atoms, np.eye(231)]), np.r_[np.ones(3), np.zeros(231)]
    rng, solving, losses, start = np.random.default_rng(0), 0.0, [], time.process_time()
    for model, n, _ in product(paper_models(), SIZES, range(reps)):
        truth = model.pickands(w)
        e = -np.log(rankdata(model.sample(n, rng), axis=0) / (n + 1))
        with np.errstate(divide="ignore"):
            xi = np.minimum.reduce([e[:, [j]] / w[:, j] for j in range(3)])
        pd = 1 / (xi.mean(axis=0) - w @ (e.mean(axis=0) - 1))
        cfg = np.exp(w @ np.log(e).mean(axis=0) - np.log(xi).mean(axis=0))
        for pilot in (pd, cfg):
            before = time.process_time()
            masses = solve_qp(factor, basis @ pilot / 1600, constraints, bounds, 3, True)[0]
            solving += time.process_time() - before
            losses.append([np.sum((a - truth) ** 2) / 1600 for a in (pilot, masses @ basis)])
    return 2 * (time.process_time() - start) / len(losses), solving / len(losses)


def typical(runs: list[Usage]) -> Usage:
    """The median of each figure."""
    wall, cpu, megabytes, _ = zip(*runs, strict=True)
    return Usage(median(wall), median(cpu), median(megabytes), "")


def in_turns(work: Mapping[str, Callable[[], Usage]]) -> dict[str, Usage]:
    """What each typically uses.

    A shared machine's speed drifts, so what is compared must be timed side by side.
    """
    runs = defaultdict(list)
    for _ in range(ROUNDS):
        for name, run in work.items():
            runs[name].append(run())
    return {name: typical(each) for name, each in runs.items()}
