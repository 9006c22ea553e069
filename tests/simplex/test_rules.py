from math import comb, factorial, prod

import numpy as np
import pytest

import evsim
from evsim.simplex.lattice import finest_step, lattice_size
from evsim.simplex.linear import linear
from evsim.simplex.sums import sum_of_exponentials, sum_of_maxima, sum_of_minima
from tests.helpers import random_points


@pytest.mark.parametrize(("dim", "m"), [(2, 1), (3, 20), (4, 7), (8, 3)])
def test_lattice_holds_every_composition_once(dim, m):
    counts = np.rint(evsim.lattice(dim, m) * m)
    assert len(np.unique(counts, axis=0)) == len(counts) == comb(m + dim - 1, m)
    assert (counts >= 0).all() and (counts.sum(axis=1) == m).all()
    assert finest_step(dim, lattice_size(dim, m)) == m


@pytest.mark.parametrize("dim", [2, 3, 4, 5, 6, 8])
def test_accurate_rule_against_closed_forms(dim):
    rule = evsim.Integration().rule(dim)
    w, mass = rule.points, 1 / factorial(dim - 1)
    assert rule.integrate(np.ones(len(w))) == pytest.approx(mass, rel=1e-12)
    for powers in ([1], [2], [1, 1]):
        dirichlet = prod(map(factorial, powers)) / factorial(dim - 1 + sum(powers))
        for x in (w, w[:, ::-1]):
            monomial = np.prod(x[:, : len(powers)] ** powers, axis=1)
            assert rule.integrate(monomial) == pytest.approx(dirichlet, rel=3e-3)
    harmonic = sum(1 / j for j in range(1, dim + 1))
    assert rule.integrate(w.max(axis=1)) == pytest.approx(mass * harmonic / dim, rel=1e-3)


def test_paper_rule_is_the_closed_lattice_of_step_one_fortieth():
    rule = evsim.Integration("paper").rule(3, m=100)
    np.testing.assert_array_equal(rule.points, evsim.lattice(3, 40))
    assert rule.weight == 1 / 1600


@pytest.mark.parametrize("dim", [6, 8])
def test_paper_rule_samples_a_lattice_that_is_too_large(dim):
    rule = evsim.Integration("paper").rule(dim)
    assert rule.weight * len(rule.points) == pytest.approx(lattice_size(dim, 40) / 40 ** (dim - 1))
    np.testing.assert_allclose(rule.points.sum(axis=1), 1)
    np.testing.assert_allclose(rule.points.mean(axis=0), 1 / dim, rtol=2e-3)
    on_a_face = lattice_size(dim - 1, 40) / lattice_size(dim, 40)
    np.testing.assert_allclose((rule.points == 0).mean(axis=0), on_a_face, rtol=0.02)


@pytest.mark.parametrize(("n", "count"), [(1, 3), (7, 40), (12, 2500)])
def test_sums_against_broadcasting(n, count):
    rng = np.random.default_rng(0)
    terms, weights, w = rng.normal(size=(2, n, 3)), rng.normal(size=(2, n)), random_points(3, count)
    for fast, slow in [
        (sum_of_maxima, (terms[:, :, None] * w).max(axis=-1)),
        (sum_of_minima, (terms[:, :, None] + w).min(axis=-1)),
        (sum_of_exponentials, np.exp((terms[:, :, None] * w).max(axis=-1))),
    ]:
        expected = np.einsum("bn,bng->bg", weights, slow)
        np.testing.assert_allclose(fast(terms, w, weights), expected, atol=1e-13)
    sparse = weights * (weights > -0.5)
    np.testing.assert_allclose(linear(sparse, terms[0]), sparse @ terms[0], atol=1e-14)
