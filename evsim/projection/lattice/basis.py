"""The basis functions max_j(v_j w_j) of the atoms v, and their inner products."""

from dataclasses import dataclass

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.compiled import kernel
from evsim._utils.parallel import in_threads
from evsim.simplex.lanes import aligned

#: The points, and the atoms, whose part of the basis is made at a time.
_CHUNK, _ATOMS_A_CHUNK = 2048, 16


def basis(atoms: Array, points: Array) -> Array:
    """The basis functions' values: a row for each atom, a column for each point."""
    values = aligned((len(atoms), len(points)))
    _fill(np.array(atoms, order="C"), np.array(points.T, order="C"), values)
    return values


def gram_matrix(atoms: Array, points: Array) -> Array:
    """The paper's D, as a mean over the points, without holding the whole basis."""
    gram = np.zeros((len(atoms), len(atoms)))
    for start in range(0, len(points), _CHUNK):
        chunk = basis(atoms, points[start : start + _CHUNK])
        gram += chunk @ chunk.T
    return gram / len(points)


@dataclass(frozen=True)
class Mirrored:
    """Inner products with the basis in half the operations, by a symmetry.

    Where swapping the first two coordinates maps the atoms and the points onto themselves, a
    function's even part meets only the even parts of the basis, and its odd part the odd ones.
    """

    #: Two rows: one of each mirrored pair, and its image.
    atoms: np.ndarray
    points: np.ndarray
    #: The even and the odd parts of the basis, of shape (2, pairs of atoms, pairs of points).
    parts: Array

    @classmethod
    def of(cls, atoms: Array, points: Array) -> "Mirrored | None":
        """None if there is no such symmetry."""
        first, second = _mirror_pairs(atoms), _mirror_pairs(points)
        if first is None or second is None:
            return None
        # A point on the axis is its own image, and so counts twice.
        shares = np.where(second[0] == second[1], 0.25, 0.5)
        parts = np.empty((2, first.shape[1], second.shape[1]))
        for start in range(0, first.shape[1], _ATOMS_A_CHUNK):
            rows = slice(start, start + _ATOMS_A_CHUNK)
            chunk = _even_and_odd(basis(atoms[first[0, rows]], points), second)
            np.multiply(chunk, shares, out=parts[:, rows])
        return cls(first, second, parts)

    def gram(self) -> Array:
        """basis @ basis.T"""

        def squared(part: Array) -> Array:
            """(part / shares) @ part.T, without a copy of the whole part."""
            on_axis = part[:, self.points[0] == self.points[1]]
            return 2 * (part @ part.T + on_axis @ on_axis.T)

        even, odd = in_threads(squared, list(self.parts))
        (one, other), found = self.atoms, np.empty((self.atoms.max() + 1,) * 2)
        found[np.ix_(one, one)] = found[np.ix_(other, other)] = even + odd
        found[np.ix_(one, other)] = found[np.ix_(other, one)] = even - odd
        return found

    def products(self, values: Array) -> Array:
        """values @ basis.T"""
        found = np.empty((len(values), self.atoms.max() + 1))
        _join(_even_and_odd(values, self.points) @ self.parts.mT, self.atoms, found)
        return found


def _mirror_pairs(points: Array) -> np.ndarray | None:
    rounded = np.round(points, 11)
    swapped = rounded[:, [1, 0, *range(2, points.shape[1])]]
    order, image = np.lexsort(rounded.T), np.lexsort(swapped.T)
    if not np.array_equal(rounded[order], swapped[image]):
        return None
    pairs = np.array([order, image])[:, np.argsort(order)]
    return np.array(pairs[:, pairs[0] <= pairs[1]], dtype=np.uint64, order="C")


def _even_and_odd(values: Array, pairs: np.ndarray) -> Array:
    split = np.empty((2, len(values), pairs.shape[1]))
    _split(values, pairs, split)
    return split


@kernel
def _split(values: Array, pairs: np.ndarray, split: Array) -> None:
    for b in range(len(values)):
        for g in range(pairs.shape[1]):
            one, other = values[b, pairs[0, g]], values[b, pairs[1, g]]
            split[0, b, g], split[1, b, g] = one + other, one - other


@kernel
def _join(split: Array, pairs: np.ndarray, values: Array) -> None:
    for b in range(len(values)):
        for a in range(pairs.shape[1]):
            even, odd = split[0, b, a], split[1, b, a]
            values[b, pairs[0, a]], values[b, pairs[1, a]] = even + odd, even - odd


@kernel
def _fill(atoms: Array, coordinates: Array, values: Array) -> None:
    for a in range(len(atoms)):
        for j in range(len(coordinates)):
            v = atoms[a, j]
            for g in range(values.shape[1]):
                product = v * coordinates[j, g]
                values[a, g] = product if product > values[a, g] else values[a, g]
