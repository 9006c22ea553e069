"""Studies of anything: scenarios, methods and scores, against plain loops and closed forms."""

import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evsim
from tests.helpers import z_limit


def shifted(n, rng, spread=1.0):
    """Its truth differs in every replication."""
    centre = rng.uniform(-5, 5)
    return evsim.Draw(centre + spread * rng.standard_normal(n), centre)


def mean_interval(data):
    margin = stats.t.ppf(0.975, len(data) - 1) * data.std(ddof=1) / len(data) ** 0.5
    return evsim.Interval(data.mean(), data.mean() - margin, data.mean() + margin)


def first_values(data, k):
    return data[:k].mean()


def words(n, rng):
    chosen = set(rng.choice(list("abcdef"), 3, replace=False).tolist())
    return evsim.Draw({"letters": rng.choice(sorted(chosen), n).tolist()}, chosen)


def seen(data):
    found = set(data["letters"])
    data["letters"].clear()  # must not reach the next method
    return found


def seen_early(data, rng):
    return set(data["letters"][: rng.integers(1, 3)])


def missed(result, truth):
    truth -= result  # nor this the next score
    return len(truth)


def sizes(result, truth):
    return {"found": len(result), "all": result == truth}


SCENARIO = evsim.Scenario("shifted", shifted, sweep={"spread": [1, 2]})
FIRST = evsim.Method("first", first_values, sweep={"k": [2, 5]})
STUDY = evsim.Study(SCENARIO, [5, 12], methods=[mean_interval, FIRST], reps=130)


def value(results, **levels):
    rows = results.performance()
    (row,) = rows[(rows[list(levels)] == pd.Series(levels)).all(axis=1)].itertuples()
    return row


def test_measures_against_closed_forms():
    results = evsim.Study(shifted, 10, methods=[mean_interval, FIRST], reps=3000).run()
    columns = "cell model n seed method k quantity measure value se reps failed"
    assert list(results.performance()) == columns.split()
    width = 2 * stats.t.ppf(0.975, 9) * stats.chi.mean(9) / 3 / 10**0.5
    exact = {"mean": 0, "median": 0, "sd": (100 / 12 + 0.1) ** 0.5, "bias": 0, "rmse": 0.1**0.5}
    for measure, truth in (exact | {"coverage": 0.95, "width": width}).items():
        row = value(results, method="mean_interval", measure=measure)
        assert abs(row.value - truth) < z_limit(9) * row.se and row.quantity == "estimate"
    ratios = results.compare("first", "mean_interval")
    assert (abs(ratios.ratio - np.sqrt(10 / ratios.k)) < z_limit(9) * ratios.ratio_se).all()
    assert set(ratios.measure) == {"rmse"} and list(ratios.k) == [2, 5]


def test_scores_of_any_objects_against_the_replays(tmp_path):
    code = {"methods": [seen, seen_early], "scores": [missed, sizes]}
    results = evsim.Study(words, 4, reps=40, **code).run(tmp_path)
    replays = [evsim.replay(tmp_path, None, rep, models=[words], **code) for rep in range(40)]
    for name in ("seen", "seen_early"):
        found = [len(each.truth - each.results[name]) for each in replays]
        row = value(results, method=name, quantity="missed", measure="mean")
        assert (row.value, row.se) == pytest.approx((np.mean(found), stats.sem(found)))
        whole = value(results, method=name, quantity="all", measure="mean").value
        assert whole == np.mean(np.equal(found, 0))
    for each in replays:
        assert each.results["seen"] == set(each.data["letters"]) and not each.errors
        assert each.scores == each.stored_scores and len(each.scores) == 6
    assert set(results.performance().measure) == {"mean", "sd", "median"}


@pytest.mark.parametrize("estimand", [lambda model: model.alpha, "alpha", 0.5, {"estimate": 0.5}])
def test_a_model_is_its_own_truth(estimand, tmp_path):
    def alpha(data):
        return np.log2(evsim.estimate(data, "cfg").extremal_coefficient())

    study = evsim.Study(evsim.Logistic(0.5), 100, methods=[alpha], estimand=estimand, reps=20)
    results = study.run(tmp_path)
    assert not results.rows and "m" not in results.performance()
    bias, mean = (value(results, measure=name).value for name in ("bias", "mean"))
    assert bias == pytest.approx(mean - 0.5)
    assert not evsim.replay(tmp_path, None, 1, methods=[alpha], estimand=estimand).errors


def test_a_method_that_estimates_a_agrees_with_the_fast_path():
    rule = evsim.Integration().rule(2, 4)

    def by_hand(data):
        return evsim.estimate(data, "cfg")

    def ise(fit, model):
        return rule.integrate((fit.pickands(rule.points) - model.pickands(rule.points)) ** 2)

    study = evsim.Study(evsim.Logistic(0.5), 30, "cfg", 30, 4, methods=by_hand, scores=ise)
    rows = study.run().performance().pivot(index="measure", columns="method", values="value")
    np.testing.assert_allclose(rows.by_hand, rows.CFG)


@pytest.mark.slow
def test_the_bytes_are_the_same_however_it_is_run_and_grown(tmp_path):
    def files(study, name, **where):
        study.run(tmp_path / name, **where)
        return [(tmp_path / name / file).read_bytes() for file in ("performance.csv", "ratios.csv")]

    expected = files(STUDY, "fresh")
    replace(STUDY, reps=37, n=5, methods=[replace(FIRST, sweep={"k": [5]})]).run(tmp_path / "grown")
    assert files(STUDY, "grown", n_jobs=2) == expected
    assert files(STUDY, "threads", n_jobs=3, backend="threads") == expected
    assert files(replace(STUDY, methods=STUDY.methods[::-1]), "turned")[0] == expected[0]


def test_a_new_method_or_value_computes_only_that(tmp_path):
    log = tmp_path / "calls"

    def logged(data, tag):
        with open(log, "a") as file:
            file.write(tag)
        return data.mean()

    def run(**tags):
        log.write_text("")
        methods = [evsim.Method(name, logged, sweep={"tag": list(x)}) for name, x in tags.items()]
        evsim.Study(shifted, 5, methods=methods, reps=200).run(tmp_path)
        return [log.read_text().count(tag) >= 200 for tag in "abc"]

    assert run(one="a") == [True, False, False]
    assert run(one="ab") == [False, True, False]
    assert run(one="ab", two="c") == [False, False, True]


@pytest.mark.slow
def test_stages_apply_to_an_array_in_any_units(tmp_path):
    def wide(n, rng):
        return 100 + 10 * rng.standard_normal((n, 300))

    def told(data, cell):
        return {"rows": len(data), "n": cell.n, "size": cell["block_size"]}

    axes = {"memory": [0, 0.8], "censored": [0, 0.4], "missing": [0, 0.2], "block_size": [1, 4]}
    rows = evsim.Study(wide, 200, methods=told, reps=2, **axes).run(tmp_path).performance()

    def data(**levels):
        levels = dict.fromkeys(axes, 0) | {"block_size": 1} | levels
        cell = rows[(rows[list(levels)] == pd.Series(levels)).all(axis=1)].cell.iloc[0]
        return evsim.replay(tmp_path, cell, 1, models=[wide]).data

    x, gappy, remembered = data(), data(missing=0.2), data(memory=0.8)
    np.testing.assert_array_equal(data(block_size=4), x.reshape(50, 4, 300).max(axis=1))
    np.testing.assert_array_equal(data(censored=0.4), np.maximum(x, np.quantile(x, 0.4, axis=0)))
    assert stats.binomtest(int(np.isnan(gappy).sum()), x.size, 0.2).pvalue > 1e-4
    assert np.corrcoef(remembered[1:].ravel(), remembered[:-1].ravel())[0, 1] > 0.5
    assert (remembered <= x.max(axis=0)).all() and (remembered >= x.min(axis=0)).all()
    means = rows.query("measure == 'mean' and block_size == 4").groupby("quantity").value.mean()
    assert dict(means) == {"rows": 50, "n": 200, "size": 4}


def test_a_model_beyond_the_limit_of_projections():
    study = evsim.Study(evsim.Logistic(0.5, 150), 5, methods=np.mean, reps=50, estimand=0.5)
    row = value(study.run(), measure="bias")
    assert abs(row.value) < z_limit(1) * row.se


def test_k_is_a_power_of_n():
    def given(data, k):
        return k

    def from_cell(data, cell):
        return cell.k

    rules = {
        "n^0.8": [16, 251],
        "2*n^0.5": [11, 63],
        "n ^ (1/3)": [3, 10],
        "0.1*n": [3, 100],
        7: [7, 7],
    }
    study = evsim.Study(shifted, [32, 1000], methods=[given, from_cell], k=list(rules), reps=2)
    rows = study.run().performance().query("measure == 'mean'")
    assert (rows.value == rows.k).all() and len(rows) == 20
    for rule, expected in rules.items():
        chosen = rows.k_rule.fillna("7") == str(rule).replace(" ", "")
        assert sorted(set(rows.k[chosen])) == sorted(set(expected))
    tail = evsim.Study(evsim.Logistic(0.5), [50, 100], "tail", 5, k="n^0.5").run().summary()
    fixed = evsim.Study(evsim.Logistic(0.5), 100, "tail", 5, k=10).run().summary()
    assert list(tail.k) == [7, 10] and tail.mise[1] == fixed.mise[0]


def test_only_pairs_n_with_k():
    only = [{"n": 5, "k": 2}, {"n": 12, "k": 5}]
    rows = replace(STUDY, reps=2, only=only).run().performance()
    assert set(zip(rows.n, rows.k.fillna(0), strict=True)) == {(5, 0), (5, 2), (12, 0), (12, 5)}


def test_failures_are_each_methods_own_and_the_comparison_says_so(caplog):
    def fragile(data):
        if data[0] > 3:
            raise ValueError("too large")
        return {"low": data.mean() if data[0] < 0 else np.nan, "estimate": data.mean()}

    results = evsim.Study(shifted, 5, methods=[mean_interval, fragile], reps=200).run()
    failed = results.performance().groupby(["method", "quantity"]).failed.max()
    assert failed["mean_interval", "estimate"] == 0 < failed["fragile", "estimate"] < failed.max()
    (row,) = results.compare("fragile", "mean_interval").itertuples()
    assert (row.ratio, row.left_out) == (1, failed["fragile", "estimate"])
    assert "compared on different replications" in caplog.text
    assert {row["error"] for row in results.failures()} == {
        "ValueError: too large",
        "fragile returned nan as low.",
    }


@pytest.mark.slow
def test_target_se_and_timeout():
    rows = evsim.Study(shifted, 5, methods=mean_interval, reps=10, target_se=0.04).run()
    row = value(rows, measure="rmse")
    assert row.se <= 0.04 * row.value and 100 < row.reps < 50_000

    def slow(data):
        time.sleep(1000 * (data[0] > 4))
        return data.mean()

    results = evsim.Study(shifted, 5, methods=[slow, np.max], reps=20, timeout=0.2).run()
    each = results.replications().query("method == 'slow'")
    assert each.error.dropna().str.startswith("Timed out").all() and each.error.notna().any()
    assert value(results, method="max", measure="mean").failed == 0


def test_each_method_is_timed():
    def sleepy(data):
        time.sleep(0.005)
        return data[0]

    timing = evsim.Study(shifted, 5, methods=[sleepy], reps=5).run().timing()
    assert timing.seconds[0] >= 0.005 and timing.reps[0] == 5


def test_a_method_that_cannot_repeat_itself_is_declared():
    def clock(data):
        return time.perf_counter()

    with pytest.raises(evsim.InputError, match="clock with the scenario shifted gave two"):
        evsim.Study(shifted, 5, methods=clock, reps=5).run()
    methods = [evsim.Method("timed", clock, repeatable=False), np.mean]
    rows = evsim.Study(shifted, 5, methods=methods, reps=5).run().performance()
    assert dict(rows.groupby("method").repeatable.all()) == {"mean": True, "timed": False}


def test_a_scenario_with_a_seed_of_its_own_is_flagged(caplog):
    def fixed(n, rng):
        return np.random.default_rng(0).random(n)

    evsim.Study(fixed, 5, methods=lambda data, rng: rng.choice(data), reps=5).run()
    assert "fixed gave the same data" in caplog.text


def test_a_changed_file_behind_a_scenario_is_noticed(tmp_path):
    def from_file(n, rng):
        return shifted(n, rng, float(Path(tmp_path, "spread").read_text()))

    study = evsim.Study(from_file, 5, methods=np.mean, reps=50)
    for spread in "12":
        Path(tmp_path, "spread").write_text(spread)
        assert study.run(tmp_path).performance().equals(study.run().performance())


def test_one_replication_is_in_memory_at_a_time():
    def large(n, rng):
        return np.full(500_000, rng.random())

    study = evsim.Study(large, 5, methods=lambda data: data[0], reps=200)
    replace(study, reps=2).run()
    tracemalloc.start()
    study.run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * 4_000_000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": [sorted]}, "method sorted returned a list. Without scores"),
        ({"methods": [lambda data: None]}, "<lambda> returned None"),
        ({"methods": [lambda data: (1, 0, 2)]}, r"a tuple.*evsim.Interval"),
        ({"methods": [lambda data: {"a": "x"}]}, "the text 'x' as a"),
        ({"scores": [lambda result, truth: [1]]}, "score <lambda> returned a list for mean"),
        ({"scores": [lambda result: 1]}, r"\(result, truth\)"),
        ({"scores": [{"function": missed, "best": "low"}]}, "Did you mean 'lowest'"),
        ({"methods": [first_values]}, "method 'first_values' cannot be called.*'k'"),
        ({"methods": ["cfg"]}, "belongs in estimators"),
        ({"methods": [lambda data: 1, lambda data: 2]}, "Two different methods"),
        ({"methods": [evsim.Method("m", np.mean, sweep={"out": [1]})], "k": 3}, "has neither"),
        ({"methods": [first_values], "k": "__import__('os')"}, "nor a power of n"),
        ({"methods": [first_values], "k": "n^2"}, "faster than n"),
        ({"methods": [first_values], "k": "0.01*n"}, "less than 1 at n = 5"),
        ({"methods": []}, "Give an estimator of A, a method"),
        ({"estimators": "cfg"}, "shifted is a scenario"),
        ({"losses": "iae"}, "Give a method's as scores"),
        ({"estimand": "alpha"}, "estimand alpha failed"),
        ({"estimand": lambda truth: [truth]}, "has no number for mean"),
        ({"models": words, "block_size": 2}, "block_size applies to an array"),
        ({"models": lambda n, rng: 1 / 0}, "scenario <lambda> raised ZeroDivisionError"),
        ({"models": lambda n, rng: None}, "returned no data"),
        ({"models": lambda n: n}, r"cannot be called with \(n, rng\)"),
        ({"only": {"method": "median"}}, "No cell matches"),
    ],
)
def test_a_mistake_gets_a_message_that_names_it(settings, message):
    with pytest.raises(evsim.InputError, match=message):
        evsim.Study(**{"models": shifted, "n": 5, "methods": [np.mean], "reps": 3} | settings).run()


def test_a_method_that_always_fails_keeps_its_rows():
    def broken(data):
        raise ValueError("no")

    rows = evsim.Study(shifted, 5, methods=[mean_interval, broken], reps=5).run().performance()
    failed, others = (rows[rows.method == name] for name in ("broken", "mean_interval"))
    assert list(failed.measure) == list(others.measure) and (failed.failed == 5).all()


def test_ratios_name_the_baselines_cell_only_on_request():
    def normal(n, rng):
        return evsim.Draw(rng.normal(size=n), 0.0)

    methods = [evsim.Method(name, lambda data, k: data[:k].mean()) for name in "ab"]
    only = [{"n": 5, "k": 2}, {"n": 9, "k": 4}]
    results = evsim.Study(normal, [5, 9], methods=methods, k=[2, 4], only=only, reps=5).run()
    rows = results.compare("b", "a")
    assert list(rows.k) == [2, 4] and "baseline_cell" not in rows
