"""A projection as a model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from evsim.models.discrete_spectral import DiscreteSpectral
from evsim.models.saved import Saved


class Fit(DiscreteSpectral, Saved):
    """A valid extreme-value copula from `estimate` or `project`.

    It can be evaluated, sampled and saved.

    Parameters
    ----------
    atoms : array_like of shape (k, dim)
        The points of the simplex that carry mass, as in `DiscreteSpectral`.
    masses : array_like of shape (k,)
        Their masses.
    columns : list of str, optional
        The variables' names.
    settings : dict, optional
        How it was made: `m`; `integration` on a lattice and `converged` without one; and for an
        estimate `method`, `n` and `ties`.

    Examples
    --------
    >>> import evsim
    >>> fit = evsim.estimate(evsim.Logistic(0.5, 3).sample(100, rng=0))
    >>> fit.settings["n"], fit.sample(5, rng=1).shape
    (100, (5, 3))
    """

    _version, _saved = 1, ("atoms", "masses")

    def __init__(
        self,
        atoms: ArrayLike,
        masses: ArrayLike,
        columns: Sequence[str] | None = None,
        settings: Mapping[str, object] | None = None,
    ) -> None:
        super().__init__(atoms, masses)
        self._label(columns, settings)
