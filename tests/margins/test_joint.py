"""The joint distribution: closed forms, plain simulation, and its file."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evsim
from evsim import GEV, Joint
from tests.helpers import common_shock, is_covered, max_linear, z_limit

MODELS = {"a": GEV(10, 2, 0.1), "b": GEV(0, 1, -0.2), "c": GEV(5, 1, 0, minima=True)}
COPULAS = [
    evsim.Logistic(0.6, 3),
    evsim.HuslerReiss(2.0, 3),
    max_linear([[0.3, 0.2, 0], [0.1, 0.5, 0.4], [0.6, 0, 0], [0, 0.3, 0.6]]),
    evsim.Logistic(1, 3),
]


def levels_at(periods, gevs=MODELS):
    return {name: gevs[name].return_level(t) for name, t in zip(gevs, periods, strict=False)}


def exceeded(draws, levels, gevs=MODELS):
    return np.transpose([(draws[k] < x) == gevs[k].minima for k, x in levels.items()])


def assert_share(hits, probability):
    assert (
        abs(hits.mean() - probability)
        <= z_limit(50) * np.sqrt(probability * (1 - probability) / len(hits)) + 1e-9
    )


def test_a_pair_in_closed_form():
    joint, levels = Joint(COPULAS[0], MODELS), levels_at([100, 10])
    neither = np.exp(-(((-np.log([0.99, 0.9])) ** (1 / 0.6)).sum() ** 0.6))
    both = 1 - 0.99 - 0.9 + neither
    assert joint.probability(levels) == pytest.approx(both)
    assert joint.return_period(levels, "any") == pytest.approx(1 / (1 - neither))
    assert joint.probability(levels, given=["a"]) == pytest.approx(both / 0.01)
    assert joint.probability({"a": levels["a"]}, given=levels_at([20])) == pytest.approx(0.2)
    found = evsim.exceedance_probabilities(COPULAS[0], [100, 10], columns=[0, 1])
    assert found == pytest.approx((1 - neither, both))


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
def test_probabilities_and_conditional_draws_are_those_of_plain_draws(copula):
    joint, levels = Joint(copula, MODELS), levels_at([8, 1.5, 5])
    draws = joint.sample(40_000, 0)
    is_over = exceeded(draws, levels)
    for least in (1, 2, 3):
        assert_share(is_over.sum(axis=1) >= least, joint.probability(levels, least))
    assert_share(is_over[is_over[:, 0], 1:].any(axis=1), joint.probability(levels, 1, ["a"]))
    given = {"a": levels["a"], "b": levels["b"]}
    drawn, kept = joint.sample(4000, 1, given=given), draws[is_over[:, :2].all(axis=1)]
    assert exceeded(drawn, given).all()
    for name in MODELS:
        assert stats.ks_2samp(drawn[name], kept[name]).pvalue > 1e-5


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
def test_conditions_far_too_rare_to_wait_for(copula):
    joint, levels = Joint(copula, MODELS), levels_at([1e8, 1e7, 1e7])
    given = {"a": levels["a"], "b": levels["b"]}
    is_over = exceeded(joint.sample(3000, 0, given=given), levels)
    assert is_over[:, :2].all()
    assert_share(is_over[:, 2], joint.probability(levels, given=["a", "b"]))


def test_many_variables_with_unequal_levels():
    gevs = {f"s{j}": GEV(0, 1, 0) for j in range(20)}
    joint, levels = Joint(common_shock(20, 0.4), gevs), levels_at(np.linspace(3, 30, 20), gevs)
    is_over = exceeded(joint.sample(40_000, 0), levels, gevs)
    for least in (1, 4, 20):
        assert_share(is_over.sum(axis=1) >= least, joint.probability(levels, least))
    assert_share(
        is_over[is_over[:, -1], :-1].sum(axis=1) >= 4, joint.probability(levels, 4, ["s19"])
    )


@pytest.mark.parametrize(
    "copula", [*COPULAS[1:3], evsim.BrownResnick(np.eye(3, 2), 2, 1)], ids=repr
)
def test_a_saved_distribution_is_the_same(copula, tmp_path):
    joint = Joint(copula, MODELS | {"a": GEV(10, 2, 0.1, 0.5, 2000)})
    joint.save(tmp_path / "any.name")
    again = evsim.load(tmp_path / "any.name")
    assert again == joint and again.at(2010).margins["a"].loc == 15
    pd.testing.assert_frame_equal(again.sample(5, 0), joint.sample(5, 0))


def test_version_1_opens_and_others_are_refused(tmp_path):
    stored = Path(__file__).with_name("joint_version_1.json")
    joint = evsim.load(stored)
    assert joint.margins["low"] == GEV(5, 1, -0.1, 0.01, 2020, minima=True)
    assert joint.copula.extremal_coefficient() == pytest.approx(2**0.5)
    saved = json.loads(stored.read_text())
    for change, words in [
        ({"version": 3}, "upgrade"),
        ({"margins": [3]}, "damaged"),
        ({"copula": {}}, "damaged"),
    ]:
        (tmp_path / "joint.json").write_text(json.dumps(saved | change))
        with pytest.raises(evsim.InputError, match=words):
            evsim.load(tmp_path / "joint.json")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda j: j.probability({"aa": 1}), "Did you mean 'a'"),
        (lambda j: j.probability({"b": 6}), "b = 6 is outside .* to 5"),
        (lambda j: j.probability({"a": 12}, given={"b": 5}), "passing it is 0"),
        (lambda j: j.sample(3, given={"b": 7}), "passing it is 0"),
        (lambda j: j.probability({"a": 12}, given=["b"]), "has no level"),
        (lambda j: j.probability({"a": 12}, given="a"), "No level is left"),
        (lambda j: j.probability({"a": 12, "b": 1}, 3), "from 1 to 2"),
        (lambda j: j.probability({"a": np.nan}), "a = nan"),
        (lambda j: j.probability([12, 1]), "does not name"),
        (lambda j: Joint(j.copula, [GEV(0, 1, 0)]), "each of the copula's 3"),
        (lambda j: evsim.exceedance_probabilities(j.copula, [10, 100]), "2 periods for 3"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(evsim.InputError, match=words):
        call(Joint(COPULAS[0], MODELS))


PAIR = Joint(evsim.Logistic(0.6, 2), {"a": GEV(10, 2, 0.1), "b": GEV(0, 1, 0)})
LEVELS = levels_at([30, 15], PAIR.margins)


@pytest.mark.slow
def test_limits_carry_the_margins_too():
    rng, hits = np.random.default_rng(0), np.zeros(5)
    for _ in range(70):
        found = evsim.analyse(PAIR.sample(50, rng), levels=LEVELS, given="a", resamples=39, rng=rng)
        for k, each in enumerate(found.level_probabilities):
            truth = PAIR.probability(each.levels, each.at_least, each.given)
            hits[k] += each.probability.lower <= truth <= each.probability.upper
    assert is_covered(hits, 70)


def test_an_analysis_in_units():
    x = PAIR.sample(60, 1)
    settings = {"return_periods": [30], "resamples": 39, "rng": 0}
    plain, found = evsim.analyse(x, **settings), evsim.analyse(x, margins="gev", **settings)
    assert plain.joint is None and plain.pairs == found.pairs
    assert found.return_levels["a", 30] == GEV.fit(x.a).return_interval(30)
    assert isinstance(pickle.loads(pickle.dumps(found)).joint.copula, evsim.LogisticMixture)
    own = {name: found.return_levels[name, 30].estimate for name in x}
    both, by_ranks = (
        evsim.analyse(x, levels=own, **settings).level_probabilities[-1],
        plain.exceedances[0].all,
    )
    assert (
        both.probability.estimate
        == found.joint.probability(own)
        == pytest.approx(by_ranks.estimate, rel=0.1)
    )
    assert both.probability.lower < by_ranks.lower and by_ranks.upper < both.probability.upper
    low = evsim.analyse(-x, levels={k: -v for k, v in own.items()}, minima=True, **settings)
    assert (
        low.level_probabilities[-1].probability == both.probability
        and " < " in low.level_probabilities[0].event
    )


def test_a_common_shock_survives_the_smoothing():
    x = common_shock(12, 0.3).sample(150, rng=0, margins="gumbel")
    found = evsim.analyse(x, margins="separate", return_periods=[100], resamples=19, rng=0)
    levels = {name: gev.return_level(100) for name, gev in found.margins.items()}
    assert 1 / 1.5 < found.joint.probability(levels) / found.exceedances[0].all.estimate < 1.5
    assert not any("toward each other" in note for note in found.notes)


def test_a_level_just_beyond_the_fitted_end_keeps_its_upper_limit():
    x = pd.DataFrame({"a": GEV(0, 1, -0.5).sample(30, 0), "b": GEV(0, 1, 0).sample(30, 1)})
    end = GEV.fit(x.a).ppf(1)
    found = evsim.analyse(x, levels={"a": end + 0.01, "b": 1}, resamples=19, rng=0)
    assert (
        found.level_probabilities[-1].probability[:2]
        == (0, 0)
        < (0, found.level_probabilities[-1].probability.upper)
    )
    assert "beyond the end" in found.warnings[-1]
    with pytest.raises(evsim.InputError, match="Check its unit"):
        evsim.analyse(x, levels={"a": 100 * end}, resamples=19)
