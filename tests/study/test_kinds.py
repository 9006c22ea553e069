"""What a method may return: curves, estimates with standard errors, and p-values."""

import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evsim
from tests.helpers import z_limit

K = pd.Index([1, 2, 5, 10], name="k")


def pareto(n, rng):
    return evsim.Draw(rng.random(n) ** -0.5, 0.5)


def hill(data):
    logs = np.log(np.sort(data)[::-1])
    return pd.Series([logs[:k].mean() - logs[k] for k in K], K)


def normal(n, rng, mean=3.0):
    return evsim.Draw(rng.normal(mean, size=n), mean)


def mean(data):
    return data.mean()


def wald(data):
    return evsim.Estimate(data.mean(), data.std(ddof=1) / len(data) ** 0.5)


def student(data, level=0.95):
    return wald(data)._replace(df=len(data) - 1)


def t_test(data):
    return evsim.PValue(2 * stats.t.sf(abs(data.mean() / wald(data).se), len(data) - 1))


def of(rows, measure, **levels):
    chosen = rows[rows.measure == measure]
    for key, level in levels.items():
        chosen = chosen[chosen[key] == level]
    return chosen


def assert_near(rows, expected):
    assert len(rows) and (abs(rows.value - expected) < z_limit(40) * rows.se).all()


def test_hills_curve_has_its_exact_bias_and_error():
    rows = evsim.Study(pareto, 20, methods=hill, reps=3000).run().performance()
    assert of(rows, "bias").k.tolist() == K.tolist()
    assert_near(of(rows, "bias"), 0)
    assert_near(of(rows, "rmse"), 0.5 / np.sqrt(K.to_numpy()))


def test_a_curve_equals_a_sweep_and_is_paired_with_one():
    def at_k(data, k):
        return hill(data)[k]

    methods = [hill, evsim.Method("swept", at_k, sweep={"k": [5, 2]}), mean]
    results = evsim.Study(pareto, 20, methods=methods, reps=30).run()
    rows = results.performance().query("k in [2, 5]")
    curve, swept = (rows[rows.method == name].iloc[:, -7:] for name in ("hill", "swept"))
    assert curve.values.tolist() == swept.values.tolist()
    for pair in [("swept", "hill"), ("hill", "swept")]:
        assert sorted(results.compare(*pair)[["k", "ratio"]].values.tolist()) == [[2, 1], [5, 1]]
    assert results.compare("mean", "hill").k.tolist() == K.tolist()


@pytest.mark.parametrize(
    "truth",
    [
        lambda k: 1 / k,
        lambda k: 1 / int(k),
        pd.Series([0, 0.1, 0.2, 0.5, 1], [3, 10, 5, 2, 1]),
        np.array([1, 0.5, 0.2, 0.1]),
        {1: 1, 2: 0.5, 5: 0.2, 10: 0.1},
    ],
    ids=["function", "function of one point", "series", "array", "dictionary"],
)
def test_the_truth_of_a_curve(truth):
    def scenario(n, rng):
        return evsim.Draw(pareto(n, rng).data, truth)

    rows = evsim.Study(scenario, 20, methods=hill, reps=5).run().performance()
    truths = of(rows, "mean").value.to_numpy() - of(rows, "bias").value.to_numpy()
    assert truths == pytest.approx(1 / K.to_numpy())


def test_curves_of_every_kind_beside_a_number(tmp_path):
    def everything(data):
        curve = hill(data)
        se = curve / np.sqrt(K)
        return {
            "bare": curve.to_numpy(),
            "wald": evsim.Estimate(curve, se[::-1]),
            "limits": evsim.Interval(
                curve, curve - 1.959963984540054 * se, curve + 1.959963984540054 * se
            ),
            "tests": evsim.PValue(curve / (1 + curve)),
            "one": curve[10],
        }

    results = evsim.Study(pareto, 20, methods=everything, reps=40).run(tmp_path)
    rows = results.performance()
    assert of(rows, "bias", quantity="bare")["index"].tolist() == [0, 1, 2, 3]
    for measure in ("coverage", "width"):
        wald, limits = (of(rows, measure, quantity=x).value.tolist() for x in ("wald", "limits"))
        assert wald == pytest.approx(limits) and len(wald) == 4
    assert of(rows, "rejection_rate", quantity="tests").k.tolist() == K.tolist()
    assert pd.read_csv(tmp_path / "performance.csv").value.tolist() == pytest.approx(
        list(rows.value)
    )
    assert len(results.replications()) == 40 * 17
    again = evsim.replay(tmp_path, None, 7, models=[pareto], methods=[everything])
    assert again.scores == again.stored_scores and "everything.wald.k=5.se" in again.scores


def test_a_point_without_a_value_costs_only_that_point(caplog):
    def holed(data):
        return hill(data).where(K != 1).where((K != 2) | (data[0] < 2))

    rows = evsim.Study(pareto, 20, methods=[hill, holed], reps=60).run().performance()
    failed = of(rows, "bias", method="holed").failed.tolist()
    assert failed[0] == 60 > failed[1] > 0 and failed[2:] == [0, 0]
    assert of(rows, "bias", k=5).value.nunique() == 1
    assert "Every replication of holed: estimate failed at k = 1" in caplog.text


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (lambda x: np.outer(x, x), r"an array of shape \(20, 20\)"),
        (lambda x: pd.Series(x, x), "other points in each replication"),
        (lambda x: pd.Series(x[:2], [1, 1]), "Give each point once"),
        (lambda x: np.resize(x, 20_000), "at most 10,000"),
        (lambda x: evsim.Estimate(x, x[:3]), r"shape \(3,\) as the se"),
        (lambda x: evsim.Estimate(x[0], "small"), "'small' as the se"),
        (lambda x: pd.Series(x.astype(str)), "returned a Series"),
    ],
)
def test_what_is_no_curve_is_refused(returned, message):
    with pytest.raises(evsim.InputError, match=message):
        evsim.Study(pareto, 20, methods=returned, reps=5).run()


def test_a_truth_on_other_points_is_refused():
    with pytest.raises(evsim.InputError, match="The truth has 2 points"):
        evsim.Study(pareto, 20, methods=hill, estimand=np.ones(2), reps=5).run()


def test_an_index_gives_way_to_a_column_of_its_name():
    def running(data):
        return pd.Series(data[:2], pd.Index([1, 2], name="n"))

    rows = of(evsim.Study(normal, 9, methods=running, reps=5).run().performance(), "bias")
    assert rows[["n", "index.n"]].values.tolist() == [[9, 1], [9, 2]]


def test_estimates_and_scores_side_by_side():
    def squared(result, truth):
        return (result - truth) ** 2

    study = evsim.Study(pareto, 20, methods=hill, scores=["estimate", squared], reps=30)
    rows = study.run().performance()
    assert of(rows, "mean", quantity="squared").value.tolist() == pytest.approx(
        of(rows, "mse", quantity="estimate").value.tolist()
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_an_estimator_of_a_pointwise(tmp_path, dim):
    t, model = pd.Index(np.arange(1, 20) / 20, name="t"), evsim.Logistic(0.5, dim)
    w = np.column_stack([1 - t, *[t / (dim - 1)] * (dim - 1)])

    def by_hand(data):
        return pd.Series(evsim.estimate(data, "cfg").pickands(w), t)

    study = evsim.Study(model, 30, "cfg", reps=20)
    plain, results = study.run(tmp_path).summary(), replace(study, losses="pointwise").run(tmp_path)
    assert results.summary().equals(plain)
    rows = pd.read_csv(tmp_path / "performance.csv").query("quantity == 'A'")
    hand = evsim.Study(model, 30, methods=by_hand, estimand=model.pickands(w), reps=20).run()
    for measure, power in [("bias", 1), ("sd", 2)]:
        ours = of(rows, "bias" if power == 1 else "variance").value.tolist()
        assert ours == pytest.approx((of(hand.performance(), measure).value ** power).tolist())
    assert len(results.replications()) == 20 * 20
    assert not evsim.replay(tmp_path, None, 3).errors


def test_students_interval_is_exact_and_walds_is_short():
    methods = [wald, evsim.Method("student", student, sweep={"level": [0.8, 0.95]})]
    rows = evsim.Study(normal, 5, methods=methods, reps=4000).run().performance()
    assert_near(of(rows, "coverage", method="student"), np.array([0.8, 0.95]))
    assert_near(of(rows, "coverage", method="wald"), 1 - 2 * stats.t.sf(1.96, 4))
    assert_near(of(rows, "model_se"), 5**-0.5)
    assert_near(of(rows, "model_se_error"), 0)


def test_size_and_power_against_the_noncentral_t():
    scenario = evsim.Scenario("normal", normal, sweep={"mean": [0, 0.8]})
    study = evsim.Study(scenario, 8, methods=[t_test, student], significance=[0.01, 0.1], reps=1500)
    rows = of(study.run().performance(), "rejection_rate")
    critical = stats.t.isf(rows.significance / 2, 7)
    exact = stats.nct.sf(critical, 7, rows["mean"] * 8**0.5)
    assert_near(rows, np.where(rows["mean"], exact, rows.significance))
    assert rows.groupby(["mean", "significance"]).value.nunique().eq(1).all()


@pytest.mark.parametrize(
    "spoilt",
    [
        lambda x: evsim.Interval(x, np.nan, x),
        lambda x: evsim.Interval(x, x + 1, x - 1),
        lambda x: evsim.Interval(x, None, None),
        lambda x: evsim.Estimate(x, np.nan),
        lambda x: evsim.Estimate(x, -1),
        lambda x: evsim.Estimate(x, np.inf),
    ],
)
def test_a_missing_limit_costs_only_the_measures_that_need_it(spoilt, caplog):
    def partly(data):
        x = data.mean()
        if x > 3.1:
            return spoilt(x)
        return wald(data) if isinstance(spoilt(x), evsim.Estimate) else evsim.Interval(x, 0, 9)

    results = evsim.Study(normal, 20, methods=[mean, partly], reps=50).run()
    rows, count = results.performance(), (results.replications().value > 3.1).sum() // 2
    assert of(rows, "bias").value.nunique() == 1 and not of(rows, "rmse").failed.any()
    assert of(rows, "coverage").failed.item() == of(rows, "width").failed.item() == count > 0
    assert f"without a usable interval or standard error in {count} replications" in caplog.text


def test_a_p_value_outside_the_unit_interval_fails():
    study = evsim.Study(normal, 3, methods=lambda x: evsim.PValue(x[0] / 3), reps=40)
    results = study.run()
    assert 0 < results.performance().failed.item() < 40
    assert "returned a p-value of 1." in results.failures()[0]["error"]


def test_one_truth_for_several_keys_is_said(caplog):
    def fit(data):
        return {"estimate": data.mean(), "se": data.std()}

    evsim.Study(normal, 9, methods=fit, estimand={"estimate": 3}, reps=5).run()
    evsim.Study(normal, 9, methods=lambda x: {"a": wald(x), "p": t_test(x)}, reps=5).run()
    assert not caplog.text
    evsim.Study(normal, 9, methods=fit, reps=5).run()
    assert "One truth is held against each of estimate, se of fit" in caplog.text
    assert "evsim.Estimate" in caplog.text


def test_an_estimand_follows_a_swept_option():
    def level(data, period):
        return data.mean() + stats.norm.isf(1 / period)

    def true_level(truth, cell):
        return truth + stats.norm.isf(1 / cell.period)

    methods = evsim.Method("level", level, sweep={"period": [10, 100]})
    results = evsim.Study(normal, 9, methods=methods, estimand=true_level, reps=5).run()
    truths = results.replications().groupby("period").truth.first()
    assert truths.tolist() == pytest.approx([4.281552, 5.326348])
    by_cell = evsim.Study(normal, [4, 9], methods=mean, estimand=lambda cell: cell.n, reps=2).run()
    assert by_cell.replications().truth.tolist() == [4, 4, 9, 9]


def iqr(estimates, truth):
    return np.subtract(*np.quantile(estimates - truth, [0.75, 0.25]))


@pytest.mark.parametrize("reps", [500, 20_000])
def test_a_measure_of_ones_own_has_the_error_of_theory(reps):
    def median_bias(estimates, truth):
        return np.median(estimates) - truth

    study = evsim.Study(normal, 4, methods=mean, measures=[iqr, median_bias], reps=reps)
    rows = study.run().performance()
    assert_near(of(rows, "iqr"), stats.norm.ppf(0.75))
    assert of(rows, "median_bias").value.item() == pytest.approx(
        of(rows, "median").value.item() - 3
    )
    # The bootstrap's error of a quantile is itself uncertain, by about reps^(-1/4).
    exact = 0.5 * 0.5 / stats.norm.pdf(stats.norm.ppf(0.75)) / reps**0.5
    assert abs(np.log(of(rows, "iqr").se.item() / exact)) < 2 * min(reps, 2000) ** -0.25


def test_another_measure_or_level_calls_no_method(tmp_path):
    def counted(data, log=str(tmp_path / "calls")):
        with open(log, "a") as file:
            file.write(".")
        return student(data)

    study = evsim.Study(normal, 4, methods=counted, reps=30)
    study.run(tmp_path)
    calls = (tmp_path / "calls").read_text()
    replace(study, measures=["bias", iqr]).run(tmp_path)
    asked = replace(study, measures=["bias", iqr], significance=[0.01, 0.05])
    asked.run(tmp_path)
    with pytest.raises(evsim.InputError, match="The measure <lambda> failed.*ZeroDivision"):
        replace(study, measures=lambda estimates, truth: 1 / 0).run(tmp_path)
    asked.run(tmp_path)
    assert (tmp_path / "calls").read_text() == calls
    assert evsim.load_results(tmp_path).performance().equals(asked.run().performance())


def noisy(data):
    if data[0] > 3:
        warnings.warn("did not converge", stacklevel=1)
        warnings.warn("did not converge", stacklevel=1)
    warnings.warn("hushed", FutureWarning, stacklevel=1)
    return data[0]


@pytest.mark.parametrize("where", [{}, {"backend": "threads", "n_jobs": 2}])
def test_warnings_are_counted_and_stored(tmp_path, caplog, recwarn, where):
    warnings.resetwarnings()
    warnings.filterwarnings("ignore", category=FutureWarning)
    study = evsim.Study(normal, 4, methods=[mean, noisy], reps=300)
    count = (study.run(tmp_path, **where).replications().query("method == 'noisy'").value > 3).sum()
    (row,) = evsim.load_results(tmp_path).warnings()
    assert (row["method"], row["warning"]) == ("noisy", "UserWarning: did not converge")
    assert row["warned"] == count == pd.read_csv(tmp_path / "warnings.csv").warned.item()
    assert f"noisy warned in {count} replications" in caplog.text and not recwarn.list


@pytest.mark.slow
def test_warnings_of_every_step_in_a_child_process():
    def warned(value):
        warnings.warn(f"of {type(value).__name__}", stacklevel=1)
        return value

    class Model(evsim.DependenceFunction):
        dim, independent_rows = 2, True

        def pickands(self, w):
            return np.ones(len(w))

        def sample(self, n, rng):
            return warned(rng.random((n, 2)))

    def flat(data, w):
        return np.full(len(w), warned(1))

    design = {"methods": mean, "scores": lambda x, truth: warned(float(x)), "reps": 7}
    with pytest.warns(UserWarning):  # a model is tried at once
        study = evsim.Study(Model(), 9, [flat, "flat-pr"], **design)
    results = study.run(backend="processes")
    found = {(row["method"], row["warning"]): row["warned"] for row in results.warnings()}
    expected = {(x, "In drawing, UserWarning: of ndarray"): 7 for x in ("flat", "flat-pr", "mean")}
    expected |= {(x, "UserWarning: of int"): 7 for x in ("flat", "flat-pr")}
    assert found == expected | {("mean", "UserWarning: of float"): 7}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["morris", "hill", "t_test"])
def test_the_examples_agree_with_their_known_values(cli, name):
    out = cli(
        "run", f"experiment={name}", "reps=400", "n_jobs=1", "backend=threads", "output=o"
    ).out
    assert "PASS, the tables are reproduced" in out
    assert json.loads(Path("o/manifest.json").read_text())["config"]["labels"]
