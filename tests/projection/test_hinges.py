import numpy as np
import pytest

import evsim
from evsim.projection.lattice.hinges import Hinges
from evsim.simplex.lattice import lattice

SHAPES = [(2, 150, "accurate"), (3, 7, "accurate"), (3, 20, "paper"), (4, 4, "paper")]


def program(dim, m, integration):
    points = evsim.Integration(integration).rule(dim, m).points
    basis = (lattice(dim, m)[:, None] * points).max(axis=2)
    values = np.random.default_rng(0).random((45, len(points)))
    return Hinges.of(basis, points), basis, values


@pytest.mark.parametrize("shape", SHAPES)
def test_hinges_give_the_matrix_products(shape):
    hinges, basis, values = program(*shape)
    rounding = 5e-15 * basis.shape[1]
    np.testing.assert_allclose(hinges.products(values), values @ basis.T, rtol=0, atol=rounding)
    np.testing.assert_allclose(hinges.gram(basis), basis @ basis.T, rtol=0, atol=rounding)


def test_a_row_rounds_alike_in_any_batch_and_keeps_its_nan_to_itself():
    hinges, _, values = program(3, 20, "paper")
    values[39, 0] = np.nan
    together = hinges.products(values)
    assert np.isnan(together[39]).all()
    np.testing.assert_array_equal(together[40], hinges.products(values[40:41])[0])
    assert np.isfinite(np.delete(together, 39, axis=0)).all()


def test_scattered_points_have_no_hinges():
    assert program(4, 4, "accurate")[0] is None
