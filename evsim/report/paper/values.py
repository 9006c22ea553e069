"""Our MISE against the paper's, cell by cell, with a verdict that can fail."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from math import sqrt

from evsim.report.tables import Table
from evsim.study.results import Row

PAPER_REPS = 1000
#: A correct implementation stays within these limits, but for very rare seeds.
MOST_RMS_Z, MOST_Z = 1.4, 4.5
#: The limits hold for whole tables, and need a standard deviation that is itself well estimated.
_LEAST_CELLS, _LEAST_REPS = 48, 200
_ASYMMETRY = {"theta": 0.6, "phi": 0.3, "psi": 0.0}


@dataclass(frozen=True)
class Verdict:
    """`passed` is None where the limits do not apply."""

    passed: bool | None
    text: str


@cache
def paper_values() -> dict[tuple[str, float, int, str], float]:
    """The paper's MISE, by model, alpha, n and estimator."""
    lines = (files("evsim.report.paper") / "tables.csv").read_text().splitlines()
    return {
        (row["model"], float(row["alpha"]), int(row["n"]), row["estimator"]): float(row["mise"])
        for row in csv.DictReader(lines[1:])
    }


def paper_value(row: Row) -> float | None:
    """The paper's MISE for a row of a summary, if it has that cell."""
    form = _ASYMMETRY if row["model"] == "asymmetric_logistic" else {}
    if row["dim"] != 3 or any(row.get(key) != value for key, value in form.items()):
        return None
    return paper_values().get((row["model"], row.get("alpha", 0), row["n"], row["estimator"]))


def comparison(rows: list[Row]) -> list[Row]:
    """Ours, theirs and the z-score. Their standard error is our deviation over sqrt(1,000)."""
    compared = []
    for row in rows:
        if (theirs := paper_value(row)) and row["mise_se"]:
            keys = ("model", "alpha", "n", "m", "integration", "seed", "estimator", "reps")
            their_error = row["mise_se"] * sqrt((row["reps"] - row["failed"]) / PAPER_REPS)
            z = (row["mise"] - theirs) / sqrt(row["mise_se"] ** 2 + their_error**2)
            ours = {"ours": row["mise"], "ours_se": row["mise_se"]}
            paper = {"paper": theirs, "paper_se": their_error, "z": z}
            compared.append({key: row[key] for key in keys} | ours | paper)
    return compared


def verdict(compared: list[Row]) -> Verdict:
    """Whether the cells under integration=paper agree with the paper."""
    judged = [row for row in compared if row["integration"] == "paper"]
    scores = [row["z"] for row in judged or compared]
    if not scores:
        return Verdict(None, "No verdict: the study has none of the paper's cells.")
    rms, largest = sqrt(sum(z**2 for z in scores) / len(scores)), max(map(abs, scores))
    figures = (
        f"Over {len(scores)} cells, the root mean square of z is {rms:.2f} (limit {MOST_RMS_Z}) "
        f"and the largest |z| is {largest:.2f} (limit {MOST_Z})."
    )
    if not judged:
        return Verdict(None, f"{figures} No verdict: it applies to integration=paper alone.")
    if len(judged) < _LEAST_CELLS or min(row["reps"] for row in judged) < _LEAST_REPS:
        needs = f"a whole table and at least {_LEAST_REPS} replications"
        return Verdict(None, f"{figures} No verdict: the limits need {needs}.")
    passed = rms <= MOST_RMS_Z and largest <= MOST_Z
    outcome = "PASS, the tables are" if passed else "FAIL, the tables are not"
    return Verdict(passed, f"{figures} Verdict: {outcome} reproduced.")


def comparison_table(compared: list[Row]) -> Table:
    """The rows of `comparison`, for reading."""
    layout = "{model}|{alpha:g}|{n}|{estimator}|{ours:.2e}|{paper:.2e}|{z:+.2f}"
    header = ["model", "alpha", "n", "estimator", "ours", "paper", "z"]
    return Table("Cell by cell", header, [[layout.format_map(r).split("|") for r in compared]])
