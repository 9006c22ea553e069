"""A projection as a model."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from evsim.models.discrete_spectral import DiscreteSpectral
from evsim.models.saved import Saved


class Fit(DiscreteSpectral, Saved):
    """A projection: a valid extreme-value copula, which can be evaluated, sampled and saved.

    Attributes
    ----------
    atoms : ndarray of shape (k, dim)
        The points of the simplex that carry mass.
    masses : ndarray of shape (k,)
    columns : tuple of str or None
        The variables' names, if the data had any.
    settings : dict
        How it was made: `m`; `integration` on a lattice and `converged` without one; and for an
        estimate `method`, `n` and `ties`.
    """

    _version, _saved = 1, ("atoms", "masses")

    def __init__(
        self,
        atoms: ArrayLike,
        masses: ArrayLike,
        columns: Sequence[str] | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(atoms, masses)
        self._label(columns, settings)
