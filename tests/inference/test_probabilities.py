"""The probabilities that many variables are jointly extreme, and their limits."""

import numpy as np
import pytest

import evsim
from tests.helpers import common_shock, dataset, is_covered, max_linear

QUICK = {"resamples": 39, "rng": 0, "return_periods": [10, 100]}
#: A shock for all twelve, one for each group of four, and one for each alone.
NETWORK = max_linear([[0.15] * 12, *0.45 * np.eye(3).repeat(4, axis=1), *0.4 * np.eye(12)])


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 4, 6])
def test_one_event_has_one_answer(dim):
    x, everyone = evsim.Logistic(0.6, dim).sample(30, rng=0), list(range(dim))
    plain = evsim.analyse(x, **QUICK)
    for asked in ({"at_least": range(1, dim + 1)}, {"subset": everyone[::-1]}):
        found = evsim.analyse(x, **QUICK, **asked)
        assert found.exceedances == plain.exceedances
        probabilities = {
            (each.period, each.at_least): each.probability for each in found.probabilities
        }
        for each in found.exceedances:
            assert (probabilities[each.period, 1], probabilities[each.period, dim]) == (
                each.any,
                each.all,
            )
        for (period, least), probability in probabilities.items():
            again = evsim.exceedance_probabilities(evsim.estimate(x), period, at_least=least)[1]
            assert probability.estimate == pytest.approx(again, rel=1e-9)


def test_the_probabilities_of_a_pair_follow_from_its_coefficient():
    found = evsim.analyse(dataset("synthetic"), subset=[2, 0], **QUICK)
    any_of, both = (each.probability for each in found.probabilities[:2])
    theta = np.array(found.pairs["x1", "x3"])
    np.testing.assert_allclose(any_of, 1 - 0.9**theta)
    np.testing.assert_allclose(both, (0.9**theta - 0.8)[[0, 2, 1]])


def test_probabilities_and_their_limits_fall_with_r():
    found = evsim.analyse(NETWORK.sample(40, rng=0), at_least=range(1, 13), **QUICK)
    estimate, lower, upper = np.reshape(
        [each.probability for each in found.probabilities], (2, 12, 3)
    ).T
    assert (np.diff([estimate, lower, upper], axis=1) <= 0).all()
    assert (lower > 0).all() and (lower <= estimate).all() and (estimate < upper).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "least"), [(NETWORK, [4, 6, 12]), (common_shock(4, 0.3), [2, 4])], ids=["12", "4"]
)
def test_a_common_shock_is_neither_blurred_nor_missed(model, least):
    truth, found = [evsim.exceedance_probabilities(model, 100, at_least=r)[1] for r in least], []
    for seed in range(70):
        x = model.sample(60, seed)
        probabilities = evsim.analyse_dependence(
            x, return_periods=[100], at_least=least, resamples=19, rng=0
        ).probabilities
        found.append([each.probability for each in probabilities])
    estimate, lower, upper = np.transpose(found, (2, 0, 1)) / truth
    assert is_covered(((lower <= 1) & (upper >= 1)).sum(axis=0), 70)
    assert (np.abs(np.log2(np.median(estimate, axis=0))) < 1).all()
    assert (np.median(upper, axis=0) < 6).all()


def test_a_probability_that_the_record_cannot_pin_down_is_said():
    loose = evsim.analyse(evsim.Logistic(1, 5).sample(40, rng=0), **QUICK)
    assert "all of 5 at T = 100" in loose.notes[0] and "pin down" in loose._repr_html_()
    assert loose.exceedances[1].all.lower == pytest.approx(1e-10)
    assert not evsim.analyse(evsim.Logistic(0.3, 5).sample(40, rng=0), **QUICK).notes


def test_variables_that_never_overlap_have_no_limits_but_the_bounds():
    x = evsim.Logistic(0.5, 4).sample(60, rng=0)
    x[:30, 0] = x[30:, 1] = np.nan
    any_of, both = evsim.analyse(x, subset=[0, 1], incomplete="use", **QUICK).probabilities[:2]
    assert (*any_of.probability[1:], *both.probability[1:]) == pytest.approx((0.1, 0.19, 0.01, 0.1))


def test_the_counts_are_checked_against_the_fit():
    x = common_shock(12, 0.3).sample(80, rng=0)
    default, blurred = (evsim.analyse(x, method=m, resamples=99, rng=0) for m in ("power", "cfg"))
    assert default.together.pvalue > 0.05 and blurred.together.pvalue <= 0.02
    assert any("jointly extreme" in each for each in blurred.warnings)
    counts = (evsim.pseudo_observations(x) > 0.9).sum(axis=1)
    np.testing.assert_allclose(
        default.together.observed[1], [(counts > r).mean() for r in range(12)]
    )
