"""A randomised trial with survival times, and three proportional hazards models for it."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

import evsim


def trial(n, rng, gamma, theta=-0.5):
    """The cumulative hazard is 0.1 t^gamma exp(theta treated), and follow-up ends at t = 5."""
    treated = rng.random(n) < 0.5
    time = (rng.exponential(size=n) / (0.1 * np.exp(theta * treated))) ** (1 / gamma)
    return evsim.Draw((np.minimum(time, 5), time < 5, treated), truth=theta)


def exponential(data):
    """The log of the ratio of the two arms' deaths per time at risk."""
    time, died, treated = data
    deaths, exposure = np.bincount(treated, died), np.bincount(treated, time)
    return evsim.Estimate(np.diff(np.log(deaths / exposure))[0], np.sqrt(np.sum(1 / deaths)))


def weibull(data):
    """Given its shape, the model is the exponential one in time^shape."""
    time, died, treated = data
    deaths, logs = np.bincount(treated, died), np.log(time)

    def moment(shape, order):
        return np.bincount(treated, time**shape * logs**order) / np.bincount(treated, time**shape)

    shape = brentq(lambda s: died.sum() / s + logs[died].sum() - deaths @ moment(s, 1), 0.1, 10)
    information = died.sum() / shape**2 + deaths @ (moment(shape, 2) - moment(shape, 1) ** 2)
    theta, se, _ = exponential((time**shape, died, treated))
    return evsim.Estimate(theta, np.sqrt(se**2 + np.diff(moment(shape, 1))[0] ** 2 / information))


def cox(data):
    """The maximum of the partial likelihood. No two deaths are tied."""
    time, died, treated = data
    latest_first = np.argsort(-time)
    died, treated = died[latest_first], treated[latest_first]
    with np.errstate(divide="ignore"):
        log_odds = np.log(np.cumsum(treated)[died]) - np.log(np.cumsum(~treated)[died])
    theta = brentq(lambda theta: np.sum(treated[died] - expit(theta + log_odds)), -10, 10)
    share = expit(theta + log_odds)
    return evsim.Estimate(theta, np.sum(share * (1 - share)) ** -0.5)
