"""The models and the seeds of the coverage study.

The rules were chosen on the models of `DEVELOPED`, and others like them. Those of
`UNSEEN` were written down afterwards. Whoever tunes on them must write down new ones.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import evsim
from experiments.coverage.networks import brown_resnick, clusters, river, shocks, storms

SAMPLES, RESAMPLES = 200, 99


class Design(NamedTuple):
    """A distribution of `MODELS`, a sample size, and faults as `networks.recorded` names them."""

    model_name: str
    n: int
    faults: tuple[str, ...] = ()
    #: Whether the probabilities are measured, and for which further set of variables.
    probabilities: bool = False
    subset: tuple[int, ...] = ()

    @property
    def title(self) -> str:
        """Also the name of its folder."""
        return ", ".join([self.model_name, f"n = {self.n}", *self.faults])


class Part(NamedTuple):
    """Designs for `evsim.analyse`, and for the parametric fits."""

    seed: int
    analyses: list[Design]
    parameters: list[Design]
    #: The config of its designs for levels in units.
    in_units: str


def _logistic(alpha: float, dim: int) -> dict[str, Callable[[], Any]]:
    return {f"logistic {alpha:g}, p = {dim}": lambda: evsim.Logistic(alpha, dim)}


MODELS: dict[str, Callable[[], Any]] = {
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
    "asymmetric logistic, p = 2": lambda: evsim.AsymmetricLogistic(
        [([0, 1], [0.7, 0.85], 0.4), ([0], [0.3]), ([1], [0.15])]
    ),
    "negative logistic 0.9, p = 4": lambda: evsim.NegativeLogistic(0.9, 4),
    "shocks of 4, 2 and 1, p = 4": lambda: shocks(4, {4: 0.25, 2: 0.3, 1: 0.45}),
    "river of 1 branch, p = 6": lambda: river(6, 1, 0.0),
    "shocks of 2 and 1, p = 2": lambda: shocks(2, {2: 0.45, 1: 0.55}),
    "shocks of 21, 7, 3 and 1, p = 21": lambda: shocks(21, {21: 0.2, 7: 0.25, 3: 0.25, 1: 0.3}),
    "strong shocks of 2 and 1, p = 2": lambda: shocks(2, {2: 0.6, 1: 0.4}),
    "strong shocks of 3 and 1, p = 3": lambda: shocks(3, {3: 0.65, 1: 0.35}),
    **_logistic(0.25, 2),
    **_logistic(0.7, 4),
    **_logistic(0.9, 4),
    **_logistic(0.6, 6),
    "negative logistic 1.1, p = 3": lambda: evsim.NegativeLogistic(1.1, 3),
    "Dirichlet, p = 3": lambda: evsim.Dirichlet([1.5, 0.6, 2]),
    "extremal t, p = 3": lambda: evsim.ExtremalT(0.8, 5, 3),
    "Brown-Resnick 0.35, p = 4": lambda: brown_resnick(4, 0.35, power=1.4),
    "Brown-Resnick 0.15, p = 11": lambda: brown_resnick(11, 0.15, power=0.9),
    "Brown-Resnick 0.25, p = 24": lambda: brown_resnick(24, 0.25, power=1.2),
    "stronger shocks of 2 and 1, p = 2": lambda: shocks(2, {2: 0.7, 1: 0.3}),
    "shocks of 3 and 1, p = 3": lambda: shocks(3, {3: 0.55, 1: 0.45}),
    "uneven shocks of 4, 2 and 1, p = 4": lambda: shocks(4, {4: 0.4, 2: 0.2, 1: 0.4}, 0.1),
    "shocks of 20, 10, 2 and 1, p = 20": lambda: shocks(20, {20: 0.2, 10: 0.3, 2: 0.2, 1: 0.3}),
    "uneven shocks of 14, 7 and 1, p = 14": lambda: shocks(14, {14: 0.2, 7: 0.45, 1: 0.35}, 0.35),
    "shocks of 50, 2 and 1, p = 50": lambda: shocks(50, {50: 0.35, 2: 0.35, 1: 0.3}),
    "river of 4 branches, p = 5": lambda: river(5, 4, 0.3),
    "river of 3 branches, p = 8": lambda: river(8, 3, 0.2),
    "river of 6 branches, p = 30": lambda: river(30, 6, 0.25),
    "wide and local storms, p = 12": lambda: storms(12, {1.4: 0.4, 0.11: 0.6}),
    "storms of three sizes, p = 15": lambda: storms(15, {1.3: 0.2, 0.4: 0.4, 0.1: 0.4}),
    "rare shocks of 4 and 1, p = 4": lambda: shocks(4, {4: 0.1, 1: 0.9}),
    "shocks of 6 and 1, p = 6": lambda: shocks(6, {6: 0.3, 1: 0.7}),
    "strong shocks of 8 and 1, p = 8": lambda: shocks(8, {8: 0.75, 1: 0.25}),
    # Unseen:
    **_logistic(0.45, 2),
    **_logistic(0.8, 3),
    **_logistic(0.35, 5),
    **_logistic(0.55, 25),
    "Dirichlet, p = 2": lambda: evsim.Dirichlet([0.8, 3]),
    "Hüsler-Reiss 0.8, p = 3": lambda: evsim.HuslerReiss(0.8, 3),
    "the paper's cyclic 0.5, p = 3": lambda: evsim.AsymmetricLogistic.cyclic(0.5, 0.6, 0.3),
    "extremal t, p = 4": lambda: evsim.ExtremalT(0.6, 3, 4),
    "negative logistic 1.6, p = 5": lambda: evsim.NegativeLogistic(1.6, 5),
    "Brown-Resnick 0.5, p = 6": lambda: brown_resnick(6, 0.5, power=1.0),
    "Brown-Resnick 0.3, p = 16": lambda: brown_resnick(16, 0.3, power=1.7),
    "clusters of 3, p = 9": lambda: clusters(9, 3, 0.35),
    "uneven shocks of 2 and 1, p = 2": lambda: shocks(2, {2: 0.55, 1: 0.45}, 0.2),
    "shocks of 3, 2 and 1, p = 3": lambda: shocks(3, {3: 0.4, 2: 0.25, 1: 0.35}),
    "shocks of 5 and 1, p = 5": lambda: shocks(5, {5: 0.45, 1: 0.55}),
    "uneven shocks of 12, 4 and 1, p = 12": lambda: shocks(12, {12: 0.25, 4: 0.35, 1: 0.4}, 0.2),
    "shocks of 18, 6 and 1, p = 18": lambda: shocks(18, {18: 0.15, 6: 0.45, 1: 0.4}),
    "river of 2 branches, p = 7": lambda: river(7, 2, 0.15),
    "river of 3 branches, p = 22": lambda: river(22, 3, 0.3),
    "storms of two sizes, p = 10": lambda: storms(10, {0.9: 0.5, 0.2: 0.5}),
}

DEVELOPED = Part(
    1801,
    [
        Design("asymmetric logistic, p = 2", 30, probabilities=True),
        Design("strong shocks of 2 and 1, p = 2", 35, probabilities=True),
        Design("logistic 0.7, p = 3", 50, probabilities=True),
        Design("the paper's cyclic 0.3, p = 3", 50, probabilities=True),
        Design("strong shocks of 3 and 1, p = 3", 50, probabilities=True),
        Design("logistic 0.6, p = 4", 30, probabilities=True),
        Design("negative logistic 0.9, p = 4", 30, probabilities=True),
        Design("shocks of 4, 2 and 1, p = 4", 40, probabilities=True),
        Design("logistic 0.93, p = 5", 50, probabilities=True),
        Design("river of 1 branch, p = 6", 150, probabilities=True),
        Design("Brown-Resnick 0.4, p = 8", 50, probabilities=True),
        Design("logistic 0.06, p = 10", 50, probabilities=True),
        Design("logistic 0.93, p = 10", 50, probabilities=True),
        Design("clusters of 4, p = 10", 50, probabilities=True),
        Design("shocks of 20, 5 and 1, p = 20", 30, probabilities=True),
        Design("shocks of 20, 5 and 1, p = 20", 50, probabilities=True),
        Design("shocks of 21, 7, 3 and 1, p = 21", 60, probabilities=True),
        Design("river of 2 branches, p = 30", 50, probabilities=True),
        Design("logistic 0.65, p = 50", 50),
        Design("logistic 0.6, p = 2", 200, ("censored",)),
        Design("logistic 0.6, p = 2", 50, ("rounded", "trend")),
        Design("logistic 0.6, p = 2", 50, ("rounded", "no trend")),
        Design("shocks of 2 and 1, p = 2", 60, ("rounded", "trend")),
        Design("strong shocks of 3 and 1, p = 3", 50, ("rounded", "trend")),
        Design("logistic 0.3, p = 3", 50, ("rounded",)),
        Design("logistic 0.3, p = 3", 50, ("censored", "trend")),
        Design("logistic 0.3, p = 3", 50, ("staggered", "trend")),
        Design("shocks of 4, 2 and 1, p = 4", 100, ("censored",)),
        Design("river of 1 branch, p = 6", 60, ("staggered", "trend")),
        Design("Brown-Resnick 0.4, p = 8", 80, ("one long",)),
        Design("logistic 0.93, p = 10", 50, ("scattered",)),
        Design("stronger shocks of 2 and 1, p = 2", 40, probabilities=True),
        Design("negative logistic 1.1, p = 3", 30, probabilities=True),
        Design("shocks of 3 and 1, p = 3", 50, probabilities=True),
        Design("Brown-Resnick 0.35, p = 4", 30, probabilities=True),
        Design("uneven shocks of 4, 2 and 1, p = 4", 30, probabilities=True),
        Design("river of 4 branches, p = 5", 160, probabilities=True),
        Design("wide and local storms, p = 12", 30, probabilities=True, subset=(1, 3, 5, 7)),
        Design("river of 3 branches, p = 8", 40, probabilities=True, subset=(0, 1, 4, 5, 7)),
        Design("Brown-Resnick 0.15, p = 11", 35, probabilities=True),
        Design("uneven shocks of 14, 7 and 1, p = 14", 35, probabilities=True),
        Design("storms of three sizes, p = 15", 70, probabilities=True),
        Design(
            "shocks of 20, 10, 2 and 1, p = 20", 45, probabilities=True, subset=(0, 1, 2, 10, 19)
        ),
        Design("river of 6 branches, p = 30", 45, probabilities=True),
        Design("shocks of 50, 2 and 1, p = 50", 30),
        Design("logistic 0.25, p = 2", 60, ("rounded", "censored")),
        Design("stronger shocks of 2 and 1, p = 2", 70, ("staggered", "trend")),
        Design("shocks of 3 and 1, p = 3", 50, ("rounded", "trend")),
        Design("negative logistic 1.1, p = 3", 80, ("censored", "trend")),
        Design("Dirichlet, p = 3", 80, ("censored", "staggered")),
        Design("extremal t, p = 3", 35, ("trend",)),
        Design("Brown-Resnick 0.35, p = 4", 50, ("rounded",)),
        Design("uneven shocks of 4, 2 and 1, p = 4", 70, ("censored",)),
        Design("logistic 0.7, p = 4", 70, ("rounded", "staggered")),
        Design("logistic 0.6, p = 6", 120, ("one long",)),
        Design("river of 3 branches, p = 8", 60, ("staggered",)),
    ],
    [
        Design("logistic 0.6, p = 3", 30),
        Design("Hüsler-Reiss 1.5, p = 3", 30),
        Design("asymmetric logistic, p = 2", 80),
        Design("logistic 0.6, p = 3", 200, ("censored",)),
        Design("logistic 0.15, p = 2", 100, ("one long",)),
    ],
    "joint_limits",
)
UNSEEN = Part(
    3412,
    [
        Design("logistic 0.45, p = 2", 30, probabilities=True),
        Design("Dirichlet, p = 2", 60, probabilities=True),
        Design("uneven shocks of 2 and 1, p = 2", 45, probabilities=True),
        Design("logistic 0.8, p = 3", 40, probabilities=True),
        Design("Hüsler-Reiss 0.8, p = 3", 30, probabilities=True),
        Design("the paper's cyclic 0.5, p = 3", 100, probabilities=True),
        Design("shocks of 3, 2 and 1, p = 3", 35, probabilities=True),
        Design("extremal t, p = 4", 50, probabilities=True),
        Design("negative logistic 1.6, p = 5", 35, probabilities=True),
        Design("shocks of 5 and 1, p = 5", 60, probabilities=True),
        Design("Brown-Resnick 0.5, p = 6", 30, probabilities=True),
        Design("river of 2 branches, p = 7", 120, probabilities=True),
        Design("clusters of 3, p = 9", 45, probabilities=True),
        Design("storms of two sizes, p = 10", 40, probabilities=True, subset=(0, 3, 6)),
        Design("uneven shocks of 12, 4 and 1, p = 12", 30, probabilities=True),
        Design("Brown-Resnick 0.3, p = 16", 50, probabilities=True),
        Design("shocks of 18, 6 and 1, p = 18", 40, probabilities=True, subset=(0, 1, 6, 12)),
        Design("river of 3 branches, p = 22", 55, probabilities=True),
        Design("logistic 0.55, p = 25", 35),
        Design("logistic 0.45, p = 2", 50, ("rounded",)),
        Design("Dirichlet, p = 2", 90, ("censored", "trend")),
        Design("uneven shocks of 2 and 1, p = 2", 60, ("rounded", "trend")),
        Design("uneven shocks of 2 and 1, p = 2", 80, ("staggered", "trend")),
        Design("Hüsler-Reiss 0.8, p = 3", 70, ("rounded", "censored")),
        Design("Hüsler-Reiss 0.8, p = 3", 40, ("trend",), probabilities=True),
        Design("shocks of 3, 2 and 1, p = 3", 60, ("scattered",), probabilities=True),
        Design("shocks of 3, 2 and 1, p = 3", 80, ("censored",), probabilities=True),
        Design("extremal t, p = 4", 60, ("rounded", "staggered"), probabilities=True),
        Design("logistic 0.35, p = 5", 45, ("rounded",), probabilities=True),
        Design("shocks of 5 and 1, p = 5", 50, ("trend",), probabilities=True),
        Design("Brown-Resnick 0.5, p = 6", 100, ("one long",)),
        Design("river of 2 branches, p = 7", 70, ("staggered",), probabilities=True),
        Design("storms of two sizes, p = 10", 50, ("scattered",), probabilities=True),
    ],
    [
        Design("logistic 0.25, p = 2", 30),
        Design("logistic 0.7, p = 4", 35),
        Design("negative logistic 1.1, p = 3", 30),
        Design("Brown-Resnick 0.35, p = 4", 45),
        Design("Dirichlet, p = 3", 50),
        Design("extremal t, p = 3", 50),
        Design("logistic 0.6, p = 6", 50, ("censored",)),
        Design("logistic 0.25, p = 2", 50, ("rounded",)),
        Design("negative logistic 1.1, p = 3", 70, ("censored", "staggered")),
        Design("logistic 0.6, p = 6", 120, ("one long",)),
    ],
    "joint_limits_unseen",
)
