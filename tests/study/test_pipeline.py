"""Draw, observe, estimate, score: each stage against a plain loop or a closed form."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evsim
from evsim.study.design.cell import digest
from evsim.study.design.layout import Layout
from tests.helpers import is_covered, z_limit

PROCESS = evsim.OuterPowerClayton(theta=1, beta=2)
RULE = evsim.Integration().rule(2, 6)


def samples(folder, reps=1, **where):
    rows = evsim.load_results(folder).summary()
    (cell,) = rows[(rows[list(where)] == pd.Series(where)).all(axis=1)].cell.unique()
    return [evsim.replay(folder, cell, rep).sample for rep in range(reps)]


def ise(function):
    return RULE.integrate((function.pickands(RULE.points) - PROCESS.pickands(RULE.points)) ** 2)


def bent(data, w, h=1, shape=(1,)):
    return w.max(axis=1) ** (1 / h) * len(shape) * (1 + data[0, 0] / 10)


def worst(estimate, truth, w):
    assert estimate.pickands(w[:3]) == pytest.approx(estimate[:3])
    return np.abs(estimate - truth).max()


def moments(data, model, rng):
    return {"mean": data.mean(), "noise": rng.random(), "low": data[0, 0] < 0.5}


def test_the_stages_apply_in_order_to_shared_draws(tmp_path):
    axes = {"memory": [0, 0.6], "missing": [0, 0.2], "censored": [0, 0.3], "block_size": [1, 4]}
    evsim.Study(PROCESS, 402, "hybrid", reps=2, m=6, sliding=[False, True], **axes).run(tmp_path)
    plain = dict.fromkeys(axes, 0) | {"block_size": 1, "sliding": False}
    (drawn,), (gappy,) = samples(tmp_path, **plain), samples(tmp_path, **plain | {"missing": 0.2})
    assert stats.binomtest(int(np.isnan(gappy).sum()), gappy.size, 0.2).pvalue > 1e-4
    x = -1 / np.log(drawn)
    for t in range(1, len(x)):
        x[t] = np.maximum(0.6 * x[t - 1], 0.4 * x[t])
    series = pd.DataFrame(np.maximum(np.where(np.isnan(gappy), np.nan, np.exp(-1 / x)), 0.3))
    windows, every = series.rolling(4, min_periods=1).max()[3:], {k: v[1] for k, v in axes.items()}
    np.testing.assert_allclose(samples(tmp_path, **every, sliding=True)[0], windows)
    np.testing.assert_allclose(samples(tmp_path, **every, sliding=False)[0], windows[::4])


def test_block_maxima_and_tail_against_a_plain_loop(tmp_path):
    names = ["cfg", "cfg-pr", "tail", "tail-pr"]
    study = evsim.Study(PROCESS, 200, names, 5, 6, block_size=5, sliding=[False, True], k=[20, 50])
    results = study.run(tmp_path)
    series = samples(tmp_path, 5, block_size=1)
    assert len(results.rows) == 8
    for row in results.rows:
        step = 1 if row["sliding"] else 5
        maxima = [[x[t : t + 5].max(axis=0) for t in range(0, 196, step)] for x in series]
        fits = (
            evsim.estimate(x, row["estimator"], m=6, k=row["k"])
            for x in (series if row["k"] else maxima)
        )
        assert row["mise"] == pytest.approx(np.mean(list(map(ise, fits))))
    each = results.replications().query("estimator == 'CFG'").groupby("sliding").ise.mean()
    compared = results.compare("cfg", "cfg", against={"sliding": False})
    assert list(compared.ratio) == pytest.approx([1, each[True] / each[False]])
    assert len(results.compare("tail", "cfg")) == 4 and len(results.compare("tail-pr", "tail")) == 2


def test_maxima_have_the_closed_form_copula():
    size, u = 8, np.array([[0.3, 0.6], [0.8, 0.8], [0.5, 0.2]])

    def below(data, model, rng):
        return {str(i): (data**size <= point).all(axis=1).mean() for i, point in enumerate(u)}

    study = evsim.Study(
        PROCESS, 800, [], 300, block_size=size, sliding=[False, True], outcomes=below
    )
    rows = study.run().outcomes()
    exact = np.tile(PROCESS.cdf(u ** (1 / size)) ** size, 2)
    assert (np.abs(rows["mean"] - exact) < z_limit(6) * rows.se).all()
    assert (rows.se[3:].to_numpy() < rows.se[:3].to_numpy()).all()


@pytest.mark.parametrize("ties", ["average", "max"])
@pytest.mark.parametrize("incomplete", ["drop", "use"])
def test_gaps_and_ties_are_treated_as_in_a_single_fit(tmp_path, ties, incomplete):
    treatment = {"ties": ties, "incomplete": incomplete}
    names = ["pd", "power", "hybrid"] + ["cfg-pr"] * (incomplete == "drop")
    study = evsim.Study(PROCESS, 40, names, 4, 6, missing=0.2, censored=0.4, **treatment)
    for row in study.run(tmp_path).rows:
        fits = (
            evsim.estimate(x, row["estimator"], m=6, **treatment)
            for x in samples(tmp_path, 4, n=40)
        )
        assert row["mise"] == pytest.approx(np.mean(list(map(ise, fits))))


def test_too_few_complete_rows_are_counted():
    results = evsim.Study(
        PROCESS, 6, ["cfg-pr", "hybrid"], 50, missing=0.45, incomplete="drop"
    ).run()
    assert results.summary().failed.between(5, 45).all() and results.summary().mise.notna().all()
    assert any("Too few rows" in row["error"] for row in results.failures())


def test_an_option_as_an_axis():
    swept = evsim.Estimator("mine", bent, {"shape": [1]}, sweep={"h": [2, 1]})
    rows = evsim.Study(PROCESS, 10, ["pd", swept, "mine-pr"], 5, 6).run().summary()
    assert list(rows.h.fillna(0)) == [0, 1, 2, 1, 2] and "shape" not in rows
    alone = evsim.Study(PROCESS, 10, evsim.Estimator("mine", bent, {"h": 2}), 5, 6).run().summary()
    assert alone.mise[0] == rows.mise[2] and "h" not in alone


def test_losses_against_single_fits(tmp_path):
    model, names = evsim.Logistic(0.6, 3), ["pairs", "mse", "coefficient_mse", "coefficient_bias"]
    results = evsim.Study(model, 20, ["cfg", "cfg-pr"], 6, 6, losses=[*names, worst]).run(tmp_path)
    w = evsim.Integration().rule(3, 6).points
    for row in results.rows:
        fits = [evsim.estimate(x, row["estimator"], m=6) for x in samples(tmp_path, 6, n=20)]
        errors = np.array([fit.pickands(w) - model.pickands(w) for fit in fits])
        theta = np.array([fit.extremal_coefficient() - 3**0.6 for fit in fits])
        pairs = [
            fit.pairwise_extremal_coefficients()[np.triu_indices(3, 1)] - 2**0.6 for fit in fits
        ]
        each = [np.mean(np.square(pairs), axis=1), np.mean(errors**2, axis=1), theta**2, theta]
        for name, values in zip(
            [*names, "worst"], [*each, np.abs(errors).max(axis=1)], strict=True
        ):
            assert (row[name], row[f"{name}_se"]) == pytest.approx(
                (values.mean(), stats.sem(values))
            )
    again = evsim.replay(tmp_path, None, 4, losses=[worst])
    assert again.scores == again.stored_scores and len(again.scores) == 6


@pytest.mark.slow
def test_everything_grows_replays_and_is_the_same_on_any_workers(tmp_path):
    swept = evsim.Estimator("mine", bent, sweep={"h": [1, 2]})
    observed = {"memory": 0.3, "censored": 0.2, "block_size": [2, 3], "ties": "random", "k": 10}
    scores = {"losses": ["pairs", worst], "outcomes": [moments]}
    study = evsim.Study(PROCESS, 60, ["cfg-pr", "tail", swept], 115, 6, **observed, **scores)
    replace(study, reps=37, losses=["ise"], outcomes=[]).run(tmp_path / "grown")
    replace(study, reps=54, block_size=2, losses=[worst]).run(tmp_path / "grown")
    study.run(tmp_path / "grown", n_jobs=2)
    results = study.run(tmp_path / "fresh")
    for name in ("summary.csv", "outcomes.csv"):
        assert (tmp_path / "grown" / name).read_bytes() == (tmp_path / "fresh" / name).read_bytes()
    assert list(results.outcomes().outcome) == ["mean", "noise", "low"] * 2
    own = {"estimators": [bent], "losses": [worst], "outcomes": [moments]}
    again = evsim.replay(tmp_path / "fresh", results.rows[-1]["cell"], 103, **own)
    assert (again.scores, again.ise, again.errors) == (again.stored_scores, again.stored_ise, {})


def test_outcomes_obey_target_se_and_count_their_failures():
    def fragile(data, model, rng):
        return np.nan if data[0, 0] < 0.2 else data[0, 0]

    results = evsim.Study(PROCESS, 5, [], 20, outcomes=[fragile], target_se=0.02).run()
    (row,) = results.outcome_rows
    assert row["se"] <= 0.02 * row["mean"] and abs(row["mean"] - 0.6) < z_limit(1) * row["se"]
    assert stats.binomtest(row["failed"], row["reps"], 0.2).pvalue > 1e-4
    assert "Return a finite number" in results.failures()[0]["error"]


@pytest.mark.slow
def test_coverage_and_rejection_are_near_their_levels():
    outcomes = [{"name": name, "options": {"resamples": 39}} for name in ("coverage", "rejection")]
    results = evsim.Study(evsim.Logistic(0.5), 60, [], 100, outcomes=outcomes).run()
    means = results.outcomes().set_index("outcome")["mean"]
    assert results.nominal_levels["coverage"] == 0.95
    assert results.nominal_levels["rejection"] == pytest.approx(0.05)
    assert is_covered([100 * means["coverage"], 100 * (1 - means["rejection"])], 100)
    assert means["rejection"] > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"block_size": 51}, "longer than the series"),
        ({"block_size": 30}, "one maximum"),
        ({"sliding": True}, "Give a block_size"),
        ({"sliding": "yes", "block_size": 2}, "true or false"),
        ({"estimators": "tail", "k": [10, 50]}, "k = 50 is not less than n = 50"),
        ({"estimators": "tail"}, "needs k"),
        ({"memory": 1}, "memory = 1 is out of range"),
        ({"missing": 0.1}, "Set incomplete"),
        ({"estimators": "pd-known", "censored": 0.5}, "uniform margins"),
        ({"only": {"n": 51}}, "No cell matches"),
        ({"outcomes": [lambda data: 1]}, r"\(data, model, rng\)"),
        ({"outcomes": {"name": "coverage", "options": {"resamples": 5}}}, "resamples = 5"),
    ],
)
def test_a_bad_setting_is_refused_before_any_work(settings, message):
    with pytest.raises(evsim.InputError, match=message):
        evsim.Study(PROCESS, 50, **settings)


def test_streams_are_those_of_the_releases():
    (cell,) = Layout(evsim.Study(PROCESS, 10, seed=3)).plan().cells
    entropy = digest(3, cell.mechanism.identity, 10, ["outcome", 17])
    ours, released = cell.stream("outcome", 17), np.random.default_rng(int(entropy, 16))
    assert ours.random() == released.random()
    assert ours.spawn(1)[0].random() == released.spawn(1)[0].random()


def test_target_se_goes_on_past_zeros_and_bounds_a_constant(caplog):
    def rare(data, model, rng):
        return rng.random() < 0.005

    def constants(data, model, rng):
        return {"one": 1, "zero": 0}

    rows = evsim.Study(PROCESS, 5, [], 20, seed=range(4), outcomes=rare, target_se=0.2).run()
    rows = rows.outcomes()
    assert (rows.se <= 0.2 * rows["mean"]).all() and not caplog.text
    assert (np.abs(rows["mean"] - 0.005) < z_limit(4) * np.sqrt(0.005 / rows.reps)).all()
    study = evsim.Study(PROCESS, 5, [], 20, outcomes=constants, target_se=0.2, max_reps=3000)
    assert list(study.run().outcomes().reps) == [3000, 3000]
    assert "one is the same in every replication (1)" in caplog.text and "fixed seed" in caplog.text
    assert "up to 0.001 " in caplog.text and "reached max_reps" in caplog.text


def test_each_key_of_an_outcome_fails_alone(caplog):
    def fit(data, model, rng):
        first = data[0, 0]
        found = {"converged": first < 0.7, "estimate": first if first < 0.7 else np.nan}
        return found | ({"low": first} if first < 0.3 else {})

    results = evsim.Study(PROCESS, 5, [], 200, outcomes=fit).run()
    rows, each = results.outcomes().set_index("outcome"), results.replications()
    assert rows.failed["converged"] == 0
    assert rows.failed["estimate"] == round(200 * (1 - rows["mean"]["converged"])) > 0
    assert (each.value.isna() == each.error.notna()).all()
    assert "Some replications return no fit: low. " in caplog.text


def test_only_drops_no_estimator_silently(caplog):
    study = evsim.Study(PROCESS, [60, 100], ["cfg", "tail"], 3, block_size=[5, 10], k=10)
    rows = replace(study, only={"block_size": 5, "n": 60}).run().summary()
    assert rows[["estimator", "n", "block_size"]].values.tolist() == [
        ["Tail", 60, 1],
        ["CFG", 60, 5],
    ]
    assert not caplog.text
    replace(study, only={"block_size": 1})
    assert "keeps no cell of CFG" in caplog.text


@pytest.mark.parametrize(("options", "mean"), [(None, 0), ([], 0), ([("value", 1)], 1)])
def test_an_entrys_options_are_whatever_dict_takes(options, mean):
    def constant(data, model, rng, value=0):
        return value

    study = evsim.Study(PROCESS, 5, [], 3, outcomes={"function": constant, "options": options})
    assert study.run().outcomes()["mean"][0] == mean
