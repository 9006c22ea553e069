"""The Brown-Resnick process at some places."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import evsim
from evsim._utils.checks import Array, Seed, flag, floats, number
from evsim.errors import InputError, some
from evsim.models.husler_reiss import HuslerReiss
from evsim.models.places import Coordinates, Places

#: Fewer stations have fewer pairs than a fit has parameters.
LEAST_FITTED = 3


class BrownResnick(HuslerReiss):
    r"""The copula of stations whose variogram is 2 (distance / range)^smoothness + 2 nugget.

    Parameters
    ----------
    coordinates : array_like of shape (dim, 2), DataFrame or dict
        x and y of each station. A frame may have longitude and latitude, and distances are then km.
    range : float
        The distance at which a pair's extremal coefficient is 1.52, without a nugget.
    smoothness : float
        In (0, 2]. Around much of the globe, the limit falls toward 1.
    nugget : float
        What sets two stations at one place apart.
    geographic : bool
        Whether an array holds longitude and latitude.

    See Also
    --------
    HuslerReiss : Any variogram.

    Notes
    -----
    It is the Hüsler-Reiss copula whose variogram at the distance h is

    .. math::

        \Gamma(h) = 2 (h / \text{range})^\text{smoothness} + 2 \, \text{nugget}.

    Along great circles, a smoothness above 1 is valid only up to a limit that depends on the
    places: nearly 2 within one country.

    References
    ----------
    - Brown and Resnick (1977). Extreme values of independent stochastic processes. Journal of
      Applied Probability 14, 732-739.
    - Hüsler and Reiss (1989). Maxima of normal random vectors: between independence and complete
      dependence. Statistics and Probability Letters 7, 283-286.

    Examples
    --------
    >>> import evsim
    >>> model = evsim.BrownResnick([[0, 0], [30, 0], [0, 40]], range=30, smoothness=1)
    >>> round(float(model.coefficient_at(30)), 2)
    1.52
    """

    name = "brown_resnick"

    def __init__(
        self,
        coordinates: Coordinates,
        range: float,
        smoothness: float,
        nugget: float = 0.0,
        geographic: bool = False,
    ) -> None:
        places = Places.of(coordinates)
        if flag("geographic", geographic):
            places = Places.of(Places(places.xy, True, places.names))
        self._places, self.coordinates, self.geographic = places, places.xy, places.on_the_globe
        self.columns = places.names
        self.range, self.nugget = number("range", range, 0), number("nugget", nugget, 0, ends="[)")
        self.smoothness = number("smoothness", smoothness, 0, 2, "(]")
        if not self.nugget and (shared := places.shared()):
            raise InputError(f"At one place are {some(shared, '; ')}. Move one, or give a nugget.")
        if self.smoothness > (most := most_smoothness(places)):
            raise InputError(
                f"smoothness = {smoothness} gives no valid variogram along the great circles "
                f"between these places. Give at most {most:.4g}."
            )
        super().__init__(self._variogram_at(places.distances) * (1 - np.eye(len(places.xy))))

    @classmethod
    def fit(  # type: ignore[override]
        cls, data: ArrayLike, coordinates: Coordinates, *, ties: str | None = None, rng: Seed = None
    ) -> Self:
        """The model that maximises the likelihood of the pseudo-observations, pair by pair.

        Parameters
        ----------
        data : array_like or DataFrame of shape (n, p)
            NaN is a gap.
        coordinates : array_like of shape (p, 2), DataFrame or dict
            Matched by name if both have names, and else in order.
        ties, rng
            As in `estimate`.

        Returns
        -------
        BrownResnick
            With the attributes of any fitted family, such as `intervals`.

        Notes
        -----
        This maximises the pairwise likelihood of the pseudo-observations, as for the other
        families.

        References
        ----------
        - Genest, Ghoudi and Rivest (1995). A semiparametric estimation procedure of dependence
          parameters in multivariate families of distributions. Biometrika 82, 543-552.
        """
        method = f"{cls.name}-ml"
        fitted: Self = evsim.estimate(data, method, coordinates=coordinates, ties=ties, rng=rng)
        return fitted

    def at(self, coordinates: Coordinates) -> BrownResnick:
        """The same process at other places, such as those without a gauge.

        Parameters
        ----------
        coordinates : array_like of shape (k, 2), DataFrame or dict
            In the unit of this model's own.

        Returns
        -------
        BrownResnick
        """
        places = Places.of(coordinates)
        if places.on_the_globe and not self.geographic:
            raise InputError("This model's range is in the unit of x and y. Give x and y.")
        return BrownResnick(places, self.range, self.smoothness, self.nugget, self.geographic)

    def coefficient_at(self, distance: ArrayLike) -> Array:
        """The extremal coefficient of two stations.

        Parameters
        ----------
        distance : float or array_like
            Between them, in the unit of `range`.

        Returns
        -------
        ndarray shaped like `distance`
        """
        from scipy.special import ndtr

        distances = floats("distance", distance)
        for wrong in distances[~(distances >= 0)][:1]:
            raise InputError(f"distance holds {wrong:g}. Give 0 or more.")
        return 2 * ndtr(np.sqrt(self._variogram_at(distances)) / 2)

    def parameters(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in ("range", "smoothness", "nugget", "geographic")}
        return {"coordinates": self.coordinates.tolist(), **own, "dim": self.dim}

    def __repr__(self) -> str:
        own = f"range {self.range:.4g}, smoothness {self.smoothness:.3g}, nugget {self.nugget:.3g}"
        return f"<BrownResnick at {self.dim} places: {own}>"

    def _variogram_at(self, distances: Array) -> Array:
        return variogram_at(distances, self.range, self.smoothness, self.nugget)


def variogram_at(distances: Array, range: float, smoothness: float, nugget: float) -> Array:
    """Of pairs of stations at these distances."""
    return 2 * (distances / range) ** smoothness + 2 * nugget


def most_smoothness(places: Places) -> float:
    """Great circles are not straight, so their powers are a variogram only up to some limit."""
    if not places.on_the_globe or len(places.xy) < 3:
        return 2.0
    distances = places.distances / places.distances.max()
    centre = np.eye(len(distances)) - 1 / len(distances)
    valid, invalid = 1.0, 2.0
    for _ in range(12):
        middle = (valid + invalid) / 2
        if np.linalg.eigvalsh(-centre @ distances**middle @ centre)[0] > -1e-13:
            valid = middle
        else:
            invalid = middle
    return valid
