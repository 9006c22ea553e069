"""What the tests share."""

import csv
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import evsim

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
COMMAND = [sys.executable, "-m", "evsim"]


def reference(name):
    with open(ROOT / "tests" / "reference" / f"{name}.csv") as file:
        rows = list(csv.DictReader(file))
    return [row | {"w": [float(Fraction(x)) for x in row["w"].split()]} for row in rows]


def dataset(name):
    folder = ROOT / "tests" / "reference" if name == "synthetic" else EXAMPLES
    return pd.read_csv(folder / f"{name}.csv").drop(columns="year", errors="ignore")


def z_limit(comparisons):
    """What a correct result exceeds in any of so many comparisons once in 10,000 seeds."""
    return norm.isf(1e-4 / 2 / comparisons)


def random_points(dim, count=40, seed=0):
    """Points inside the simplex, on a face, and at the vertices."""
    w = np.random.default_rng(seed).dirichlet(np.ones(dim), count)
    w[: count // 4, 0] = 0
    return np.vstack([w / w.sum(axis=1, keepdims=True), np.eye(dim)])


def start(*arguments, **options):
    """The command line in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options)


def max_linear(loadings):
    """The model whose events have these rows of loadings."""
    loadings = np.asarray(loadings, dtype=float)
    masses = loadings.sum(axis=1)
    return evsim.DiscreteSpectral(loadings / masses[:, None], masses)


def common_shock(dim, share):
    """That share of each variable's extremes hits all of them, and the rest hits it alone."""
    return max_linear([[share] * dim, *(1 - share) * np.eye(dim)])


def is_covered(hits, samples):
    """Whether 95% intervals held the truth in 95% of the samples, less three standard errors.

    That is 90.4% of 200 samples and 87.2% of 70. Fewer would let poor intervals pass.
    """
    assert samples >= 70
    return np.all(np.divide(hits, samples) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / samples))
