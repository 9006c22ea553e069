"""The basis functions max_j(v_j w_j) of the atoms v, and their inner products."""

import numpy as np

from evsim.checks import Array
from evsim.compiled import kernel

_CHUNK = 2048


def basis(atoms: Array, points: Array) -> Array:
    """The basis functions' values: a row for each atom, a column for each point."""
    values = np.zeros((len(atoms), len(points)))
    _fill(np.array(atoms, order="C"), np.array(points.T, order="C"), values)
    return values


def gram_matrix(atoms: Array, points: Array) -> Array:
    """The paper's D, as a mean over the points, without holding the whole basis."""
    gram = np.zeros((len(atoms), len(atoms)))
    for start in range(0, len(points), _CHUNK):
        chunk = basis(atoms, points[start : start + _CHUNK])
        gram += chunk @ chunk.T
    return gram / len(points)


@kernel
def _fill(atoms: Array, coordinates: Array, values: Array) -> None:
    for a in range(len(atoms)):
        for j in range(len(coordinates)):
            v = atoms[a, j]
            for g in range(values.shape[1]):
                product = v * coordinates[j, g]
                values[a, g] = product if product > values[a, g] else values[a, g]
