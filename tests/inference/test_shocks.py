"""Limits where extremes coincide exactly, which no smooth fit imitates."""

import numpy as np
import pytest

import evsim
from evsim.inference.bootstrap import Bootstrap, recipe_for
from experiments.coverage.networks import shocks
from tests.helpers import is_covered


@pytest.mark.parametrize("n", [60, 1000])
def test_the_jackknife_of_spearmans_correlation_under_independence(n):
    """Its standard error is 1 / sqrt(n - 1). The mean of 20 estimates has an error of 2%."""

    def correlation(pilots):
        return np.array([[np.corrcoef(u.T)[0, 1]] for u in pilots.batch.x])

    samples = np.random.default_rng(0).random((20, n, 2))
    left_out = [Bootstrap(x, recipe_for("cfg"), 19, 0).jackknife(correlation) for x in samples]
    errors = [each.std() * np.sqrt(len(each) - 1) for each in left_out]
    assert np.mean(errors) * np.sqrt(n - 1) == pytest.approx(1, abs=0.08)


@pytest.mark.slow
def test_a_strong_common_shock_is_covered_and_not_rejected():
    model, rng = shocks(2, {2: 0.75, 1: 0.25}), np.random.default_rng(0)
    found = [evsim.analyse(model.sample(40, rng), resamples=59, rng=rng) for _ in range(200)]
    hits = sum(each.coefficient.lower <= 1.25 <= each.coefficient.upper for each in found)
    assert is_covered(hits, 200)
    assert is_covered(sum(each.test.pvalue > 0.05 for each in found), 200)
