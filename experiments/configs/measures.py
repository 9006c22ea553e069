"""Methods and outcomes for the evidence."""

import numpy as np

import evsim

_WARNINGS = {
    "trend": "trend",
    "serial": "Successive blocks",
    "tail": "in the tail",
    "test": "rejects max-stability",
}


def pair_errors(data, model, rng):
    """Of the joint fit from every value, and of each pair's own estimate from its own rows."""
    first, second = np.triu_indices(model.dim, 1)
    w = (np.eye(model.dim)[first] + np.eye(model.dim)[second]) / 2
    joint = evsim.estimate(data, incomplete="use").pickands(w)
    alone = np.clip(evsim.estimate(data, "power", incomplete="use").pickands(w), 0.5, 1)
    truth = model.pickands(w)
    return {"joint": np.mean((joint - truth) ** 2), "alone": np.mean((alone - truth) ** 2)}


def warnings(data, rng):
    """Which checks of `evsim.analyse` warn."""
    said = " ".join(evsim.analyse(data, resamples=199, rng=rng).warnings)
    return {name: words in said for name, words in _WARNINGS.items()}


def coefficient(data, rng, detrend):
    """The overall extremal coefficient with its interval, from Gumbel margins."""
    gumbel = -np.log(-np.log(data))
    return evsim.analyse(gumbel, resamples=99, rng=rng, detrend=detrend).coefficient


def statistics(data, rng):
    """Whether the test of max-stability rejects, and whether each of its statistics would alone."""
    test = evsim.max_stability_test(data, resamples=99, rng=rng)
    pvalues = {
        "test": test.pvalue,
        "kendall": test.kendall_pvalue,
        "distance": test.distance_pvalue,
    }
    return {name: pvalue <= 0.05 for name, pvalue in pvalues.items()}


def logistic_rejected(data, rng):
    """Whether the test of the logistic family rejects."""
    return evsim.goodness_of_fit(data, evsim.Logistic, resamples=39, rng=rng).pvalue <= 0.05
