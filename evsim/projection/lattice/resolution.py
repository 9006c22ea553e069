"""How fine the lattice of atoms is by default, and how fine it may be."""

from __future__ import annotations

from math import ceil

import numpy as np

from evsim._utils.checks import Array, integer
from evsim.errors import InputError
from evsim.simplex.lattice import finest_step, lattice_size
from evsim.simplex.rules import MOST_DIMENSIONS

FREE = "free"
MOST_ON_LATTICE = 4
MOST_ATOMS = 100_000
#: The default lattice stops growing here, where its set-up takes about a second.
_DEFAULT_ATOMS, _DEFAULT_STEPS = 2000, 200


def default_m(dim: int, n: int | None = None) -> int:
    """How fine the lattice of a projection is by default.

    m is 1.25 n^0.6, which outgrows sqrt(n) as the paper's theory asks, rounded up to a multiple of
    `dim`, so that the lattice holds the centre: the atom of complete dependence. It is capped at
    the finest such lattice with at most 2,000 atoms and m <= 200, but is never less than `dim`.

    Parameters
    ----------
    dim : int
        The number of variables.
    n : int, optional
        The number of observations. Without it, m is the cap.

    Returns
    -------
    int
        m, for a lattice of step 1/m.

    See Also
    --------
    lattice
    project

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> evsim.default_m(3, 100), evsim.default_m(3)
    (21, 60)
    """
    cap = min(finest_step(dim, _DEFAULT_ATOMS), _DEFAULT_STEPS) // dim
    wanted = cap if n is None else ceil(1.25 * n**0.6 / dim)
    return dim * max(1, min(wanted, cap))


def default_resolution(dim: int, n: int | None, is_plain: bool, solver: str) -> int | str:
    """Data are plain without gaps, and without ties that count as intervals.

    From five variables on, no lattice that fits in memory is fine enough. But whoever names the
    solver quadprog wants one.
    """
    if is_plain and (dim <= MOST_ON_LATTICE or solver == "quadprog"):
        return default_m(dim, n)
    return FREE


def check_resolution(m: object) -> int | str | None:
    """`m` as the step of a lattice, as "free", or as None for the default."""
    if isinstance(m, str) and m.strip().lower() in ("auto", FREE):
        return None if m.strip().lower() == "auto" else FREE
    if isinstance(m, str):
        raise InputError(f"m = {m!r} is not a whole number. Give one, or auto or {FREE}.")
    return None if m is None else integer("m", m, 1)


def is_too_coarse(n: int, m: int, w: Array, pilot: Array, fitted: Array) -> bool:
    """Whether projecting probably added more error than it removed.

    A pilot's error is proportional to its mean height above max w, over sqrt(n). The projection
    should move it by well under that, and only a lattice that is coarse against the height is to
    blame if it does not. experiments/lattice_gain.py measures how well this tells.
    """
    lowest = w.max(axis=1)
    valid = np.clip(pilot, lowest, 1.0)
    height, moved = np.mean(valid - lowest), np.mean((fitted - valid) ** 2)
    steps = m / w.shape[1] * height / np.mean(1 - lowest)
    return bool(n * moved > 0.4 * height**2 + 1e-12 and steps < 0.25 * n**0.2)


def check_lattice(dim: int, m: int, most_atoms: int) -> int:
    """`m` as an int, if its lattice is small enough."""
    m = integer("m", m, 1)
    size = lattice_size(integer("the dimension of a projection", dim, 2, MOST_DIMENSIONS), m)
    if size > most_atoms:
        count = f"{size:,}" if size < 10**18 else "more than 10^18"
        raise InputError(
            f"m = {m} in dimension {dim} is a lattice of {count} atoms, too large for memory: "
            f"the solver's limit is {most_atoms:,}. "
            f"Use m = {finest_step(dim, most_atoms)} or less, or m={FREE}."
        )
    return m
