"""Hill's (1975) estimator, for three distributions with the same tail index."""

import numpy as np
import pandas as pd

import evsim

K = pd.Index(np.arange(1, 101), name="k")


def heavy_tail(n, rng, family, gamma):
    """By inversion of the survival function."""
    u = rng.random(n)
    standard = {"pareto": 1 / u, "frechet": -1 / np.log1p(-u), "burr": 1 / u - 1}[family]
    return evsim.Draw(standard**gamma, truth=gamma)


def hill(data):
    """The mean logarithm of the k largest values, over the next one, for each k."""
    logs = np.log(np.sort(data)[::-1][: len(K) + 1])
    return pd.Series(np.cumsum(logs[:-1]) / K.to_numpy() - logs[1:], K)
