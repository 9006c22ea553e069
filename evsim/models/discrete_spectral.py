"""Discrete spectral measures, which are the max-linear models."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import ROUNDING, Array, floats, frozen
from evsim._utils.compiled import kernel
from evsim.errors import InputError
from evsim.models.largest_events import largest_events
from evsim.models.model import Family, dimension
from evsim.simplex.points import simplex_points
from evsim.simplex.sums import sum_of_maxima


class DiscreteSpectral(Family):
    r"""The extreme-value copula of a spectral measure with finitely many atoms.

    An atom is a kind of event: it says in which proportions such an event lifts the variables, and
    its mass how often one comes.

    Parameters
    ----------
    atoms : array_like of shape (k, dim)
        Points of the simplex.
    masses : array_like of shape (k,)
        Non-negative, with `masses @ atoms` equal to 1 in every coordinate.

    See Also
    --------
    Fit : One that was estimated.

    Notes
    -----
    This is the max-linear model. With masses h on the atoms v,

    .. math::

        \ell(z) = \sum_v h_v \max_j (v_j z_j), \qquad \sum_v h_v v_j = 1.

    Such models are dense among all extreme-value copulas (Lemma 2 of Gudendorf and Segers 2012). A
    draw is the maximum over the atoms of :math:`h_v v Z_v`, with independent unit Fréchet variables
    Z.

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> evsim.DiscreteSpectral([[1, 0], [0.5, 0.5], [0, 1]], [0.5, 1, 0.5]).extremal_coefficient()
    1.5
    """

    name = "discrete_spectral"

    def __init__(self, atoms: ArrayLike, masses: ArrayLike) -> None:
        self.atoms = frozen(floats("atoms", atoms))
        self.masses = frozen(floats("masses", masses))
        if self.atoms.ndim != 2 or self.masses.shape != self.atoms.shape[:1]:
            raise InputError(
                f"atoms has shape {self.atoms.shape} and masses {self.masses.shape}. "
                "Give one atom a row, and one mass for each."
            )
        self.dim = dimension(self.atoms.shape[1])
        simplex_points(self.atoms, self.dim, "atom")
        if not (self.masses >= 0).all():
            bad = self.masses[~(self.masses >= 0)][0]
            raise InputError(f"masses holds {bad}, which no measure has. Give masses >= 0.")
        moments = self.masses @ self.atoms if np.isfinite(self.masses).all() else np.inf
        if np.max(np.abs(moments - 1)) > ROUNDING:
            raise InputError(
                f"masses @ atoms = {np.round(moments, 10).tolist()}, so the margins are not "
                "uniform. Change the masses until every entry is 1."
            )

    def parameters(self) -> dict[str, Any]:
        return {"atoms": self.atoms.tolist(), "masses": self.masses.tolist(), "dim": self.dim}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.masses)} atoms in dimension {self.dim}>"

    def _pickands(self, w: Array) -> Array:
        return sum_of_maxima(self.atoms, w, self.masses)

    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        top = np.zeros((self.dim, n))
        for loadings in self._loadings():
            _raise_to(top, loadings, rng.standard_exponential(n))
        return 1 / top.T

    def _resampled(self, n: int, rng: np.random.Generator) -> Array:
        return largest_events(self._loadings(), n, rng)

    def _loadings(self) -> Array:
        return self.atoms * self.masses[:, None]

    def _margin(self, columns: list[int]) -> DiscreteSpectral:
        share = self.atoms[:, columns].sum(axis=1)
        seen = share > 0
        atoms = self.atoms[seen][:, columns] / share[seen, None]
        return DiscreteSpectral(atoms, (self.masses * share)[seen])


@kernel
def _raise_to(top: Array, loadings: Array, exponentials: Array) -> None:
    """Take one atom's draws into the maxima, in a single pass."""
    for j in range(len(loadings)):
        if loadings[j] > 0:
            for i in range(len(exponentials)):
                top[j, i] = max(top[j, i], loadings[j] / exponentials[i])


def atoms_of(loadings: Array) -> tuple[Array, Array]:
    """The atoms and the masses whose products are the rows of `loadings`."""
    masses = loadings.sum(axis=1)
    return loadings / masses[:, None], masses
