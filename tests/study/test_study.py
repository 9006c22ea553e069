from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import evsim
from evsim.study.store.segment import cover

MODELS = [evsim.Logistic(0.5, 3), evsim.AsymmetricLogistic.cyclic(0.7, 0.6, 0.3)]
STUDY = evsim.Study(MODELS, n=[20, 35], reps=250, m=6, losses=["iae", "sup", "coefficient"])


def summary(study, folder, **options):
    study.run(folder, **options)
    return (folder / "summary.csv").read_bytes()


def test_losses_against_single_fits_of_the_replayed_samples(tmp_path):
    study = replace(STUDY, models=MODELS[1], n=20, reps=12)
    results, rule = study.run(tmp_path), evsim.Integration().rule(3, 6)
    samples = [evsim.replay(tmp_path, None, rep).sample for rep in range(12)]
    for row in results.summary().itertuples():
        fits = [evsim.estimate(x, row.estimator, m=6) for x in samples]
        errors = np.array([fit.pickands(rule.points) for fit in fits]) - MODELS[1].pickands(
            rule.points
        )
        theta = np.abs([f.extremal_coefficient() - MODELS[1].extremal_coefficient() for f in fits])
        ise = rule.integrate(errors**2)
        assert (row.mise, row.mise_se) == pytest.approx((ise.mean(), ise.std(ddof=1) / 12**0.5))
        assert row.bias2 == pytest.approx(rule.integrate(errors.mean(axis=0) ** 2))
        assert row.variance == pytest.approx(rule.integrate(errors.var(axis=0)))
        assert row.miae == pytest.approx(rule.integrate(np.abs(errors)).mean())
        assert row.sup_error == pytest.approx(
            np.maximum(np.abs(errors).max(axis=1), theta / 3).mean()
        )
        assert row.coefficient_error == pytest.approx(theta.mean())


@pytest.mark.slow
def test_the_summary_is_the_same_for_any_workers(tmp_path):
    expected = summary(STUDY, tmp_path / "one")
    for n_jobs, backend in [(2, "threads"), (4, "auto"), (2, "processes")]:
        assert summary(STUDY, tmp_path / f"{backend}", n_jobs=n_jobs, backend=backend) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "estimators", [["pd", "cfg-pr"], ["ols-pr", "madogram", "power-pr", "ht-known"]]
)
def test_a_study_that_grows_and_shrinks_equals_a_fresh_one(tmp_path, estimators):
    whole = replace(STUDY, estimators=estimators, reps=1234, models=MODELS[0])
    for part in (
        {"reps": 37, "estimators": estimators[1:]},
        {"reps": 101, "n": 20},
        {"reps": 1099},
    ):
        replace(whole, **part, losses=["ise"]).run(tmp_path / "grown")
    assert summary(whole, tmp_path / "grown") == summary(whole, tmp_path / "fresh")
    fewer = replace(whole, reps=250)
    assert summary(fewer, tmp_path / "grown") == summary(fewer, tmp_path / "small")


def test_order_and_company_change_nothing(tmp_path):
    turned = replace(
        STUDY, models=MODELS[::-1], n=[35, 20, 35], estimators=["CFG-pr", "cfg", "PD-PR", "pd"]
    )
    assert summary(turned, tmp_path / "a") == summary(STUDY, tmp_path / "b")
    alone = replace(STUDY, models=MODELS[1], n=35, estimators="cfg-pr").run().summary()
    inside = evsim.load_results(tmp_path / "b").summary().tail(1).reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, inside, check_exact=True)


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"m": 5}, {"integration": "paper"}, {"solver": "quadprog"}]
)
def test_settings_never_mix(tmp_path, change):
    small = replace(STUDY, reps=10, estimators="cfg-pr")
    first = summary(small, tmp_path)
    assert all(cell.stored == 0 for cell in replace(small, **change).forecast(tmp_path))
    assert summary(replace(small, **change), tmp_path) != first
    assert all(cell.missing == 0 for cell in small.forecast(tmp_path))
    assert summary(small, tmp_path) == first


@pytest.mark.slow
def test_target_se_is_met_or_capped_and_resumes(tmp_path):
    study = replace(STUDY, reps=20, target_se=0.04, losses=["ise"])
    replace(study, target_se=0.02, estimators="pd").run(tmp_path / "used")
    assert summary(study, tmp_path / "used") == summary(study, tmp_path / "fresh")
    rows = evsim.load_results(tmp_path / "used").summary()
    assert (rows.mise_se <= 0.04 * rows.mise).all() and rows.reps.between(200, 3000).all()
    assert (replace(study, max_reps=150).run().summary().reps == 150).all()


def test_paired_comparison_against_the_replications():
    results = replace(STUDY, models=MODELS[0], n=20).run()
    ise = results.replications().pivot(index="rep", columns="estimator", values="ise")
    (row,) = results.compare("cfg-pr", "pd").itertuples()
    assert row.ratio == pytest.approx(ise["CFG-pr"].mean() / ise["PD"].mean())
    assert row.difference_se == pytest.approx((ise["CFG-pr"] - ise["PD"]).sem())
    assert ise["PD"].nunique() == 250


def test_cover_uses_only_ranges_that_fit():
    stored = [(0, 100), (100, 150), (100, 200), (300, 400), (400, 500)]
    expected = [
        (0, 100, True),
        (100, 200, True),
        (200, 300, False),
        (300, 400, True),
        (400, 450, False),
    ]
    assert list(cover(stored, 450)) == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 1}, "n = 1 is too small"),
        ({"n": 10**8}, "past the limit"),
        ({"n": range(2, 10**9)}, "cells, past the limit"),
        ({"reps": 1}, "reps = 1"),
        ({"reps": 10**7, "n": range(2, 100)}, "samples"),
        ({"m": 10_000}, "too large for memory"),
        ({"estimators": []}, "empty"),
        ({"estimators": ["gcm"]}, "two variables"),
        ({"models": [evsim.Logistic]}, "not a model"),
        ({"losses": ["supp"]}, "Did you mean 'sup'"),
        ({"target_se": 5}, "target_se = 5"),
    ],
)
def test_a_bad_design_is_refused_at_once(change, message):
    with pytest.raises(evsim.InputError, match=message):
        replace(STUDY, **change)
