"""The models, the seeds and the floors of the coverage study.

The method's constants were chosen on models like those of `DEVELOPED`. Those of `UNSEEN` were
written down afterwards, and run once. Whoever tunes on them must write down new ones.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import evsim
from experiments.coverage.networks import brown_resnick, clusters, river, shocks

SAMPLES, RESAMPLES = 200, 59


class Design(NamedTuple):
    """A law of `LAWS`, a sample size, and faults of the record as `networks.recorded` names them."""

    law: str
    n: int
    faults: tuple[str, ...] = ()
    #: Whether the chances are measured, and for which further set of variables.
    chances: bool = False
    subset: tuple[int, ...] = ()

    @property
    def title(self) -> str:
        """Also the name of its folder."""
        return ", ".join([self.law, f"n = {self.n}", *self.faults])


class Part(NamedTuple):
    """Designs for `evsim.analyse`, and for the parametric fits."""

    seed: int
    analyses: list[Design]
    parameters: list[Design]


def _logistic(alpha: float, dim: int) -> dict[str, Callable[[], Any]]:
    return {f"logistic {alpha:g}, p = {dim}": lambda: evsim.Logistic(alpha, dim)}


LAWS: dict[str, Callable[[], Any]] = {
    **_logistic(0.15, 2),
    **_logistic(0.6, 2),
    **_logistic(0.3, 3),
    **_logistic(0.6, 3),
    **_logistic(0.7, 3),
    **_logistic(0.6, 4),
    **_logistic(0.93, 5),
    **_logistic(0.06, 10),
    **_logistic(0.93, 10),
    **_logistic(0.65, 50),
    "the paper's cyclic 0.3, p = 3": lambda: evsim.AsymmetricLogistic.cyclic(0.3, 0.6, 0.3),
    "Brown-Resnick 0.4, p = 8": lambda: brown_resnick(8, 0.4),
    "clusters of 4, p = 10": lambda: clusters(10, 4, 0.1),
    "shocks of 20, 5 and 1, p = 20": lambda: shocks(20, {20: 0.1, 5: 0.5, 1: 0.4}),
    "river of 2 branches, p = 30": lambda: river(30, 2, 0.25),
    "Hüsler-Reiss 1.5, p = 3": lambda: evsim.HuslerReiss(1.5, 3),
}

DEVELOPED = Part(
    1801,
    [
        Design("logistic 0.7, p = 3", 50, chances=True),
        Design("the paper's cyclic 0.3, p = 3", 50, chances=True),
        Design("logistic 0.6, p = 4", 30, chances=True),
        Design("logistic 0.93, p = 5", 50, chances=True),
        Design("Brown-Resnick 0.4, p = 8", 50, chances=True),
        Design("logistic 0.06, p = 10", 50, chances=True),
        Design("logistic 0.93, p = 10", 50, chances=True),
        Design("clusters of 4, p = 10", 50, chances=True),
        Design("shocks of 20, 5 and 1, p = 20", 30, chances=True),
        Design("shocks of 20, 5 and 1, p = 20", 50, chances=True),
        Design("river of 2 branches, p = 30", 50, chances=True),
        Design("logistic 0.65, p = 50", 50),
        Design("logistic 0.6, p = 2", 200, ("censored",)),
        Design("logistic 0.6, p = 2", 50, ("rounded", "trend")),
        Design("logistic 0.6, p = 2", 50, ("rounded", "no trend")),
        Design("logistic 0.3, p = 3", 50, ("rounded",)),
        Design("logistic 0.3, p = 3", 50, ("censored", "trend")),
        Design("logistic 0.3, p = 3", 50, ("staggered", "trend")),
        Design("Brown-Resnick 0.4, p = 8", 80, ("one long",)),
        Design("logistic 0.93, p = 10", 50, ("scattered",)),
    ],
    [
        Design("logistic 0.6, p = 3", 30),
        Design("Hüsler-Reiss 1.5, p = 3", 30),
        Design("logistic 0.6, p = 3", 200, ("censored",)),
        Design("logistic 0.15, p = 2", 100, ("one long",)),
    ],
)
PARTS = {"Developed on": DEVELOPED}
