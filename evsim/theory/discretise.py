"""The construction in the proof of the paper's Lemma 2."""

from __future__ import annotations

import numpy as np

from evsim._utils.checks import integer
from evsim.errors import InputError
from evsim.models.discrete_spectral import DiscreteSpectral


def discretise(model: DiscreteSpectral, m: int) -> DiscreteSpectral:
    """Move a spectral measure onto a lattice, as in the paper's Lemma 2.

    Each atom moves to the corner of its cell, by rounding all coordinates but the last down. That
    lowers the first p - 1 moments, which masses on their vertices restore. `project` finds a far
    closer measure; this one needs no optimisation, and proves that the lattices are dense.

    Parameters
    ----------
    model : DiscreteSpectral
        Of p variables.
    m : int
        The lattice has the step 1/m.

    Returns
    -------
    DiscreteSpectral
        Its A is within p^2 / m of the model's.

    See Also
    --------
    project : The nearest measure on the lattice.

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> model = evsim.DiscreteSpectral([[0.27, 0.73], [0.73, 0.27]], [1, 1])
    >>> abs(evsim.discretise(model, 100).extremal_coefficient() - 1.46) < 4 / 100
    True
    """
    if not isinstance(model, DiscreteSpectral):
        raise InputError(
            f"{model!r} has no atoms to move. Give a DiscreteSpectral, such as a fine projection."
        )
    m, dim = integer("m", m, 1), model.dim
    counts = np.floor(m * model.atoms[:, :-1] + 1e-12)  # a point of the lattice stays where it is
    counts = np.column_stack([counts, m - counts.sum(axis=1)])
    c = np.maximum(m - model.masses @ counts[:, :-1], 0)
    masses = np.append(m * model.masses, c + c.sum()) / (m + c.sum())
    corners, corner = np.unique(
        np.vstack([counts, m * np.eye(dim)[:-1]]), axis=0, return_inverse=True
    )
    totals = np.bincount(corner.ravel(), masses)
    return DiscreteSpectral(corners[totals > 0] / m, totals[totals > 0])
