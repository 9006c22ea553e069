"""Where results came from. It names no path and no host, so that it can be published."""

import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import evsim
from evsim.study.design.fields import StudyFields
from evsim.study.design.layout import Plan
from evsim.study.design.record import USUAL_SIGNIFICANCE
from evsim.study.design.spellings import as_spelt
from evsim.study.run.backends import Backend


def resolved_config(study: StudyFields, plan: Plan, backend: Backend) -> dict[str, object]:
    """The study's settings as plain data."""
    design, mechanisms = plan.design, dict.fromkeys(cell.mechanism for cell in plan.cells)
    plain = ("n", "reps", "seed", "solver", "target_se", "max_reps")
    cells = [cell.setting_columns(design.observed) for cell in design.cells]
    axis_values = {
        name: list(dict.fromkeys(cell[name] for cell in cells)) for name in design.observed
    }
    optional = {name: getattr(study, name) for name in ("k", "degree", "only", "timeout", "labels")}
    optional["measures"] = design.measures
    optional["significance"] = design.significance != [USUAL_SIGNIFICANCE] and design.significance
    return {
        "models": [
            {"name": each.name, **each.parameters, **({"dim": each.dim} if each.dim else {})}
            for each in mechanisms
        ],
        **as_spelt(design),
        "m": sorted((m or "auto" for m in study.m), key=lambda m: (m != "auto", m == "free", m)),
        "integration": list(map(str, study.integration)),
        **{name: getattr(study, name) for name in plain},
        **axis_values,
        **{name: value for name, value in optional.items() if value},
        "backend": backend.name,
        "n_jobs": backend.n_jobs,
    }


def manifest(config: dict[str, object]) -> dict[str, object]:
    """The resolved `config`, with the versions, git commit and processor that ran it."""
    return {
        "format": "evsim-manifest",
        "version": 1,
        "config": _without_paths(config),
        **provenance(),
    }


def provenance() -> dict[str, Any]:
    """The software and the hardware of this process."""
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "joblib")}
    versions = {"evsim": evsim.__version__, "python": platform.python_version(), **libraries}
    return {"versions": versions, "git_commit": _git_commit(), "cpu": _processor()}


def _without_paths(value: object) -> Any:
    """Users' parameters and options may name files."""
    if isinstance(value, dict):
        return {key: _without_paths(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_without_paths, value))
    return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value


def _git_commit() -> str | None:
    """Of evsim's checkout, if it runs from one, or else of the working directory."""
    return _own_commit() or _commit_in(None)


@cache
def _own_commit() -> str | None:
    """A later commit does not change the code that this process has loaded."""
    root = Path(evsim.__file__).parents[1]
    return _commit_in(root) if (root / ".git").exists() else None


def _commit_in(folder: Path | None) -> str | None:
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    with suppress(OSError, subprocess.SubprocessError):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=5)
        return done.stdout.strip() or None
    return None


def _processor() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
