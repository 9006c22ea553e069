"""The code of the study in store_version_3.sql."""

import evsim


def normal(n, rng, sd):
    return evsim.Draw(rng.normal(0, sd, n), {"centre": 0.0})


def fit(data, margin):
    if data[0] > 1:
        raise ValueError("too large")
    return evsim.Interval(data.mean(), data.mean() - margin, data.mean() + margin)


def centre(truth):
    return truth["centre"]


def share_below(data, level):
    return (data < level).mean()


def distances(result, truth):
    return {"absolute": abs(result - truth), "squared": (result - truth) ** 2}


def gap(estimate, truth, w):
    return abs(estimate - truth).max()


def flat(data, w, height):
    return 0 * w[:, 0] + height * data.max()


def top(data, model, rng):
    return data.max()
