"""The paper's own route: quadprog's dual method (Goldfarb and Idnani), factorised once.

It pays for every mass that is zero, needs a positive definite D, and has no iteration limit. Use
it as a reference for the default solver. quadprog is under the GPL, version 2 or later.
"""

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import SolverError

#: quadprog holds several dense matrices of this order, about 2 GB in all.
MOST_ATOMS = 7000


class Quadprog:
    """Solves the programs that share the matrix `gram` and the `atoms`."""

    def __init__(self, gram: Array, atoms: Array) -> None:
        from scipy.linalg import solve_triangular

        try:
            factor = np.linalg.cholesky(gram).T
            if factor.diagonal().min() < 1e-7:
                raise np.linalg.LinAlgError
        except np.linalg.LinAlgError:
            raise SolverError(
                f"solver=quadprog needs a positive definite matrix, and this integration rule "
                f"cannot tell the {len(atoms)} atoms apart. Use a smaller m or solver=active-set."
            ) from None
        self.atoms = atoms
        self.inverse_factor = solve_triangular(factor, np.eye(len(gram)))
        self.constraints = np.hstack([atoms, np.eye(len(atoms))])
        self.bounds = np.concatenate([np.ones(atoms.shape[1]), np.zeros(len(atoms))])

    def solve(self, linear: Array) -> Array:
        """The masses for each row d of `linear`; NaN where quadprog finds none."""
        return np.array([self._solve(d) if np.isfinite(d[0]) else d * np.nan for d in linear])

    def _solve(self, d: Array) -> Array:
        from quadprog import solve_qp

        dim = self.atoms.shape[1]
        # At a degenerate solution, rounding can make quadprog call the constraints inconsistent.
        for slack in (0.0, 1e-14, 1e-13, 1e-12):
            bounds = np.where(self.bounds > 0, 1.0, -slack)
            try:
                masses, *_, active = solve_qp(
                    self.inverse_factor, d, self.constraints, bounds, meq=dim, factorized=True
                )
            except ValueError:
                continue
            masses[active[active > dim] - dim - 1] = 0.0
            return self._with_unit_moments(np.maximum(masses, 0.0))
        return np.full_like(d, np.nan)

    def _with_unit_moments(self, masses: Array) -> Array:
        """Undo the rounding error of the moments: shrink all masses, then top up the vertices."""
        masses /= max(1.0, (masses @ self.atoms).max())
        masses[self.atoms.argmax(axis=0)] += np.maximum(0.0, 1 - masses @ self.atoms)
        return masses
