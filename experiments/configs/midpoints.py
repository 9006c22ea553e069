"""The CFG estimator with one plotting position for disjoint and for sliding maxima."""

from evsim.estimators.cfg import cfg
from evsim.estimators.ranks import Samples, ranked


def cfg_midpoints(data, w):
    """A value stands in the middle of the share of the sample that it and its ties fill."""
    n = len(data)
    ranks = ranked(data[None]).u * (n + 1)
    return cfg(Samples((ranks - 0.5) / n), w)[0]
