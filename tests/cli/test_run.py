import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import evsim
from evsim.cli.groups import options
from tests.helpers import EXAMPLES, start

QUICK = ["reps=4", "m=3", "output=out"]


def summary():
    return pd.read_csv("out/summary.csv")


@pytest.mark.slow
def test_the_papers_tables_are_reproduced(cli):
    assert "Verdict: PASS" in cli("run", "experiment=paper", "seed=11").out
    compared = pd.read_csv("outputs/paper/comparison.csv")
    assert len(compared) == 108 and compared.z.abs().max() <= 4.5
    assert (compared.z**2).mean() <= 1.4**2


@pytest.mark.slow
def test_the_verdict_can_fail(cli):
    assert "Verdict: FAIL" in cli("run", "experiment=table1", "reps=200", "m=2", status=1).out
    accurate = cli("run", "experiment=table1", "reps=200", "m=2", "integration=accurate")
    assert "No verdict" in accurate.out and "Projecting raised the MISE" in accurate.err


def test_ways_to_write_a_sweep_agree(cli):
    summaries = set()
    for words in (
        ["n=[10,20]", "model.alpha=[0.5,1]", "estimators=[pd,cfg-pr]"],
        ["-m", "n=20,10", "model=logistic", "model.alpha=1.0,0.5", "estimators=CFG-pr,PD"],
        [
            "n=range(10,21,10)",
            "++model.alpha=range(0.5,1.1,0.5)",
            "--multirun",
            "estimators=pd,cfg-pr",
        ],
    ):
        cli("run", *words, *QUICK)
        summaries.add(Path("out/summary.csv").read_bytes())
    assert len(summaries) == 1 and len(summary()) == 8
    models = [evsim.Logistic(0.5, 3), evsim.Logistic(1, 3)]
    evsim.Study(models, [10, 20], ["pd", "cfg-pr"], reps=4, m=3).run("python")
    assert Path("python/summary.csv").read_bytes() in summaries


def test_every_model_config_runs_in_one_study(cli):
    cli("run", f"model={','.join(options('model'))}", "n=10", "estimators=pd", *QUICK)
    assert len(summary()) == len(options("model")) and (summary().dim == 3).all()


@pytest.mark.slow
def test_vectors_matrices_and_axes_are_told_apart(cli):
    cli("run", "model=dirichlet", "model.alpha=[0.5,3]", "estimators=pd", *QUICK)
    assert summary()[["alpha", "dim"]].values.tolist() == [["[0.5, 3.0]", 2]]
    cli(
        "run",
        "model=dirichlet,logistic",
        "model.alpha=0.5,1",
        "model.dim=2,4",
        "estimators=pd",
        *QUICK,
    )
    assert len(summary()) == 8
    cli("run", "model=husler_reiss", "model.variogram=[[0,1],[1,0]]", "estimators=pd", *QUICK)
    assert summary()[["variogram", "dim"]].values.tolist() == [[1, 2]]


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("conf/experiment/mine.yaml", ["--config-dir", "conf", "experiment=mine"]),
        ("conf/mine.yml", ["-cd", "conf", "+experiment=mine"]),
        ("conf/mine.yaml", ["experiment=conf/mine.yaml"]),
    ],
)
def test_an_experiment_file_of_ones_own(cli, file, words, encoding):
    Path(file).parent.mkdir(parents=True)
    text = (
        "# Hüsler\r\ndefaults: [paper]\r\nmodel: {name: husler_reiss, variogram: [1, 2]}\r\nn: 1e1"
    )
    Path(file).write_bytes(text.encode(encoding))
    cli("run", *words, *QUICK)
    rows = summary()
    assert (set(rows.variogram), set(rows.n), set(rows.integration)) == ({1, 2}, {10}, {"paper"})


def test_the_printed_config_is_an_experiment_that_gives_the_same(cli):
    words = ["experiment=table1,table2", "model.alpha=0.4,0.6", "n=10", "seed=${reps}", *QUICK]
    Path("again.yaml").write_text(cli("run", *words, "--cfg", "job").out)
    assert yaml.safe_load(Path("again.yaml").read_text())["seed"] == 4 and not Path("out").exists()
    cli("run", *words)
    cli("run", "experiment=again.yaml", "output=again")
    assert Path("again/summary.csv").read_bytes() == Path("out/summary.csv").read_bytes()
    assert len(summary()) == 16


def test_a_dry_run_counts_and_writes_nothing(cli):
    assert "0 estimates" in cli("run", "--dry-run", *QUICK).out and not Path("out").exists()
    cli("run", *QUICK)
    out = cli("run", "--dry-run", *QUICK, "reps=10").out
    assert "16 estimates" in out and "24 are to compute" in out and "Estimated time" in out


@pytest.mark.slow
def test_plugins_with_options_run_and_replay(cli):
    Path("more.py").write_text("def flat(data, w, level=1.0):\n    return 0 * w[:, 0] + level\n")
    plugins = [EXAMPLES / "own_code.py", "more.py"]
    estimators = "estimators=[median_xi-pr,{name:low,function:flat,options:{level:0.8}},low-pr]"
    model = ["model=common_shock", "model.share=0.3,0.6"]
    cli("run", f"plugins={plugins[0]},{plugins[1]}", *model, estimators, "n=10", *QUICK)
    cell = summary().cell[0]
    assert list(summary().estimator[:3]) == ["low", "low-pr", "median_xi-pr"]
    assert "--plugins" in cli("replay", "out", "--cell", cell, "--rep", 3, status=2).err
    out = cli("replay", "out", "--cell", cell, "--rep", 3, "--plugins", *plugins).out
    for name in ("median_xi-pr", "low-pr"):
        (line,) = (line.split() for line in out.splitlines() if line.split()[:1] == [name])
        assert line[1] == line[2] != "nan"
    assert pd.read_csv("out/replay/sample.csv").shape == (10, 3)


@pytest.mark.slow
def test_plugins_may_hold_partials_but_not_built_in_names(cli):
    code = "from functools import partial\ndef cfg(data, w, a=1): return w[:, 0] * a\n"
    Path("mine.py").write_text(code + "twice = partial(cfg, a=2)\nflat = lambda data, w: w[:, 0]")
    cli("run", "plugins=mine.py", "estimators=twice,flat", *QUICK)
    assert list(summary().estimator) == ["flat", "twice"] and summary().mise.nunique() == 2
    assert "Rename it" in cli("run", "plugins=mine.py", "estimators=cfg", status=2).err


def test_sample_writes_what_python_draws(cli):
    out = cli("sample", "model=extremal_t", "model.dim=4", "n=5", "--seed", 2, "margins=gumbel").out
    expected = evsim.ExtremalT(0.7, 3, dim=4).sample(5, rng=2, margins="gumbel")
    assert (np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1) == expected).all()
    assert "Name one thing" in cli("sample", status=2).err


def test_help_lists_the_groups(cli):
    assert "table2" in cli("--help").out and "husler_reiss" in cli().out
    assert "Did you mean 'run'" in cli("rnu", status=2).err


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("rep=10", "Did you mean 'reps'"),
        ("model.alpah=0.5", "Did you mean 'model.alpha'"),
        ("alpha=0.5", "Did you mean 'model.alpha'"),
        ("model=logistc", "Did you mean 'logistic'"),
        ("experiment=papr", "Did you mean 'paper'"),
        ("integration=acurate", "Did you mean 'accurate'"),
        ("estimators=[cfg-rp]", "Did you mean"),
        ("solver=quadprg", "Did you mean 'quadprog'"),
        ("--dryrun", "Did you mean '--dry-run'"),
        ("model.alpha=1.5", "alpha = 1.5 is out of range"),
        ("model={name:asymmetric_logistic,psi:1}", "theta + phi + psi"),
        ("n=1", "n = 1"),
        ("n=", "not a whole number"),
        ("n=[50,", "Cannot read"),
        ("n=range(2,1000000000)", "limit"),
        ("model=glob(*)", "does not list its values"),
        ("n=interval(2,9)", "does not list its values"),
        ("hydra.job.chdir=true", "Hydra's own runner"),
        ("n=???", "Add n=VALUE"),
        ("block_size=101", "longer than the series"),
        ("missing=0.1", "Set incomplete"),
        ("k=10", "estimator tail"),
        ("timeout=0", "timeout = 0"),
        ("compare_with=absent.csv", "Cannot read"),
        ("reps=1", "reps = 1"),
        ("reps=10,20", "no axis"),
        ("m=100000", "m = 445 or less"),
        ("n_jobs=0", "n_jobs = 0"),
        ("seed=-1", "seed = -1"),
        ("seed=${nothing}", "nothing"),
        ("backend.address=tcp://127.0.0.1:1", "backend=dask"),
        ("plugins=absent.py", "Cannot read the plugin"),
        ("model={_target_:os.getcwd}", "_target_"),
    ],
)
def test_bad_input_gets_one_message_before_any_work(cli, word, message):
    err = cli("run", word, status=2).err
    assert message in err and err.count("\n") == 1
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rep: 10", "Did you mean 'reps'"),
        ("n: [1,\n\tx", "line 2"),
        ("n: 10\nn: 20", "duplicate key"),
        ("- a", "no settings"),
        ("just words", "Unknown key"),
        ("defaults: [nothing]", "nothing"),
        ("model: {alpah: 1}", "Did you mean 'alpha'"),
    ],
)
def test_a_bad_experiment_file(cli, text, message):
    Path("bad.yaml").write_text(text)
    assert message in cli("run", "experiment=bad.yaml", status=2).err


@pytest.mark.slow
def test_a_series_without_any_result_exits_with_1(cli):
    Path("mine.py").write_text("def broken(data, w):\n    raise ValueError('no')\n")
    err = cli("run", "plugins=mine.py", "estimators=pd,broken", "n_jobs=1", *QUICK, status=1).err
    assert "Every replication of broken failed" in err and list(summary().failed) == [0, 4]


def test_a_folder_with_an_apostrophe_may_hold_the_configs(cli):
    Path("it's/experiment").mkdir(parents=True)
    Path("it's/experiment/mine.yaml").write_text("n: 17")
    cli("run", "--config-dir", "it's", "experiment=mine", *QUICK)
    assert set(summary().n) == {17}


@pytest.mark.slow
def test_the_kernels_give_the_same_as_plain_python(cli):
    words = ["n=12", "model.dim=2", "estimators=madogram,cfg-pr,power-pr", "reps=2", "m=3"]
    plain = start("run", *words, "output=plain", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert plain.wait() == 0, plain.stderr.read()
    cli("run", *words, "output=out")
    np.testing.assert_allclose(pd.read_csv("plain/summary.csv").mise, summary().mise, rtol=1e-9)
