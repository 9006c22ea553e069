import ast
import graphlib
import subprocess
import sys
import tomllib
from collections import Counter

import pytest

import evsim
from tests.helpers import ROOT

BASE = ["errors", "_utils"]
COPULAS, INFERENCE = ["simplex", "models", "estimators", "projection"], ["inference", "theory"]
MATHEMATICS = [*COPULAS, *INFERENCE]
LAYERS = [
    *BASE,
    *COPULAS,
    "margins",
    "loading",
    *INFERENCE,
    "study",
    "records",
    "events",
    "compare",
    "report",
    "cli",
    "__main__",
]
SOURCES = sorted(
    path for path in (ROOT / "evsim").rglob("*.py") if path != ROOT / "evsim" / "__init__.py"
)


def layer(path):
    return path.relative_to(ROOT / "evsim").parts[0].removesuffix(".py")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_one_way():
    for path in SOURCES:
        for package, *rest in imports(path):
            if package == "evsim" and rest:
                assert LAYERS.index(rest[0]) <= LAYERS.index(layer(path)), (path, rest)
            if package in ("hydra", "omegaconf"):
                assert layer(path) == "cli", path
            if layer(path) in MATHEMATICS:
                assert package not in ("joblib", "matplotlib", "sqlite3", "pandas"), path


def test_no_modules_import_each_other_in_a_circle():
    names = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in SOURCES}
    graph = {
        name: {".".join(parts[:end]) for parts in imports(path) for end in (-1, None)}
        & names.keys()
        for name, path in names.items()
    }
    graphlib.TopologicalSorter(graph).prepare()  # raises an error that lists a circle


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import evsim.cli; evsim.cli.main(['--help'])", ["numba", "numpy", "hydra"]),
        ("import evsim; evsim.estimate, evsim.Study", ["hydra", "matplotlib", "pandas"]),
        ("import evsim.compare.published", ["pyarrow", "pandas"]),
        ("import evsim; evsim.read_maxima", ["xarray", "netCDF4"]),
    ],
)
def test_what_is_not_loaded(code, absent):
    check = f"{code}; import sys; assert not set({absent}) & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True).returncode == 0


@pytest.mark.slow
def test_a_finished_study_reruns_without_the_slow_imports(tmp_path):
    evsim.Study(evsim.Logistic(0.5, 3), 100).run(tmp_path)  # what the default settings ask for
    code = f"""
import sys, evsim.cli
assert evsim.cli.main(["run", {f"output={tmp_path}"!r}]) == 0
assert not {{"numba", "joblib", "pandas", "scipy", "rich.console"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES)
    classes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert not [name for name, count in Counter(c.name for c in classes).items() if count > 1]


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    code = {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES}
    configs = {
        ".".join(("evsim", *p.parent.relative_to(ROOT).parts))
        for p in (ROOT / "configs").rglob("*.yaml")
    }
    assert set(listed) == code | configs
