"""Our MISE against the paper's, cell by cell, with a verdict that can fail."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from evsim.compare.headings import Vocabulary
from evsim.compare.matching import Index
from evsim.compare.published import Entry, read_lines, read_published
from evsim.compare.verdict import Verdict, judge, scored, z_figures
from evsim.study.results.series import Row

#: A correct implementation stays within these limits, but for very rare seeds.
MOST_RMS_Z, MOST_Z = 1.4, 4.5
#: The limits hold for whole tables, and need a standard deviation that is itself well estimated.
_LEAST_CELLS, _LEAST_REPS = 48, 200
_KEYS = ("model", "alpha", "theta", "phi", "psi", "dim", "n", "estimator")
_SHOWN = ("model", "alpha", "n", "m", "integration", "seed", "estimator", "reps", "ours", "ours_se")


@cache
def paper_table() -> list[Entry]:
    """The paper's Tables 1 and 2. Their three digits are taken as exact, which is the stricter."""
    file = Path(__file__).with_name("tables.csv")
    table = read_published(file, read_lines(file), Vocabulary(_KEYS, {"mise": {}}))
    return [replace(entry, rounding=0.0) for entry in table.entries]


def in_paper(rows: list[Row]) -> list[tuple[Row, Entry]]:
    """The rows whose cell and estimator the paper has, with nothing done to the draws."""
    observed = ("memory", "missing", "censored")
    plain = [r for r in rows if r.get("block_size", 1) == 1 and not any(map(r.get, observed))]
    index = Index(plain)
    found = {position: entry for entry in paper_table() for position in index.find(entry.cell)}
    return [(plain[position], found[position]) for position in sorted(found)]


def comparison(rows: list[Row]) -> list[Row]:
    """Ours, theirs and the z-score. Their standard error is our deviation over sqrt(1,000)."""
    compared = []
    for row, entry in in_paper([row for row in rows if row["mise_se"]]):
        found = row | scored(row | {"value": row["mise"], "se": row["mise_se"]}, entry)
        theirs = {"paper": entry.value, "paper_se": found["published_se"], "z": found["z"]}
        compared.append({key: found[key] for key in _SHOWN} | theirs)
    return compared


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
    covered = {(row["model"], row["alpha"], row["n"], row["estimator"]) for row in judged}
    return judge(judged, MOST_RMS_Z, MOST_Z, (len(covered), len(paper_table())))
