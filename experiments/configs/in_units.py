"""Records in units, and what is measured of their margins and their joint probabilities."""

from functools import cache

import numpy as np

import evsim
from evsim.margins.network import fit_margins
from evsim.projection.mixture.smoothed import smoothed
from experiments.coverage.designs import MODELS

_PERIODS = (10, 100)


def gev_record(n, rng, shape, fault="none"):
    """With a scale of a quarter of the location. The truth is the distribution of the last year."""
    gev = evsim.GEV(40, 10, shape)
    x = gev.sample(n, rng)
    if fault == "trend":
        x += np.linspace(-15, 0, n)
    if fault == "rounded":
        x = 8 * np.round(x / 8)
    if fault == "censored":
        x = np.maximum(x, gev.ppf(0.5))
    return evsim.Draw((x, fault == "trend"), gev)


def fitted(data, way="penalised"):
    """One record's distribution."""
    return evsim.GEV.fit(data[0], way, detrend=data[1])


def level_error(gev, truth):
    """The squared error of the logarithm of the 100-block level."""
    return np.log(gev.return_level(100) / truth.return_level(100)) ** 2


def level_limits(gev, truth):
    """Whether the intervals cover each level, and their width over it."""
    found = {}
    for period in _PERIODS:
        (_, lower, upper), level = gev.return_interval(period), truth.return_level(period)
        found |= {
            f"held {period}": lower <= level <= upper,
            f"width {period}": (upper - lower) / level,
        }
    return found


def tide_gauge(n, rng, shape, fault):
    """The scale is a tenth of the location. The truth is the places of the false values."""
    gev = evsim.GEV(3, 0.3, shape)
    x = gev.sample(n, rng)
    if fault == "none":
        return evsim.Draw(x, set())
    x[0] = {"a zero": 0, "a storm": 2 * gev.return_level(100), "a sentinel": 999}[fault]
    return evsim.Draw(x, {0})


def screened(x):
    """The margin of one column, with its outliers."""
    return fit_margins(x[:, None], ["x"], None)


def blame(margins, false):
    """Which values are named as outliers, and whether the level is taken away."""
    named = set(margins.outliers["x"][0]) if margins.outliers else set()
    return {"right": bool(named & false), "wrong": bool(named - false), "refused": not margins.gevs}


def network(n, rng, law, shape, spread, fault="none", periods="10 to 100"):
    """Shapes scatter about `shape`, with the deviation `spread`. The levels have the `periods`."""
    copula = _copula(law)
    shapes = np.clip(rng.normal(shape, spread, copula.dim), -0.4, 0.5)
    locations = rng.uniform(30, 60, copula.dim)
    joint = evsim.Joint(
        copula, [evsim.GEV(m, m / 4, s) for m, s in zip(locations, shapes, strict=True)]
    )
    x = joint.sample(n, rng)
    if fault == "trend":
        x = x.add(np.linspace(-15, 0, n), axis=0)
    if fault == "gaps":
        x = x.mask(rng.random(x.shape) < 0.25)
    if fault == "censored":
        x = x.clip(lower=locations, axis=1)
    return evsim.Draw((x, fault == "trend", _levels(joint, periods, rng)), joint)


def network_gevs(data, way):
    """ "pooled" is what `analyse` does, without its resamples."""
    x = data[0]
    if way != "pooled":
        return {name: evsim.GEV.fit(x[name], way) for name in x}
    copula = smoothed(evsim.estimate(x), evsim.pseudo_observations(x))
    return fit_margins(x.to_numpy(), list(x), copula).gevs


def network_error(gevs, joint):
    """The mean of `level_error` over the stations that have a distribution."""
    return np.mean([level_error(gev, joint.margins[name]) for name, gev in gevs.items()])


def analysed(data, rng):
    """The first level is also given."""
    x, detrend, levels = data
    return evsim.analyse(
        x,
        levels=levels,
        given=list(levels)[:1],
        at_least=[(len(levels) + 1) // 2],
        detrend=detrend,
        incomplete="use",
        resamples=59,
        rng=rng,
    )


def joint_limits(analysis, joint):
    """For each kind of event, whether its interval covers, and its size relative to the truth."""
    found = {}
    for each in analysis.level_probabilities:
        size, truth = len(each.levels), joint.probability(each.levels, each.at_least, each.given)
        kind = {1: "any", size: "all"}.get(each.at_least, "half")
        if each.given or size > 1:
            kind += ", given one" if each.given else ""
            estimate, lower, upper = np.array(each.probability) / truth
            found |= {f"held|{kind}": lower <= 1 + 1e-9 and upper >= 1 - 1e-9}
            found |= {f"ratio|{kind}": estimate, f"lower|{kind}": lower, f"upper|{kind}": upper}
            found[f"width|{kind}"] = each.probability.upper - each.probability.lower
    return found


def with_margins(data, rng):
    """With return levels, and with enough resamples for the checks to be able to warn."""
    return evsim.analyse(data[0], margins="gev", return_periods=_PERIODS, resamples=199, rng=rng)


def network_limits(analysis, joint):
    """The share of the return levels that are held, and whether anything was objected to."""
    held = [
        x.lower <= joint.margins[name].return_level(period) <= x.upper
        for (name, period), x in analysis.return_levels.items()
    ]
    is_refused = len(analysis.margins) < joint.dim
    return {"held": np.mean(held), "warned": bool(analysis.warnings), "refused": is_refused}


def _levels(joint, span, rng):
    """Each variable's is that of a return period in a `span`, such as "10 to 100" or "50"."""
    ends = np.log10([float(end) for end in span.split(" to ")])
    periods = 10 ** rng.uniform(ends[0], ends[-1], joint.dim)
    return {
        name: gev.return_level(t)
        for (name, gev), t in zip(joint.margins.items(), periods, strict=True)
    }


@cache
def _copula(name):
    return MODELS[name]()
