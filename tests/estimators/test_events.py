"""The rates of events that lift k variables, from counts in the rows."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evsim
from evsim.estimators.events import at_least, count_pmfs, event_rates, rates_at_least
from evsim.estimators.ranks import ranked
from tests.helpers import common_shock, max_linear, z_limit


def test_the_counts_of_independent_variables_are_binomial():
    distributions = count_pmfs(np.eye(30)[0] * 30, -np.log([0.9, 0.3]))
    np.testing.assert_allclose(
        distributions, stats.binom.pmf(range(31), 30, [[0.1], [0.7]]), atol=1e-8
    )


def test_the_counts_against_draws_from_events_of_every_subset():
    # Each pair has events of loading 0.1, each variable 0.4, and all four 0.3.
    pairs = [0.1 * np.isin(range(4), pair) for pair in combinations(range(4), 2)]
    model, n = max_linear([*pairs, *0.4 * np.eye(4), [0.3] * 4]), 100_000
    rates = np.array([1.6, 0.6, 0, 0.3])
    np.testing.assert_allclose(rates_at_least(model._loadings()), at_least(rates))
    seen = np.bincount((model.sample(n, rng=0) > 0.6).sum(axis=1)) / n
    (distribution,) = count_pmfs(rates, -np.log([0.6]))
    assert (np.abs(seen - distribution) < z_limit(5) * np.sqrt(distribution / n)).all()


@pytest.mark.parametrize("fault", ["none", "gaps", "point masses"])
def test_a_common_shock_is_found(fault):
    rng, shape = np.random.default_rng(0), (12, 2000, 8)
    x = common_shock(8, 0.2).sample(24_000, rng).reshape(shape)
    if fault == "gaps":
        x[rng.random(shape) < 0.3] = np.nan
    if fault == "point masses":
        x = np.maximum(x, [0, 0, 0, 0.5, 0.5, 0.7, 0.7, 0.9])
    found = np.array([at_least(event_rates(u))[3] for u in ranked(x).u])
    assert abs(found.mean() - 0.2) < z_limit(3) * stats.sem(found)


@given(st.integers(2, 40), st.integers(2, 9), st.integers(1, 50), st.integers(0, 99))
def test_the_rates_keep_the_margins_whatever_the_data(n, dim, values, seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(values, size=(n, dim)) + rng.integers(values, size=(n, 1)) + 0.0
    rates = event_rates(ranked(x[None]).u[0])
    assert (rates >= 0).all() and rates @ np.arange(1, dim + 1) == pytest.approx(dim)


def test_identical_columns_have_one_kind_of_event():
    u = evsim.pseudo_observations(np.arange(40.0)[:, None] * np.ones(5))
    np.testing.assert_allclose(event_rates(u), [0, 0, 0, 0, 1], atol=1e-3)
