import json
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest

import evsim
from evsim.study.code.plugins import load_plugins
from evsim.study.store import database as store
from tests.helpers import EXAMPLES, ROOT

STUDY = evsim.Study(evsim.Logistic(0.5), 10, reps=300, m=4)
REJECTION = {"name": "rejection", "options": {"resamples": 19}}


def execute(folder, script):
    with closing(sqlite3.connect(folder / "store.sqlite")) as connection:
        connection.executescript(script)


def flip_a_bit(folder):
    content = bytearray((folder / "store.sqlite").read_bytes())
    with closing(sqlite3.connect(folder / "store.sqlite")) as connection:
        (losses,) = connection.execute("SELECT losses FROM segments").fetchone()
    content[content.index(losses[:16])] ^= 1
    (folder / "store.sqlite").write_bytes(content)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (flip_a_bit, "damaged.*checksum"),
        (lambda f: (f / "store.sqlite").write_bytes(b"not a database" * 99), "damaged"),
        (
            lambda f: (f / "store.sqlite").write_bytes((f / "store.sqlite").read_bytes()[:20_000]),
            "damaged",
        ),
        (lambda f: execute(f, "DROP TABLE segments"), "damaged"),
        (lambda f: execute(f, "PRAGMA user_version = 6"), "version 6.*newer"),
        (lambda f: execute(f, "PRAGMA application_id = 7"), "not an evsim store"),
    ],
)
def test_a_store_that_cannot_be_used_is_left_alone(tmp_path, harm, message):
    STUDY.run(tmp_path)
    harm(tmp_path)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    for use in (STUDY.run, lambda folder: evsim.load_results(folder).summary()):
        with pytest.raises(evsim.StoreError, match=message):
            use(tmp_path)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_second_run_is_refused_but_a_reader_is_not(tmp_path):
    STUDY.run(tmp_path)
    with store.writing(tmp_path):
        with pytest.raises(evsim.StoreError, match="Another run"):
            STUDY.run(tmp_path)
        assert (evsim.load_results(tmp_path).summary().reps == 300).all()


def test_the_manifest_names_no_path_and_no_host(tmp_path):
    STUDY.run(tmp_path)
    text = (tmp_path / "manifest.json").read_text()
    manifest = json.loads(text)
    assert manifest["config"]["models"] == [{"name": "logistic", "alpha": 0.5, "dim": 2}]
    assert manifest["cpu"] and manifest["versions"]["evsim"] == evsim.__version__
    assert not any(
        secret in text for secret in (str(tmp_path), str(ROOT), f'"{socket.gethostname()}"')
    )


def test_version_1_opens_whole_and_resumes(tmp_path):
    execute(tmp_path, (ROOT / "tests" / "study" / "store_version_1.sql").read_text())
    expected = pd.read_csv(ROOT / "tests" / "study" / "store_version_1.csv")
    pd.testing.assert_frame_equal(evsim.load_results(tmp_path).summary(), expected)
    same = evsim.Study(evsim.Logistic(0.5), 10, ["pd", "cfg-pr"], reps=3, m=4, integration="paper")
    assert [cell.missing for cell in same.forecast(tmp_path)] == [0]
    again = evsim.replay(tmp_path, None, 2)
    assert again.ise == pytest.approx(again.stored_ise)


def restore(folder, name="store_version_1"):
    execute(folder, (ROOT / "tests" / "study" / f"{name}.sql").read_text())
    return pd.read_csv(ROOT / "tests" / "study" / f"{name}.csv")


def pragma(folder, name):
    with closing(sqlite3.connect(folder / "store.sqlite")) as connection:
        return connection.execute(f"PRAGMA {name}").fetchone()[0]


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_migration_is_one_step_also_after_a_kill(tmp_path, version):
    expected = restore(tmp_path, f"store_version_{version}")
    killed = f"""
import os, pathlib, sqlite3
from evsim.study.store import database as store
connection = sqlite3.connect({str(tmp_path / "store.sqlite")!r})
connection.create_function("die", 0, lambda: os.kill(os.getpid(), 9))
connection.execute("PRAGMA cache_spill = 1")
connection.executescript(store.migration({version}).replace("COMMIT", "SELECT die()"))
"""
    assert subprocess.run([sys.executable, "-c", killed]).returncode == -9
    pd.testing.assert_frame_equal(evsim.load_results(tmp_path).summary(), expected)
    assert pragma(tmp_path, "user_version") == version
    with store.writing(tmp_path):
        assert pragma(tmp_path, "user_version") == store.VERSION
    pd.testing.assert_frame_equal(evsim.load_results(tmp_path).summary(), expected)


def test_version_1_grows_after_its_migration(tmp_path):
    expected = restore(tmp_path)
    same = evsim.Study(evsim.Logistic(0.5), 10, ["pd", "cfg-pr"], reps=3, m=4, integration="paper")
    pd.testing.assert_frame_equal(same.run(tmp_path).summary(), expected)
    assert (pragma(tmp_path, "user_version"), pragma(tmp_path, "journal_mode")) == (5, "delete")
    assert replace(same, losses="pairs").run(tmp_path).summary().pairs.notna().all()


def test_a_users_model_in_version_1_opens_replays_and_is_not_mixed(tmp_path):
    expected = restore(tmp_path, "store_version_1_own_code")
    pd.testing.assert_frame_equal(evsim.load_results(tmp_path).summary(), expected)
    plugins = load_plugins([EXAMPLES / "own_code.py"])
    shock, mine = plugins.models["common_shock"], plugins.functions["median_xi"]
    again = evsim.replay(tmp_path, None, 2, estimators=[mine], models=[shock])
    assert again.ise == pytest.approx(again.stored_ise) and not again.errors
    study = evsim.Study(shock(0.5, 2), 10, [mine], reps=3, m=4, integration="paper")
    assert study.run(tmp_path).summary().equals(study.run().summary())
    assert study.run().summary().cell[0] != expected.cell[0]


def version_2_study(**changes):
    plugins = load_plugins([EXAMPLES / "own_code.py"])
    own = plugins.functions
    settings = {
        "models": [evsim.Logistic(0.5), plugins.models["common_shock"](0.5, 2)],
        "estimators": ["cfg-pr", own["median_xi"]],
        "losses": ["pairs", own["relative_error"]],
        "outcomes": [own["largest_together"], REJECTION],
    }
    return evsim.Study(n=12, reps=3, m=4, integration="paper", block_size=2, **settings | changes)


@pytest.mark.usefixtures("blank_figures")
def test_version_2_opens_whole_reports_and_replays(tmp_path, cli):
    expected = restore(tmp_path, "store_version_2")
    results = evsim.load_results(tmp_path)
    pd.testing.assert_frame_equal(results.summary(), expected)
    outcomes = pd.read_csv(ROOT / "tests" / "study" / "store_version_2_outcomes.csv")
    pd.testing.assert_frame_equal(results.outcomes(), outcomes)
    cli("report", tmp_path)
    plugins = load_plugins([EXAMPLES / "own_code.py"])
    own = dict.fromkeys(["estimators", "losses", "outcomes"], plugins.functions.values())
    for cell in expected.cell.unique():
        again = evsim.replay(tmp_path, cell, 2, models=plugins.models.values(), **own)
        assert again.ise == pytest.approx(again.stored_ise)
        # The test of max-stability now draws other resamples, and the replay says so.
        assert again.errors == {"rejection": "evsim has corrected it since the study ran."}
        del again.scores["rejection"], again.stored_scores["rejection"]
        assert again.scores == pytest.approx(again.stored_scores)


@pytest.mark.filterwarnings("ignore::evsim.CoarseLatticeWarning")
def test_version_2_resumes_its_built_in_cells_and_keeps_its_streams(tmp_path):
    expected = restore(tmp_path, "store_version_2")
    built_in = {"models": evsim.Logistic(0.5), "estimators": "cfg-pr", "losses": "pairs"}
    for outcomes, missing in [([], 0), ([REJECTION], 3)]:  # that outcome has been corrected
        study = version_2_study(**built_in, outcomes=outcomes)
        assert [cell.missing for cell in study.forecast(tmp_path)] == [missing]
    again = version_2_study().run(tmp_path).summary()
    pd.testing.assert_frame_equal(again.drop(columns="cell"), expected.drop(columns="cell"))


def stored_csv(name):
    return pd.read_csv(ROOT / "tests" / "study" / f"{name}.csv")


def as_released(rows):
    """Without the measures that came after release 0.3."""
    if "measure" not in rows:
        return rows
    released = ["mean", "sd", "median", "bias", "rmse", "coverage", "width"]
    return rows[rows.measure.isin(released)].reset_index(drop=True)


def version_3_code():
    return load_plugins([ROOT / "tests" / "study" / "store_version_3_plugin.py"]).functions


@pytest.mark.slow
@pytest.mark.parametrize("name", ["store_version_3", "store_version_3_scenario"])
@pytest.mark.usefixtures("blank_figures")
def test_version_3_opens_whole_reports_and_replays(tmp_path, cli, name):
    expected = restore(tmp_path, name)
    results = evsim.load_results(tmp_path)
    pd.testing.assert_frame_equal(as_released(results.summary()), expected)
    if name == "store_version_3":
        pd.testing.assert_frame_equal(results.outcomes(), stored_csv(f"{name}_outcomes"))
        pd.testing.assert_frame_equal(results.performance(), stored_csv(f"{name}_performance"))
    cli("report", tmp_path)
    kinds = ["models", "estimators", "losses", "outcomes", "methods", "scores"]
    own = dict.fromkeys(kinds, version_3_code().values())
    again = evsim.replay(tmp_path, expected.cell[0], 1, **own)
    assert again.ise == pytest.approx(again.stored_ise) and not again.errors
    assert again.scores == pytest.approx(again.stored_scores) and again.scores


def test_version_3_resumes_what_is_built_in_and_keeps_its_streams(tmp_path):
    expected, own = restore(tmp_path, "store_version_3"), version_3_code()
    design = {"reps": 3, "m": 4, "integration": "paper", "censored": 0.2, "outcomes": [REJECTION]}
    built_in = evsim.Study(evsim.Logistic(0.5), 12, ["cfg-pr", "power"], losses="pairs", **design)
    assert [cell.missing for cell in built_in.forecast(tmp_path)] == [0]
    flat = evsim.Estimator("flat", own["flat"], sweep={"height": [0.9, 1]})
    losses = ["mse", "pairs", own["gap"]]
    whole = replace(built_in, estimators=["cfg-pr", "power", flat], losses=losses)
    pd.testing.assert_frame_equal(whole.run(tmp_path).summary(), expected)


def test_version_3_keeps_the_streams_of_a_scenario(tmp_path):
    expected, own = restore(tmp_path, "store_version_3_scenario"), version_3_code()
    scenario = evsim.Scenario("normal", own["normal"], sweep={"sd": [1, 2]})
    method = evsim.Method("fit", own["fit"], sweep={"margin": [0.5, 1]})
    again = evsim.Study(scenario, 5, methods=method, estimand=own["centre"], reps=6).run(tmp_path)
    pd.testing.assert_frame_equal(
        as_released(again.summary()).drop(columns="cell"), expected.drop(columns="cell")
    )
