"""Two tests of whether normal data are centred on 0."""

import numpy as np
from scipy.special import bdtr, stdtr

import evsim


def normal(n, rng, mean):
    return rng.normal(mean, size=n)


def t_test(data):
    t = data.mean() / data.std(ddof=1) * np.sqrt(len(data))
    return evsim.PValue(2 * stdtr(len(data) - 1, -abs(t)))


def sign_test(data):
    fewer = min(np.sum(data > 0), np.sum(data < 0))
    return evsim.PValue(min(1.0, 2 * bdtr(fewer, len(data), 0.5)))
