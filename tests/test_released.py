"""A program that was written against a release keeps working."""

import argparse
import dataclasses
import inspect
import json
import os
import pickle
import shutil
import subprocess
import sys
from functools import reduce

import pandas as pd
import pytest
import yaml

import evsim
from evsim._utils.former_names import FORMER
from evsim.cli import COMMANDS
from tests.helpers import ROOT

RELEASES = [json.loads(file.read_text()) for file in (ROOT / "tests" / "released").glob("*.json")]
#: Heavy ties gave wrong results by default. An explicit `ties` still means what it did.
CORRECTED = {"*ties='average'": "*ties=None", "*ties='auto'": "*ties=None"}
SCRIPT = """
from typing import assert_type

import pandas as pd

import evsim

x = evsim.Logistic(0.5, dim=3).sample(50, rng=1)
assert_type(evsim.estimate(x), evsim.Fit)
assert_type(evsim.estimate(pd.DataFrame(x), "cfg-pr", m="free"), evsim.Fit)
assert_type(evsim.estimate(x, "cfg"), evsim.Pilot)
assert_type(evsim.estimate(x, "power-sm"), evsim.LogisticMixture)
assert_type(evsim.analyse(x).coefficient.lower, float)
study = evsim.Study([evsim.Logistic(0.5), evsim.Gaussian(0.5)], n=[50, 100], block_size=5)
assert_type(study.run(), evsim.Results)
evsim.estimat(x)  # wrong
evsim.Study(evsim.Logistic(0.5), n=50, reps="many")  # wrong
evsim.estimate(x).save(3)  # wrong
"""


def spelt(parameter):
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return "*" * (parameter.kind == parameter.KEYWORD_ONLY) + parameter.name + default


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_signatures_stay(release):
    for name, before in release["signatures"].items():
        thing = reduce(getattr, name.split("."), evsim)
        if before is None:
            continue
        parameters = inspect.signature(thing).parameters.values()
        parameters = [p.replace(name=FORMER.get(p.name, p.name)) for p in parameters]
        now = list(map(spelt, parameters))
        before = [each if each in now else CORRECTED.get(each, each) for each in before]
        positional = [each for each in before if not each.startswith("*")]
        assert now[: len(positional)] == positional and set(before) <= set(now), name
        added = [
            p
            for p in parameters
            if p.name not in {each.strip("*").split("=")[0] for each in before}
        ]
        assert all(p.default is not p.empty for p in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_flags_and_keys_stay(release):
    for command, flags in release["flags"].items():
        COMMANDS[command].configure(parser := argparse.ArgumentParser())
        assert set(flags) <= {flag for action in parser._actions for flag in action.option_strings}
    assert set(release["keys"]) <= set(yaml.safe_load((ROOT / "configs/config.yaml").read_text()))


@pytest.mark.filterwarnings("error")
def test_former_names_work_without_a_warning():
    x = evsim.Logistic(0.5, dim=3).sample(50, rng=1, margins="gumbel")
    levels = {"x1": 3, "x2": 3}
    a = evsim.analyse(x, return_periods=[10], at_least=[2], levels=levels, resamples=19, rng=0)
    assert a.chances is a.probabilities and a.level_chances is a.level_probabilities
    assert a.together is a.joint_exceedance_diagnostic is not None
    assert a.joint.chance(levels) == a.joint.probability(levels)
    assert dataclasses.replace(a, chances=[]).probabilities == []
    fields = {FORMER.get(key, key): value for key, value in vars(a).items()}
    assert evsim.Analysis(**fields).level_probabilities == a.level_chances != []
    for each in (a.probabilities[0], a.level_probabilities[0]):
        assert each.chance == each.probability == pd.DataFrame([each]).chance[0]
        assert each._replace(chance=0).probability == each._replace(probability=0).chance == 0
        assert type(each)(**each._asdict()) == each == pickle.loads(pickle.dumps(each))


def test_a_users_code_may_keep_names_that_evsim_took_later():
    def tail(data, w):
        return w.max(axis=1)

    class Gaussian(evsim.Model):
        dim = 2

        def pickands(self, w):
            return w.max(axis=-1)

        def sample(self, n, rng):
            return rng.random((n, 1)).repeat(2, axis=1)

    estimators = [tail, evsim.Estimator("mine-sm", tail), "mine-sm-pr"]
    rows = evsim.Study(Gaussian(), 10, estimators, reps=3, m=2).run().summary()
    assert list(rows.estimator) == ["mine-sm", "mine-sm-pr", "tail"] and (rows.mise < 1e-20).all()


@pytest.mark.slow
def test_mypy_checks_a_script_against_the_installed_package(tmp_path):
    for name in ("evsim", "configs"):
        shutil.copytree(ROOT / name, tmp_path / "clone" / name, ignore=lambda *_: ["__pycache__"])
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path / "clone")
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    install = ["pip", "install", *offline, "--target", "installed", "./clone"]
    subprocess.run([sys.executable, "-m", *install], cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "script.py").write_text(SCRIPT)
    unused = "[mypy-matplotlib.*,numba.*,xarray.*,pyarrow.*,rich.*,jinja2.*]"  # and slow to check
    skip = "follow_imports = skip\nfollow_imports_for_stubs = true"
    (tmp_path / "mypy.ini").write_text(f"[mypy]\n{unused}\n{skip}\n")
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--ignore-missing-imports", "script.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "installed")},
        capture_output=True,
        text=True,
    )
    errors = {line.split(":")[1] for line in checked.stdout.splitlines() if ": error" in line}
    wrong = {str(i) for i, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
    assert errors == wrong, checked.stdout
