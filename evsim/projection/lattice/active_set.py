"""The default solver: a primal active-set method that works on the support alone.

It minimises h'Dh/2 - d'h over masses h >= 0 with unit moments. Solutions have few atoms, so the
method starts from the vertices, which are feasible, and adds atoms of negative reduced
gradient. When a mass would turn negative, it steps back and drops that atom. Use it unless you
want the paper's own route: it is exact, and its cost grows with the support, not the lattice.
It keeps a Cholesky factor, which is safe; `pivoting` is quicker, and is tried first.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.compiled import helper, kernel
from evsim.projection.lattice.pivoting import Pivoting

#: Reduced gradients above minus this are rounding error. Programs are scaled so that D is O(1).
TOLERANCE = 1e-14
#: What a returned solution meets: its reduced gradients, and its moments.
CERTIFIED_GRADIENT, CERTIFIED_MOMENTS = 1e-10, 2e-11
_NEGLIGIBLE_MASS = 1e-12
#: Pricing costs most, so each one lets in an atom from each of this many strips of the lattice.
_STRIPS = 4


class _Work(NamedTuple):
    """The support of size k and what is known on it; only the first k entries count."""

    support: np.ndarray  # indices of atoms
    mass: Array  # a feasible measure
    target: Array  # the best masses on the support, signs ignored
    factor: Array  # upper triangular R with R'R = D on the support; last column: 1 / diagonal
    reduced: Array  # R'^-1 [C', d], transposed: a row for each moment, then one for d
    schur: Array  # the equations of the multipliers
    multipliers: Array
    gradient: Array  # the reduced gradient of every atom
    barred: Array  # infinite for atoms that may not enter, else 0


class ActiveSet:
    """Solves the programs that share the matrix `gram` and the `atoms`, vertices among them."""

    def __init__(self, gram: Array, atoms: Array) -> None:
        self.moments = np.array(atoms.T, order="C")
        # Constant on the feasible set; with it, no atom can enter that would make R singular.
        self.gram = gram + atoms @ atoms.T / atoms.shape[1]
        self.vertices = atoms.argmax(axis=0)
        self.iteration_limit = 1000 + 50 * len(atoms)

    def solve(self, linear: Array) -> Array:
        """The masses for each row d of `linear`; NaN where no solution is certified."""
        masses = self._pivoting.solve(linear)
        left = np.isnan(masses[:, 0]) & np.isfinite(linear[:, 0])
        if left.any():
            masses[left] = self.by_cholesky(linear[left])
        return masses

    def by_cholesky(self, linear: Array) -> Array:
        """The same without trying the quick route first."""
        return self._run(linear)[0]

    @cached_property
    def _pivoting(self) -> Pivoting:
        return Pivoting(self.gram, self.moments.T)

    def solve_one(self, d: Array) -> tuple[Array, Array]:
        """The masses of one program, and the multipliers of its moment constraints."""
        masses, work = self._run(d[None])
        return masses[0], work.multipliers - 1 / len(self.moments)

    def _run(self, linear: Array) -> tuple[Array, _Work]:
        dim, size = self.moments.shape
        work = _Work(
            support=np.empty(size, dtype=np.uint64),
            mass=np.empty(size),
            target=np.empty(size),
            factor=np.empty((size, size + 1)),
            reduced=np.empty((dim + 1, size)),
            schur=np.empty((dim, dim + 1)),
            multipliers=np.empty(dim),
            gradient=np.empty(size),
            barred=np.empty(size),
        )
        masses = np.zeros(linear.shape)
        program = (self.gram, self.moments, self.vertices)
        _solve_all(*program, linear, self.iteration_limit, work, masses)
        return masses, work


@helper
def _dot(a: Array, b: Array, start: int, stop: int) -> float:
    total = 0.0
    for i in range(np.uint64(start), np.uint64(stop)):
        total += a[i] * b[i]
    return total


@helper
def _forward(factor: Array, x: Array, k: int) -> None:
    """Overwrite x with R'^-1 x. Taking four rows at a time shortens the chain of dependence."""
    for i in range(0, k - 3, 4):
        r0, r1, r2, r3 = factor[i], factor[i + 1], factor[i + 2], factor[i + 3]
        x0 = x[i] = x[i] * r0[-1]
        x1 = x[i + 1] = (x[i + 1] - x0 * r0[i + 1]) * r1[-1]
        x2 = x[i + 2] = (x[i + 2] - x0 * r0[i + 2] - x1 * r1[i + 2]) * r2[-1]
        x3 = x[i + 3] = (x[i + 3] - x0 * r0[i + 3] - x1 * r1[i + 3] - x2 * r2[i + 3]) * r3[-1]
        for j in range(np.uint64(i + 4), np.uint64(k)):
            x[j] -= x0 * r0[j] + x1 * r1[j] + x2 * r2[j] + x3 * r3[j]
    for i in range(k - k % 4, k):
        x[i] *= factor[i, -1]
        for j in range(i + 1, k):
            x[j] -= x[i] * factor[i, j]


@helper
def _backward(factor: Array, x: Array, k: int) -> None:
    """Overwrite x with R^-1 x, four rows at a time."""
    for i in range(k - 4, -1, -4):
        r0, r1, r2, r3 = factor[i], factor[i + 1], factor[i + 2], factor[i + 3]
        x0, x1, x2, x3 = x[i], x[i + 1], x[i + 2], x[i + 3]
        for j in range(np.uint64(i + 4), np.uint64(k)):
            x0, x1 = x0 - r0[j] * x[j], x1 - r1[j] * x[j]
            x2, x3 = x2 - r2[j] * x[j], x3 - r3[j] * x[j]
        x3 = x[i + 3] = x3 * r3[-1]
        x2 = x[i + 2] = (x2 - r2[i + 3] * x3) * r2[-1]
        x1 = x[i + 1] = (x1 - r1[i + 3] * x3 - r1[i + 2] * x2) * r1[-1]
        x[i] = (x0 - r0[i + 3] * x3 - r0[i + 2] * x2 - r0[i + 1] * x1) * r0[-1]
    for i in range(k % 4 - 1, -1, -1):
        x[i] = (x[i] - _dot(factor[i], x, i + 1, k)) * factor[i, -1]


@helper
def _append(gram: Array, moments: Array, d: Array, work: _Work, k: int, atom: int) -> bool:
    """Add an atom of mass 0 as the last of the support, unless it depends on the others."""
    factor, reduced, column = work.factor, work.reduced, work.target
    for i in range(k):
        column[i] = gram[atom, work.support[i]]
    _forward(factor, column, k)
    for i in range(k):
        factor[i, k] = column[i]
    square = gram[atom, atom] - _dot(column, column, 0, k)
    if not square > 1e-15 * gram[atom, atom]:
        return False
    factor[k, k] = np.sqrt(square)
    factor[k, -1] = 1 / factor[k, k]
    for j in range(len(reduced)):
        entry = moments[j, atom] if j < len(moments) else d[atom]
        reduced[j, k] = (entry - _dot(column, reduced[j], 0, k)) * factor[k, -1]
    work.support[k], work.mass[k] = atom, 0.0
    return True


@helper
def _remove(work: _Work, k: int, position: int) -> None:
    """Delete one atom of the support; Givens rotations make the factor triangular again."""
    factor, reduced = work.factor, work.reduced
    for i in range(position):
        for j in range(np.uint64(position), np.uint64(k - 1)):
            factor[i, j] = factor[i, j + np.uint64(1)]
    for j in range(position, k - 1):
        factor[position, j] = factor[position, j + 1]
    for i in range(position, k - 1):
        work.support[i], work.mass[i] = work.support[i + 1], work.mass[i + 1]
        upper, lower = factor[i], factor[i + 1]
        inverse = 1 / np.sqrt(upper[i] ** 2 + lower[i + 1] ** 2)
        cos, sin = upper[i] * inverse, lower[i + 1] * inverse
        for j in range(np.uint64(i), np.uint64(k - 1)):
            a, b = upper[j], lower[j + np.uint64(1)]
            upper[j], lower[j] = cos * a + sin * b, cos * b - sin * a
        upper[-1] = inverse
        for j in range(len(reduced)):
            a, b = reduced[j, i], reduced[j, i + 1]
            reduced[j, i], reduced[j, i + 1] = cos * a + sin * b, cos * b - sin * a


@helper
def _find_multipliers(work: _Work, k: int) -> None:
    """Solve the p equations that give the target unit moments, by symmetric elimination."""
    reduced, schur, multipliers = work.reduced, work.schur, work.multipliers
    dim = len(multipliers)
    for i in range(dim):
        for j in range(i, dim + 1):
            schur[i, j] = _dot(reduced[i], reduced[j], 0, k)
        schur[i, dim] = 1 - schur[i, dim]
    for i in range(dim):
        # A support that spans too little, as under complete dependence, leaves a multiplier free.
        schur[i, i] = 1 / schur[i, i] if schur[i, i] > 1e-13 else 0.0
        for j in range(i + 1, dim):
            for c in range(j, dim + 1):
                schur[j, c] -= schur[i, j] * schur[i, i] * schur[i, c]
    for i in range(dim - 1, -1, -1):
        multipliers[i] = (schur[i, dim] - _dot(schur[i], multipliers, i + 1, dim)) * schur[i, i]


@helper
def _find_target(work: _Work, k: int) -> None:
    """The masses on the support that are best under the moment constraints alone."""
    _find_multipliers(work, k)
    reduced, factor, target = work.reduced, work.factor, work.target
    for i in range(k):
        target[i] = reduced[-1, i]
    for j in range(len(work.multipliers)):
        multiplier = work.multipliers[j]
        for i in range(k):
            target[i] += multiplier * reduced[j, i]
    _backward(factor, target, k)


@helper
def _step(work: _Work, k: int) -> int:
    """Move the masses toward the target. Returns the index of one that reaches 0 first, or -1."""
    mass, target = work.mass, work.target
    length, blocking = 1.0, -1
    for i in range(k):
        if target[i] < -_NEGLIGIBLE_MASS and mass[i] < length * (mass[i] - target[i]):
            length, blocking = mass[i] / (mass[i] - target[i]), i
    for i in range(k):
        mass[i] = max(0.0, (1 - length) * mass[i] + length * target[i])
    return blocking


@helper
def _price(gram: Array, moments: Array, d: Array, work: _Work, k: int) -> None:
    """The reduced gradient Dh - d - C'multipliers, four rows of D at a time."""
    gradient, support, mass = work.gradient, work.support, work.mass
    for a in range(len(gradient)):
        gradient[a] = -d[a]
    for j in range(len(moments)):
        multiplier = work.multipliers[j]
        for a in range(len(gradient)):
            gradient[a] -= multiplier * moments[j, a]
    for i in range(0, k - 3, 4):
        r0, r1, r2, r3 = support[i], support[i + 1], support[i + 2], support[i + 3]
        h0, h1, h2, h3 = mass[i], mass[i + 1], mass[i + 2], mass[i + 3]
        for a in range(len(gradient)):
            gradient[a] += h0 * gram[r0, a] + h1 * gram[r1, a] + h2 * gram[r2, a] + h3 * gram[r3, a]
    for i in range(k - k % 4, k):
        r0, h0 = support[i], mass[i]
        for a in range(len(gradient)):
            gradient[a] += h0 * gram[r0, a]


@helper
def _steepest(work: _Work, strip: int) -> int:
    """The atom of most negative reduced gradient in one strip of the lattice, or -1 if none."""
    size = len(work.gradient)
    lowest, best = -TOLERANCE, np.int64(-1)
    for a in range(np.uint64(size * strip // _STRIPS), np.uint64(size * (strip + 1) // _STRIPS)):
        value = work.gradient[a] + work.barred[a]
        if value < lowest:
            lowest, best = value, np.int64(a)
    return int(best)


@helper
def _is_optimal(moments: Array, work: _Work, k: int, masses: Array) -> bool:
    """The Karush-Kuhn-Tucker conditions, from D and the masses and not from the factor."""
    holds = True
    for a in range(len(masses)):
        holds &= work.gradient[a] >= -CERTIFIED_GRADIENT
    for i in range(k):
        holds &= work.gradient[work.support[i]] <= CERTIFIED_GRADIENT
    for j in range(len(moments)):
        holds &= abs(_dot(moments[j], masses, 0, len(masses)) - 1) <= CERTIFIED_MOMENTS
    return holds


@helper
def _descend(work: _Work, k: int, newcomers: int) -> int:
    """Drop atoms until the target is feasible, and go there. Returns the support's new size."""
    while True:
        _find_target(work, k)
        before = k
        for position in range(k - 1, k - 1 - newcomers, -1):
            if work.target[position] < -_NEGLIGIBLE_MASS:
                # In exact arithmetic one newcomer stays. If none does, the last owed its gradient
                # to rounding: barring it rules out a cycle.
                newcomers -= 1
                work.barred[work.support[position]] = 0.0 if newcomers else np.inf
                _remove(work, k, position)
                k -= 1
        if k < before:
            continue
        position = _step(work, k)
        if position < 0:
            return k
        work.barred[work.support[position]] = 0.0
        _remove(work, k, position)
        k, newcomers = k - 1, 0


@helper
def _solve(gram: Array, moments: Array, vertices: Array, d: Array, limit: int, work: _Work) -> int:
    """Solve one program into `work`. Returns the size of the support."""
    k = 0
    for a in range(len(d)):
        work.barred[a] = 0.0
    for iteration in range(limit):
        before, tried = k, False
        for source in range(_STRIPS if iteration else len(vertices)):
            atom = _steepest(work, source) if iteration else vertices[source]
            if atom >= 0:
                entered, tried = _append(gram, moments, d, work, k, atom), True
                # An atom that depends on this round's newcomers may be needed once they leave.
                work.barred[atom] = np.inf if entered or k == before else 0.0
                k += entered
        if not tried:
            break
        k = _descend(work, k, k - before)
        _price(gram, moments, d, work, k)
    return k


@kernel
def _solve_all(
    gram: Array, moments: Array, vertices: Array, linear: Array, limit: int, work: _Work, out: Array
) -> None:
    for b in range(len(linear)):
        if np.isfinite(linear[b, 0]):
            k = _solve(gram, moments, vertices, linear[b], limit, work)
            for i in range(k):
                out[b, work.support[i]] = work.mass[i] if work.mass[i] > _NEGLIGIBLE_MASS else 0.0
            if _is_optimal(moments, work, k, out[b]):
                continue
        for a in range(out.shape[1]):
            out[b, a] = np.nan
