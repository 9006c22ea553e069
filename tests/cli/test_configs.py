"""Settings are merged as Hydra merges them, and every key is used or refused."""

import tempfile
from pathlib import Path

import pandas as pd
import pytest
import yaml
from hydra import compose, initialize_config_dir
from hypothesis import event, given
from hypothesis import settings as patience
from hypothesis import strategies as st
from omegaconf import OmegaConf

import evsim
from evsim.cli.groups import CONFIGS
from evsim.cli.overrides import parse
from evsim.cli.settings import settings

QUICK = ["reps=3", "m=3", "estimators=pd"]
SWEEP = (
    "n: 30\nhydra:\n  mode: MULTIRUN\n  sweeper:\n    params:\n      n: 50,100,200\n"
    "      model.alpha: 0.3,0.7\n"
)
FAMILY = st.sampled_from(["logistic", "husler_reiss", "dirichlet"])
PLAIN = {"n": st.integers(5, 9), "reps": st.integers(2, 4), "seed": st.sampled_from([1, "${n}"])}
PARAMETERS = st.fixed_dictionaries(
    {}, optional={"dim": st.integers(2, 4), "alpha": st.sampled_from([0.2, 0.9])}
)
CONTENT = st.fixed_dictionaries(
    {}, optional=PLAIN | {"model": PARAMETERS, "integration": st.just({"refine": 2})}
)
WORD = st.one_of(
    FAMILY.map("model={}".format),
    st.sampled_from(
        ["model={dim:2}", "model={alpha:0.7}", "model={dim:4,alpha:0.4}", "model.dim=3"]
    ),
    st.sampled_from(["++model.alpha=0.6", "n=12", "++reps=5", "seed=${reps}", "integration=paper"]),
    st.sampled_from(["integration={refine:3}", "integration.refine=4", "backend=threads"]),
)


@pytest.mark.slow
@patience(max_examples=30)
@given(FAMILY, CONTENT, CONTENT, st.booleans(), st.lists(WORD, max_size=4))
def test_settings_agree_with_hydras_own_or_are_refused(family, parent, child, child_last, words):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "experiment").mkdir()
        order = ["parent", "_self_"] if child_last else ["_self_", "parent"]
        files = {
            "parent": {"defaults": [{"override /model": family}]} | parent,
            "child": {"defaults": order} | child,
        }
        for name, content in files.items():
            text = "# @package _global_\n" + yaml.safe_dump(content)
            (Path(folder) / "experiment" / f"{name}.yaml").write_text(text)
        words = ["experiment=child", *words]
        try:
            ours, _ = settings(parse(words), Path(folder))
        except evsim.InputError as error:
            assert "model.alpha" in str(error)  # the one key that some family has no use for
            event("refused")
            return
        with initialize_config_dir(str(CONFIGS), version_base="1.3"):
            composed = compose("config", [f"hydra.searchpath=['file://{folder}']", *words])
    theirs = OmegaConf.to_container(composed, resolve=True)
    theirs |= {"models": [theirs.pop("model")], "integration": [theirs["integration"]]}
    assert ours | {"output": None} == theirs


def printed(cli, *words):
    return yaml.safe_load(cli("run", *words, "--cfg", "job").out)


def test_a_mapping_is_merged_into_the_chosen_model(cli):
    (model,) = printed(cli, "model=husler_reiss", "model={dim:2}")["models"]
    assert model == {"name": "husler_reiss", "variogram": 2, "dim": 2}
    Path("mine.yaml").write_text("model: {name: logistic, alpha: 0.2, dim: 2}")
    (model,) = printed(cli, "experiment=mine.yaml", "model={alpha:0.7}")["models"]
    assert model == {"name": "logistic", "alpha": 0.7, "dim": 2}
    models = printed(cli, "experiment=mine.yaml", "model={alpha:0.7},{alpha:0.8}")["models"]
    assert [(each["alpha"], each["dim"]) for each in models] == [(0.7, 2), (0.8, 2)]


@pytest.mark.slow
@pytest.mark.parametrize("inherited", [False, True])
def test_hydras_sweeper_and_folders(cli, inherited):
    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/base.yaml").write_text(
        SWEEP + "  sweep:\n    dir: swept\n  run:\n    dir: one"
    )
    Path("conf/experiment/mine.yaml").write_text("defaults: [base]")
    words = ["-cd", "conf", f"experiment={'mine' if inherited else 'base'}", *QUICK]
    cli("run", *words)
    rows = pd.read_csv("swept/summary.csv")
    assert (len(rows), set(rows.n), set(rows.alpha)) == (6, {50, 100, 200}, {0.3, 0.7})
    cli("run", *words, "n=10", "hydra.run.dir=runs/${now:%Y}")
    (summary,) = Path("runs").glob("2*/summary.csv")
    assert list(pd.read_csv(summary).n) == [10, 10]
    assert "ignores" in cli("run", *words, "hydra.mode=RUN", status=2).err
    assert "Remove one" in cli("run", "output=a", "hydra.run.dir=b", status=2).err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        ("n: ???", "Add n=VALUE", "n=10"),
        ("defaults: [paper]\nn: ???", "Add n=VALUE", "n=10"),
        ("defaults: [base]", "Add seed=VALUE", "seed=1"),
        ("model: {name: logistic, alpha: '???'}", "Add model.alpha=VALUE", "model.alpha=0.3"),
        ("model: ???", "Add model=VALUE", "model=logistic"),
        ("hydra: {launcher: {n_jobs: 2}}", "hydra.launcher.n_jobs", None),
        ("model: logistic\nmodels: [dirichlet]", "both model and models", None),
    ],
)
def test_what_a_file_leaves_open_or_cannot_use_is_refused(cli, text, message, remedy):
    Path("experiment").mkdir()
    Path("experiment/base.yaml").write_text("seed: ???")
    Path("experiment/mine.yaml").write_text(text)
    assert message in cli("run", "-cd", ".", "experiment=mine", status=2).err
    if remedy:
        assert "???" not in str(printed(cli, "-cd", ".", "experiment=mine", remedy))


@pytest.mark.usefixtures("blank_figures")
def test_files_of_another_run_are_named(cli):
    assert "earlier run" not in cli("run", *QUICK, "output=out").err + cli("report", "out").err
    evsim.Study(evsim.Logistic(0.3), 10, "pd", reps=3).run("out")
    for command in (["report", "out"], ["replay", "out", "--rep", 0]):
        assert "tables.md, tables.tex are from an earlier run" in cli(*command).err
    Path("stop.py").write_text("def stop(data, w):\n    raise MemoryError")
    cli("run", *QUICK, "plugins=stop.py", "estimators=stop", "output=out", "n_jobs=1", status=1)
    assert "summary.csv" in cli("report", "out").err
    assert "earlier run" not in cli("run", *QUICK, "output=out").err


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("k=n^0.8,2*n^0.5", ["n^0.8", "2*n^0.5"]),
        ("k=['a',n^(2/3),'b']", ["a", "n^(2/3)", "b"]),
        ("k={formula:'a,x^2,b'}", {"formula": "a,x^2,b"}),
        ('k={formula:"y=x^2,z"}', {"formula": "y=x^2,z"}),
        (r"k='it\'s,x^2,b'", "it's,x^2,b"),
    ],
)
def test_a_power_needs_no_quotes_and_quoted_text_stays_as_it_is(word, value):
    assert parse([word]) == {"k": value}
