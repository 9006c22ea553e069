"""A scenario and two methods. study.yaml names them, and sets their options."""

import numpy as np

import evsim


def pareto(n, rng, gamma):
    """Any data, with their truth. Take all randomness from `rng`."""
    return evsim.Draw(data=rng.random(n) ** -gamma, truth=gamma)


def log_excesses(data, k):
    largest = np.log(np.sort(data)[-k - 1 :])
    return largest[1:] - largest[0]


def hill(data, k):
    """An estimate with its 95% confidence interval, whose coverage and width are measured too."""
    gamma = log_excesses(data, k).mean()
    margin = 1.96 * gamma / np.sqrt(k)
    return evsim.Interval(gamma, gamma - margin, gamma + margin)


def median_excess(data, k):
    """A method may also return one number, or a dictionary of numbers and intervals."""
    return np.median(log_excesses(data, k)) / np.log(2)
