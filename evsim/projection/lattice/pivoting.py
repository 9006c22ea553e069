"""The quick route to a small support: the active-set method, on an explicit inverse.

The multipliers and the masses on the support solve one linear system, [[0, C], [C', D]] x = [1, d].
An atom that enters or leaves changes that system's inverse by a matrix of rank one, which is a
short vector loop where a Cholesky factor needs a chain of dependent steps. An inverse drifts, so
the last rounds correct x by its exact residual, and a solution counts only if it meets the
optimality conditions. What this route gives up on goes to `active_set`.

To price is to compute every atom's reduced gradient, which costs most. Early rounds only need some
atom that helps, so they price in single precision. For that to be good enough, D and d are taken
relative to the measure on the vertices, which makes them small and changes no solution.

This route holds at most 160 atoms. Large samples on fine lattices have more, as do exact models, so
`active_set` is needed too. results/bench/tables.md measures both.
"""

from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.compiled import helper, kernel
from evsim._utils.parallel import one_blas_thread
from evsim.simplex.lanes import (
    RUN,
    WIDTH,
    add_rows,
    add_times,
    aligned,
    as_bits,
    load,
    store,
    zeros,
)

#: The most multipliers and atoms at a time.
_SLOTS = 160
#: Of the inverse. An odd number of cache lines keeps its rows from evicting each other.
_STRIDE = _SLOTS + WIDTH
_TOLERANCE, _RESIDUAL, _NEGLIGIBLE_MASS = 1e-14, 2e-14, 1e-12
#: More than the usual error of a gradient in single precision.
_MARGIN = 1e-8
_NUMBER = np.uint64(2**20 - 1)
_ROUNDS = 160
#: A round enters one atom from each strip of the lattice. A larger support gets more strips.
_LEAST_STRIPS, _SLOTS_A_STRIP = 2, 10


class _Slots(NamedTuple):
    """The first p slots are the multipliers'. A free slot is 0 in all of these."""

    inverse: Array
    rows: np.ndarray  # of the system, for each slot
    x: Array  # the solution on the support, signs ignored
    mass: Array  # a feasible measure
    column: Array
    change: Array
    right: Array  # d, and then the moments' 1
    residual: Array  # of every row of the system: for an atom, its reduced gradient
    barred: Array  # infinite for atoms that may not enter, else 0
    newcomers: np.ndarray


class _Rough(NamedTuple):
    """What pricing needs, in single precision."""

    system: np.ndarray
    x: np.ndarray
    residual: np.ndarray


class Pivoting:
    """Solves the programs that share the matrix `gram` and the `atoms`, vertices among them."""

    def __init__(self, gram: Array, atoms: Array) -> None:
        size, dim = atoms.shape
        # In the order of their angles about the centre, strips of atoms are sectors. The atoms that
        # enter from those are less alike, and fewer of them have to leave again.
        self.order = np.argsort(
            np.arctan2(atoms[:, 0] - 1 / dim, atoms[:, 1] - atoms[:, -1]), kind="stable"
        )
        gram, atoms = gram[np.ix_(self.order, self.order)], atoms[self.order]
        self.vertices = atoms.argmax(axis=0)
        #: The d whose solution is the measure on the vertices.
        self.origin = gram[self.vertices].sum(axis=0)
        with one_blas_thread:
            gram -= gram[:, self.vertices] @ atoms.T
            gram -= atoms @ gram[self.vertices]
        shape = size + dim, size + dim + -(size + dim) % (2 * RUN)
        self.system, self.rough_system = aligned(shape), aligned(shape, np.float32)
        self.system[:size, :size] = gram
        self.system[:size, size : size + dim], self.system[size:, :size] = atoms, atoms.T
        self.rough_system[:] = self.system

    def solve(self, linear: Array) -> Array:
        """The masses for each row d of `linear`; NaN where this route gives up."""
        masses, width = np.zeros(linear.shape), self.system.shape[1]
        if 2 * len(self.vertices) >= _SLOTS:
            return masses + np.nan
        short, long = aligned((4, _SLOTS)), aligned((3, width))
        rows = np.zeros(_SLOTS, dtype=np.int64)
        inverse, newcomers = aligned((_SLOTS, _STRIDE)), np.zeros(_SLOTS, np.int64)
        work = _Slots._make([inverse, rows, *short, *long, newcomers])
        rough = _Rough(self.rough_system, *aligned((2, max(width, _SLOTS)), np.float32))
        relative = linear.take(self.order, axis=1) - self.origin
        _solve_all(self.system, self.vertices, self.order, relative, work, rough, masses)
        return masses


@helper
def _times_inverse(work: _Slots, top: int) -> None:
    """change = inverse @ column. `add_rows` takes longer steps than a small support fills."""
    for i in range(0, min(top + RUN, _SLOTS), WIDTH):
        store(work.change, i, zeros())
    for j in range(0, top, 2 * WIDTH):
        a = b = zeros()
        for i in range(top):
            at, weight = i * _STRIDE + j, work.column[i]
            a = add_times(a, weight, load(work.inverse, at))
            b = add_times(b, weight, load(work.inverse, at + WIDTH))
        store(work.change, j, a)
        store(work.change, j + WIDTH, b)


@helper
def _pivot(work: _Slots, top: int, scale: float, step: float) -> None:
    """inverse += scale change change', and x += step change. It overwrites `column`."""
    for j in range(0, top, WIDTH):
        change = load(work.change, j)
        store(work.x, j, add_times(load(work.x, j), step, change))
        store(work.column, j, add_times(zeros(), scale, change))
    for j in range(0, top, WIDTH):
        change = load(work.change, j)
        for i in range(top):
            at = i * _STRIDE + j
            store(work.inverse, at, add_times(load(work.inverse, at), work.column[i], change))


@helper
def _enter(system: Array, work: _Slots, top: int, slot: int, atom: int) -> bool:
    """Put an atom of mass 0 in a free slot, unless it does not help or depends on the others."""
    gradient, remainder = -work.right[atom], system[atom, atom]
    for i in range(top):
        work.column[i] = system[atom, np.uint64(work.rows[i])]
    for i in range(top):
        gradient += work.column[i] * work.x[i]
    if not gradient < 0:  # it was priced roughly, or before this round's other atoms entered
        return False
    _times_inverse(work, top)
    for i in range(top):
        remainder -= work.column[i] * work.change[i]
    if not remainder > 1e-12:
        return False
    work.change[slot], work.rows[slot] = -1.0, atom
    _pivot(work, top + (slot == top), 1 / remainder, gradient / remainder)
    return True


@helper
def _leave(work: _Slots, top: int, slot: int) -> None:
    inverse, change = work.inverse, work.change
    for i in range(0, top, WIDTH):
        store(change, i, load(inverse, slot * _STRIDE + i))
    _pivot(work, top, -1 / change[slot], -work.x[slot] / change[slot])
    for i in range(top):
        inverse[slot, i] = inverse[i, slot] = 0.0
    work.barred[work.rows[slot]] = 0.0
    work.x[slot] = work.mass[slot] = 0.0
    work.rows[slot] = work.rows[0]  # any row will do, since its weight is 0; this one marks it free


@helper
def _blocking(work: _Slots, dim: int, top: int, entered: int) -> int:
    """The slot that has to leave next, or -1 once the masses have reached x."""
    x, mass = work.x, work.mass
    for age in range(entered):
        slot = work.newcomers[entered - 1 - age]
        if x[slot] < -_NEGLIGIBLE_MASS and mass[slot] == 0:
            return slot
    length, blocking = 1.0, -1
    for i in range(np.uint64(dim), np.uint64(top)):
        if x[i] < -_NEGLIGIBLE_MASS and mass[i] < length * (mass[i] - x[i]):
            length, blocking = mass[i] / (mass[i] - x[i]), int(np.int64(i))
    for i in range(np.uint64(dim), np.uint64(top)):
        moved = mass[i] + length * (x[i] - mass[i])
        mass[i] = moved if moved > 0 else 0.0
    return blocking


@helper
def _price(system: Array, work: _Slots, top: int) -> None:
    """The residual of every row of the system."""
    for a in range(len(work.right)):
        work.residual[a] = -work.right[a]
    add_rows(work.residual, len(work.right), system, work.rows, work.x, top)


@helper
def _price_roughly(rough: _Rough, work: _Slots, top: int) -> None:
    """The same, raised by a margin, so that few atoms seem to help and do not."""
    for a in range(len(work.right)):
        rough.residual[a] = _MARGIN - work.right[a]
    for i in range(top):
        rough.x[i] = work.x[i]
    add_rows(rough.residual, len(work.right), rough.system, work.rows, rough.x, top)
    for a in range(len(work.right)):
        work.residual[a] = rough.residual[a]


@helper
def _correct(work: _Slots, top: int) -> float:
    """Correct x by its residual. Returns the size of that."""
    size = 0.0
    for i in range(top):
        work.column[i] = work.residual[np.uint64(work.rows[i])]
        size += abs(work.column[i])
    _times_inverse(work, top)
    for i in range(top):
        work.x[i] -= work.change[i]
    return size / top


@helper
def _steepest(work: _Slots, start: int, stop: int) -> int:
    """The atom of most negative reduced gradient in one strip of the lattice, or -1 if none."""
    # The bits of negative floats are ordered like unsigned integers, whose maximum vectorises.
    # The last bits make way for the atom's number.
    key = np.uint64(0)
    for a in range(np.uint64(start), np.uint64(stop)):
        bits = np.uint64(as_bits(work.residual[a] + work.barred[a])) & ~_NUMBER | a
        key = bits if bits > key else key
    best = int(np.int64(key & _NUMBER))
    return best if start < stop and work.residual[best] + work.barred[best] < -_TOLERANCE else -1


@helper
def _start(system: Array, vertices: np.ndarray, d: Array, work: _Slots) -> None:
    """All mass on the vertices. There C is the identity and D is 0: the inverse swaps two parts."""
    size, dim = len(d), len(vertices)
    for a in range(size):
        work.right[a], work.barred[a] = d[a], 0.0
    for i in range(_SLOTS):
        work.x[i], work.mass[i], work.rows[i] = 0.0, 0.0, size
    for j in range(dim):
        work.rows[j], work.rows[dim + j] = size + j, vertices[j]
        work.right[size + j] = work.x[dim + j] = work.mass[dim + j] = 1.0
        work.inverse[j, dim + j] = work.inverse[dim + j, j] = 1.0
        work.barred[vertices[j]], at_vertex = np.inf, d[vertices[j]]
        for a in range(size):
            work.right[a] -= at_vertex * system[size + j, a]


@helper
def _solve(system: Array, size: int, dim: int, work: _Slots, rough: _Rough) -> tuple[int, bool]:
    """The number of slots that were used, and whether x is the solution."""
    top, is_rough = 2 * dim, True
    for _ in range(_ROUNDS):
        if is_rough:
            _price_roughly(rough, work, top)
        else:
            _price(system, work, top)
        entered, slot, strips = 0, dim, _LEAST_STRIPS + top // _SLOTS_A_STRIP
        for strip in range(strips):
            atom = _steepest(work, size * strip // strips, size * (strip + 1) // strips)
            if atom < 0:
                continue
            while slot < top and work.rows[slot] != size:
                slot += 1
            if slot < _SLOTS and _enter(system, work, top, slot, atom):
                work.newcomers[entered], work.barred[atom] = slot, np.inf
                top, entered = top + (slot == top), entered + 1
            elif not entered and not is_rough:
                return top, False
        if is_rough and not entered:
            is_rough = False
            continue
        residual = 0.0 if entered else _correct(work, top)
        is_settled = not entered and residual <= _RESIDUAL
        for _ in range(_SLOTS):
            leaving = _blocking(work, dim, top, entered)
            if leaving < 0:
                break
            _leave(work, top, leaving)
            is_settled = False
        if is_settled or not residual < 1:  # which also catches NaN
            return top, is_settled
    return top, False


@kernel
def _solve_all(
    system: Array,
    vertices: np.ndarray,
    order: np.ndarray,
    linear: Array,
    work: _Slots,
    rough: _Rough,
    out: Array,
) -> None:
    size, dim = linear.shape[1], len(vertices)
    for b in range(len(linear)):
        _start(system, vertices, linear[b], work)
        top, is_solved = _solve(system, size, dim, work, rough)
        for i in range(dim, top if is_solved else 0):
            if work.x[i] > _NEGLIGIBLE_MASS:
                out[b, order[work.rows[i]]] = work.x[i]
        for a in range(0 if is_solved else size):
            out[b, a] = np.nan
        for i in range(top if is_solved else _SLOTS):
            for j in range(0, top + WIDTH if is_solved else _SLOTS, WIDTH):
                store(work.inverse, i * _STRIDE + j, zeros())
