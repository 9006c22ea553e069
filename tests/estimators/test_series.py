"""Block maxima, and the estimators for series and for gaps."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata

import evsim
from tests.helpers import random_points


@given(st.lists(st.integers(-5, 5) | st.just(np.nan), min_size=1, max_size=30), st.data())
def test_block_maxima_against_pandas(values, data):
    size = data.draw(st.integers(1, len(values)))
    windows = pd.Series(values, dtype=float).rolling(size, min_periods=1).max()[size - 1 :]
    np.testing.assert_array_equal(evsim.block_maxima(values, size, sliding=True), windows)
    nullable = pd.DataFrame({"a": values}, dtype="Int64")
    np.testing.assert_array_equal(evsim.block_maxima(nullable, size)[:, 0], windows[::size])


def test_tail_counts_rows():
    x, w = evsim.StudentT(0.5, 2, dim=3).sample(300, rng=0), random_points(3)
    counts = (rankdata(x, axis=0)[:, None] > 300.5 - 40 * w).any(axis=2).sum(axis=0)
    np.testing.assert_allclose(evsim.estimate(x, "tail", k=40).pickands(w), counts / 40)
    for settings, message in [({"k": 300}, "not less than n"), ({}, "needs k")]:
        with pytest.raises(evsim.InputError, match=message):
            evsim.estimate(x, "tail-pr", **settings)
    with pytest.raises(evsim.InputError, match="for the method tail"):
        evsim.estimate(x, k=10)


def test_hybrid_against_its_formula():
    rng, w = np.random.default_rng(0), np.random.default_rng(1).dirichlet(np.ones(3), 20)
    x = np.where(rng.random((80, 3)) < 0.2, np.nan, evsim.Logistic(0.5, 3).sample(80, rng))
    u = (pd.DataFrame(x).rank() / (pd.DataFrame(x).count() + 1)).dropna().to_numpy()
    powers, c = u[:, None] ** (1 / w), (w / (1 + w)).mean(axis=1)
    correction = 2 / 3 * (w * (powers.mean(axis=0) - w / (1 + w))).sum(axis=1)
    nu = (powers.max(axis=2) - powers.mean(axis=2)).mean(axis=0) - correction
    pilot = evsim.estimate(x, "hybrid")
    np.testing.assert_allclose(pilot.pickands(w), (nu + c) / (1 - nu - c))
    np.testing.assert_allclose(pilot.pickands(np.eye(3)), 1)
    assert isinstance(evsim.estimate(x, "hybrid-pr"), evsim.Fit)
