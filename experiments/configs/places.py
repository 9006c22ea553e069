"""Networks with places, and the error of their pairs with and without those."""

from functools import cache

import numpy as np
import pandas as pd

import evsim
from experiments.coverage import networks


def in_space(n, rng, kind, dim):
    """A sample with its stations' places. The truth is the copula."""
    model, xy = _network(kind, dim)
    return evsim.Draw((model.sample(n, rng), xy), model)


def swiss_halves(n, rng):
    """n of the summers. The truth is the pilot from the others, whose own error stays in all."""
    x = rng.permutation(pd.read_csv("examples/swiss_rainfall.csv").to_numpy())
    xy = pd.read_csv("examples/swiss_coordinates.csv")[["x", "y"]].to_numpy()
    return evsim.Draw((x[:n], xy), evsim.estimate(x[n:], "power", ties="average"))


def pilot(data):
    """Each pair's own estimate."""
    return evsim.estimate(data[0], "power", ties="average")


def without_places(data):
    """The default fit."""
    return evsim.estimate(data[0])


def with_places(data):
    """The default fit, with coordinates."""
    return evsim.estimate(data[0], coordinates=data[1])


def pairs_error(fit, truth):
    """The mean squared error of the pairs' extremal coefficients."""
    pairs = np.triu_indices(fit.dim, 1)
    fitted, true = (each.pairwise_extremal_coefficients()[pairs] for each in (fit, truth))
    return np.mean((fitted - true) ** 2)


def analysed(data, rng):
    """With the probabilities that any, half and all exceed their 100-block levels."""
    x, xy = data
    settings = {"return_periods": [100], "at_least": [x.shape[1] // 2], "resamples": 59}
    return evsim.analyse(x, coordinates=xy, rng=rng, **settings)


def held(analysis, truth):
    """Whether the intervals cover the truth; of the pairs, the share."""
    coefficient, pairs, half, every = _truths(truth)
    _, lower, upper = np.transpose(list(analysis.pairs.values()))
    band, (probabilities,) = analysis.band, analysis.exceedances
    on_band = np.append(coefficient / truth.dim, pairs / 2)
    return {
        "overall": analysis.coefficient.lower <= coefficient <= analysis.coefficient.upper,
        "pairs": np.mean((lower <= pairs + 1e-9) & (pairs - 1e-9 <= upper)),
        "band": np.all(
            (band.simultaneous_lower <= on_band + 1e-9)
            & (on_band - 1e-9 <= band.simultaneous_upper)
        ),
        "half": analysis.probabilities[0].probability.lower
        <= half
        <= analysis.probabilities[0].probability.upper,
        "all": probabilities.all.lower <= every <= probabilities.all.upper,
    }


def brown_resnick_limits(data):
    """The intervals of the three parameters."""
    return evsim.BrownResnick.fit(*data).intervals


def parameters_held(intervals, truth):
    """Whether each holds its parameter."""
    return {name: x.lower <= getattr(truth, name) <= x.upper for name, x in intervals.items()}


@cache
def _truths(model):
    pairs = model.pairwise_extremal_coefficients()[np.triu_indices(model.dim, 1)]
    half, every = (
        evsim.exceedance_probabilities(model, 100, at_least=r)[1] for r in (model.dim // 2, None)
    )
    return model.extremal_coefficient(), pairs, half, every


@cache
def _network(kind, dim):
    xy, elsewhere = networks.sites(dim), np.random.default_rng(7).random((dim, 2))
    if "river" in kind:
        seed = 2030 if "second" in kind else 2020
        gauges, paths = _river(dim, seed)
        model = _along(gauges, paths, seed + 1) if "smooth" in kind else _of_shocks(paths)
        return model, elsewhere if kind.endswith("random") else gauges
    turned = xy @ np.array([[1.0, 0.6], [-0.6, 1.0]])
    models = {
        "Brown-Resnick": lambda: evsim.BrownResnick(xy, 0.4, 1.2),
        "Brown-Resnick with a nugget": lambda: evsim.BrownResnick(xy, 0.8, 0.8, 0.3),
        "Brown-Resnick, three times as far one way": lambda: evsim.BrownResnick(
            turned * [1, 3], 1, 1
        ),
        "extremal t": lambda: evsim.ExtremalT(np.exp(-networks.distances(dim) / 1.5), 4),
        "storms": lambda: networks.storms(dim, {0.8: 0.4, 0.2: 0.6}),
    }
    own, _, at_random = kind.partition(", places ")
    return models[own](), elsewhere if at_random else xy


def _river(dim, seed):
    """The gauges' places, and for each which gauges its water passes. Gauge 0 is the mouth."""
    rng, places, headings = np.random.default_rng(seed), np.zeros((dim, 2)), np.zeros(dim)
    paths, branches = np.eye(dim), np.zeros(dim)
    for gauge in range(1, dim):
        below = rng.choice(np.flatnonzero(branches[:gauge] < 2))
        branches[below] += 1
        heading = headings[gauge] = headings[below] + rng.normal(0, 0.8)
        places[gauge] = places[below] + rng.uniform(0.4, 1.6) * np.array(
            [np.cos(heading), np.sin(heading)]
        )
        paths[gauge] += paths[below]
    return places, paths


def _along(places, paths, seed):
    """Hüsler-Reiss. A reach adds a variogram of about 0.4 times its length."""
    below = [0, *(np.flatnonzero(path)[-2] for path in paths[1:])]
    lengths = np.linalg.norm(places - places[below], axis=1)
    reaches = 0.4 * lengths * np.random.default_rng(seed).uniform(0.5, 1.5, len(places))
    return evsim.HuslerReiss(np.abs(paths[:, None] - paths) @ reaches)


def _of_shocks(paths):
    """A flood reaches all gauges below its start, and a fifth of the floods the whole basin."""
    return networks.from_loadings(np.vstack([0.8 * paths / paths.sum(axis=0), [0.2] * len(paths)]))
