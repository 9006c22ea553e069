"""Our MISE against the paper's, cell by cell, with a verdict that can fail."""

from functools import cache
from pathlib import Path

from evsim.report.paper.published import Published, Verdict, judge, read_published, z_figures
from evsim.report.tables import Table
from evsim.study.series import Row

#: A correct implementation stays within these limits, but for very rare seeds.
MOST_RMS_Z, MOST_Z = 1.4, 4.5
#: The limits hold for whole tables, and need a standard deviation that is itself well estimated.
_LEAST_CELLS, _LEAST_REPS = 48, 200
_KEYS = ("model", "alpha", "theta", "phi", "psi", "dim", "n", "estimator")
_SHOWN = ("model", "alpha", "n", "m", "integration", "seed", "estimator", "reps", "ours", "ours_se")


@cache
def paper_table() -> Published:
    """The paper's Tables 1 and 2."""
    return read_published(Path(__file__).with_name("tables.csv"), _KEYS, ["mise"])


def is_in_paper(row: Row) -> bool:
    """Whether the paper has the cell and the estimator of a row, with nothing done to the draws."""
    is_plain = not any(row.get(key) for key in ("memory", "missing", "censored"))
    is_listed = bool(paper_table().entries_for(row | {"mise": None}))
    return is_plain and row.get("block_size", 1) == 1 and is_listed


def comparison(rows: list[Row]) -> list[Row]:
    """Ours, theirs and the z-score. Their standard error is our deviation over sqrt(1,000)."""
    compared = paper_table().compare([row for row in rows if is_in_paper(row) and row["mise_se"]])
    return [
        {key: row[key] for key in _SHOWN}
        | {"paper": row["published"], "paper_se": row["published_se"], "z": row["z"]}
        for row in compared
    ]


def verdict(compared: list[Row]) -> Verdict:
    """Whether the cells under integration=paper agree with the paper."""
    judged = [row for row in compared if row["integration"] == "paper"]
    if not compared:
        return Verdict(None, "No verdict: the study has none of the paper's cells.")
    figures = z_figures(judged or compared, MOST_RMS_Z, MOST_Z)
    if not judged:
        return Verdict(None, f"{figures} No verdict: it applies to integration=paper alone.")
    if len(judged) < _LEAST_CELLS or min(row["reps"] for row in judged) < _LEAST_REPS:
        needs = f"a whole table and at least {_LEAST_REPS} replications"
        return Verdict(None, f"{figures} No verdict: the limits need {needs}.")
    return judge(judged, MOST_RMS_Z, MOST_Z)


def comparison_table(compared: list[Row]) -> Table:
    """The rows of `comparison`, for reading."""
    layout = "{model}|{alpha:g}|{n}|{estimator}|{ours:.2e}|{paper:.2e}|{z:+.2f}"
    header = ["model", "alpha", "n", "estimator", "ours", "paper", "z"]
    return Table("Cell by cell", header, [[layout.format_map(r).split("|") for r in compared]])
