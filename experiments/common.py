"""What the scripts share: the paper's designs, and a page of tables and checks in results/."""

import io
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

import evsim
from evsim._utils.files import write_files
from evsim.cli import main
from evsim.report import render
from evsim.report.tables import Table, text
from evsim.study.results.results import Results

RESULTS = Path("results")
#: Where the stores are, so that an interrupted `make` resumes.
WORK = Path(os.environ.get("WORK", "outputs/results"))
SIZES = (50, 100, 200)


def cyclic(alpha: float) -> Any:
    """The model of the paper's Table 2."""
    return evsim.AsymmetricLogistic.cyclic(alpha, theta=0.6, phi=0.3)


def paper_models(alphas: Sequence[float] = (0.3, 0.5, 0.7, 0.9, 1.0)) -> list[Any]:
    """Both of the paper's models; at alpha = 1 they are the same."""
    return [evsim.Logistic(a, dim=3) for a in alphas] + [cyclic(a) for a in alphas if a < 1]


def label(model: Any) -> str:
    """A logistic model in a few words."""
    return f"{model.name.replace('_', ' ')}, alpha = {model.alpha:g}"


def run(name: str, *overrides: str, may_fail: bool = False) -> Results:
    """Run or resume a config of experiments/configs or of evsim, and load its results.

    If it `may_fail` its verdict, the caller reports that.
    """
    file = Path(__file__).with_name("configs") / f"{name}.yaml"
    words = ["run", f"experiment={file if file.exists() else name}", f"output={WORK / name}"]
    with redirect_stdout(io.StringIO()):
        status = main([*words, *overrides])
    has_verdict = (WORK / name / "comparison.md").exists()
    if status and not (status == 1 and may_fail and has_verdict):
        sys.exit(status)
    return evsim.load_results(WORK / name)


def outcomes(results: Results) -> pd.DataFrame:
    """A row for each cell: its `design` in words, its `reps`, and the mean of each quantity."""
    rows = results.performance().query("measure == 'mean'")
    cells = rows.drop_duplicates("cell").set_index("cell").loc[:, :"seed"]
    counts = rows.groupby("cell")[["reps", "failed"]].max()
    means = rows.pivot(index="cell", columns="quantity", values="value")
    return cells.assign(design=designs(results)).join([counts, means])


def designs(results: Results) -> pd.Series:
    """By cell, its model and that model's parameters in words."""
    words = {
        cell.name: ", ".join(
            [
                cell.model.replace("_", " "),
                *(f"{k} {text(v)}" for k, v in cell.parameter_columns().items()),
            ]
        )
        for cell in results.design.cells
    }
    return pd.Series(words)


def against_the_better(results: Results, estimator: str) -> pd.DataFrame:
    """In each cell, the paired comparison with whichever of PD-pr and CFG-pr has the lower MISE."""
    both = pd.concat(results.compare(estimator, rival) for rival in ("pd-pr", "cfg-pr"))
    return both.sort_values("ratio").groupby("cell").tail(1).sort_index()


def rounded_csv(frame: pd.DataFrame) -> str:
    """At four significant digits, which another processor leaves alone."""
    return frame.to_csv(index=False, float_format="%.4g", lineterminator="\n")


def percent(share: float) -> str:
    """To a tenth of a per cent."""
    return f"{share:.1%}"


def in_parallel(function: Callable[..., Any], cases: Iterable[Sequence[Any]]) -> list[Any]:
    """`function(*case)` for each case, on all cores."""
    return list(joblib.Parallel(-1)(joblib.delayed(function)(*case) for case in cases))


@dataclass
class Page:
    """A Markdown page in results/, which is also printed. A failed check fails the script."""

    path: str
    title: str
    method: str
    parts: list[str] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Add a table; floats get three significant digits."""
        cells = [[rounded(value) for value in row] for row in rows]
        self.parts.append(render.markdown([Table(title, header, [cells])]))

    def figure(self, figure: Any) -> None:
        """Add the page's figure, as PNG and PDF beside it."""
        from evsim.report.style import save

        path = RESULTS / self.path
        save({path.name: figure}, path.parent)
        self.parts.insert(0, f"![{self.title}]({path.name}.png)\n")

    def check(self, holds: Any, claim: str) -> None:
        """Record whether a claim holds."""
        self.checks.append(f"- {'PASS' if holds else 'FAIL'}: {claim}\n")

    def finish(self) -> None:
        """Write and print the page, and exit with status 1 if a check failed."""
        method = "\n".join(line.strip() for line in self.method.strip().splitlines())
        checks = ["### Checks\n\n" + "".join(self.checks)] if self.checks else []
        page = "\n".join([f"# {self.title}\n\n{method}\n", *self.parts, *checks])
        write_files({RESULTS / f"{self.path}.md": page})
        print(page)
        if any(check.startswith("- FAIL") for check in self.checks):
            sys.exit(f"A check of {self.path} failed.")


def rounded(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:#.3g}".rstrip(".")
    return f"{value:,}" if isinstance(value, int) else str(value)
