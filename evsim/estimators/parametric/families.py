"""For each family: its free parameters, which of them each pair has, and their model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.parametric import densities
from evsim.models.asymmetric_logistic import AsymmetricLogistic
from evsim.models.brown_resnick import BrownResnick, most_smoothness
from evsim.models.dirichlet import Dirichlet
from evsim.models.extremal_t import ExtremalT
from evsim.models.fittable import Fittable
from evsim.models.husler_reiss import HuslerReiss
from evsim.models.logistic import Logistic
from evsim.models.negative_logistic import NegativeLogistic
from evsim.models.places import Places


class Scale(NamedTuple):
    """The scale on which a parameter is searched."""

    forward: Callable[[Any], Any]
    back: Callable[[Any], Any]


_LOG, _FISHER = Scale(np.log, np.exp), Scale(np.arctanh, np.tanh)
_PLAIN = Scale(np.asarray, np.asarray)


@dataclass(frozen=True)
class Parameter:
    """One for `each` model, variable or pair. `start` gives a pair's from its logistic alpha."""

    name: str
    each: Literal["model", "variable", "pair"]
    bounds: tuple[float, float]
    start: Callable[[Array], Any]
    scale: Scale = _LOG
    #: Of the matrix of the pairs' values.
    diagonal: float = 0.0
    #: Whether a bound is a usual value, at which the likelihood still has a slope and a curvature.
    may_rest: bool = False

    def positions(self, dim: int) -> list[np.ndarray]:
        """For each argument of the margin that it fills, which of its values each pair takes."""
        first, second = np.triu_indices(dim, 1)
        if self.each == "variable":
            return [first, second]
        return [np.arange(len(first)) if self.each == "pair" else np.zeros_like(first)]


@dataclass(frozen=True)
class Parametric:
    """`build` takes the dimension and an array for each parameter."""

    margin: densities.Margin
    parameters: tuple[Parameter, ...]
    build: Callable[..., Fittable]
    #: Where the likelihood may have several peaks, further starts: factors of the usual one.
    restarts: tuple[tuple[float, ...], ...] = ()
    #: What else the margin takes of each pair, before its parameters.
    known: Array | None = None


def matrix(values: Array, dim: int, diagonal: float) -> Array:
    """The symmetric matrix of a value for each pair."""
    whole = np.full((dim, dim), diagonal)
    first, second = np.triu_indices(dim, 1)
    whole[first, second] = whole[second, first] = values
    return whole


def _bivariate(dim: int, alpha: Array, weights: Array) -> AsymmetricLogistic:
    shares = weights.tolist()
    return AsymmetricLogistic(
        [([0, 1], shares, alpha[0]), ([0], [1 - shares[0]]), ([1], [1 - shares[1]])]
    )


def _variogram(alpha: Array) -> Array:
    from scipy.special import ndtri

    return (2 * ndtri(2 ** (alpha - 1))) ** 2


def _correlation(df: float, alpha: Array) -> Array:
    from scipy.special import stdtrit

    ratio = stdtrit(df + 1, 2 ** (alpha - 1)) ** 2 / (df + 1)
    return (1 - ratio) / (1 + ratio)


def in_space(places: Places) -> Parametric:
    """The Brown-Resnick family at these places."""
    distances = places.distances[np.triu_indices(len(places.xy), 1)]
    usual, most = float(np.median(distances[distances > 0])), most_smoothness(places)
    least_nugget = 1e-4 if places.shared() else 0.0

    def reach(alpha: Array) -> Array:
        return 2 * np.maximum(distances, usual / 100) / _variogram(alpha)

    return Parametric(
        densities.brown_resnick,
        (
            Parameter("range", "model", (usual / 1e4, usual * 1e6), reach),
            Parameter("smoothness", "model", (0.05, most), np.ones_like, _PLAIN, may_rest=True),
            Parameter(
                "nugget",
                "model",
                (least_nugget, 20.0),
                lambda a: 0.05 + 0 * a,
                _PLAIN,
                may_rest=True,
            ),
        ),
        lambda dim, *three: BrownResnick(places, *(float(x[0]) for x in three)),  # type: ignore[arg-type]
        known=distances,
    )


_ALPHA = Parameter("alpha", "model", (0.005, 1.0), lambda alpha: alpha)
PARAMETRIC = {
    "logistic": Parametric(densities.logistic, (_ALPHA,), lambda dim, a: Logistic(a[0], dim)),
    "asymmetric_logistic": Parametric(
        densities.asymmetric_logistic,
        # Below this alpha the likelihood has spikes, where a few points lie on one line.
        (
            Parameter("alpha", "model", (0.05, 1.0), lambda a: a),
            Parameter("weights", "variable", (1e-3, 1.0), lambda a: 0.9 + 0 * a),
        ),
        _bivariate,
        restarts=((0.8, 0.5, 1.0), (0.8, 1.0, 0.5)),
    ),
    "negative_logistic": Parametric(
        densities.negative_logistic,
        (Parameter("theta", "model", (0.05, 200.0), lambda a: -1 / np.log2(2 - 2**a)),),
        lambda dim, theta: NegativeLogistic(theta[0], dim),
    ),
    "husler_reiss": Parametric(
        densities.husler_reiss,
        (Parameter("variogram", "pair", (1e-4, 100.0), _variogram),),
        lambda dim, values: HuslerReiss(matrix(values, dim, 0.0)),
    ),
    "extremal_t": Parametric(
        densities.extremal_t,
        (
            Parameter("corr", "pair", (-0.95, 0.99999), partial(_correlation, 3.0), _FISHER, 1.0),
            Parameter("df", "model", (0.2, 100.0), lambda a: 3 + 0 * a),
        ),
        lambda dim, values, df: ExtremalT(matrix(values, dim, 1.0), df[0]),
    ),
    "dirichlet": Parametric(
        densities.dirichlet,
        (Parameter("alpha", "variable", (1e-3, 1e4), lambda a: 2 / _variogram(a)),),
        lambda dim, alpha: Dirichlet(alpha),
    ),
}
