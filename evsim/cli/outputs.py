"""What `evsim run` prints and writes beside the summary."""

import sys
from pathlib import Path

from evsim.files import records_csv, write_files
from evsim.report import render
from evsim.report.paper import values as paper
from evsim.report.paper.findings import CLEAR, findings
from evsim.report.tables import Table, assignments, loss_tables
from evsim.study.backends import Backend
from evsim.study.results import Results
from evsim.study.study import Study

_MOST_TABLES, _MOST_CELLS = 24, 500


def write_tables(results: Results, folder: Path, compare: bool) -> bool:
    """Returns False if the comparison with the paper fails."""
    tables = loss_tables(results)
    note = "Monte Carlo standard errors are in parentheses.\n\n"
    contents = {"tables.md": note + render.markdown(tables), "tables.tex": render.latex(tables)}
    closing, passed = "", True
    if compare:
        compared = paper.comparison(results.rows)
        verdict = paper.verdict(compared)
        claims = [
            f"The paper's findings, judged at {CLEAR:g} standard errors, paired within cells:\n"
        ]
        claims += [finding.markdown() for finding in findings(results)]
        closing, passed = "\n".join([*claims, "", verdict.text]), verdict.passed is not False
        if compared:
            cells = render.markdown([paper.comparison_table(compared)])
            contents["comparison.csv"] = records_csv(compared)
            contents["comparison.md"] = f"{cells}\n{closing}\n"
    write_files({folder / name: text for name, text in contents.items()})
    for stale in {"comparison.csv", "comparison.md"} - set(contents):
        if (folder / stale).is_file():
            _warn(f"{folder / stale} is from an earlier run, not from this one.")
    render.show(tables[:_MOST_TABLES])
    if len(tables) > _MOST_TABLES:
        print(f"{len(tables) - _MOST_TABLES:,} more tables are in tables.md.")
    _warn_of_shortfalls(results, folder)
    print(f"Wrote summary.csv, {', '.join(contents)} in {folder}." + (closing and f"\n\n{closing}"))
    return passed


def show_forecast(study: Study, folder: Path, n_jobs: int) -> None:
    """Print the cells, what `folder` holds of them, and how long the rest would take."""
    workers, cells = Backend(n_jobs=n_jobs).n_jobs, study.forecast(folder)
    rows = []
    for each in cells[:_MOST_CELLS]:
        columns = each.cell.parameter_columns() | each.cell.setting_columns()
        design = f"{each.cell.model}, {assignments(columns, columns)}"
        rows.append([each.cell.name, design, f"{each.stored:,}", f"{each.missing:,}"])
    title = f"{len(cells):,} cells" + f", the first {len(rows)}" * (len(cells) > len(rows))
    render.show([Table(title, ["cell", "design", "stored", "to compute"], [rows])])
    seconds = sum(each.seconds for each in cells)
    print(
        f"{sum(each.stored for each in cells):,} estimates (replications times estimators) are "
        f"stored in {folder}, and {sum(each.missing for each in cells):,} are to compute.\n"
        f"Estimated time: {_duration(seconds / workers)} with n_jobs={workers} "
        f"({_duration(seconds)} of CPU)."
    )
    if study.target_se:
        print(f"target_se may then add replications, up to max_reps={study.max_reps:,} a cell.")


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.1f} seconds"


def _warn_of_shortfalls(results: Results, folder: Path) -> None:
    if any(row["failed"] for row in results.rows):
        failures = results.failures()
        first = failures[0]
        _warn(
            f"{sum(row['failed'] for row in failures):,} estimates failed and are left out of the "
            f"means. The first, of {first['estimator']}: {first['error']}\n"
            f"  See it again: evsim replay {folder} --cell {first['cell']} --rep {first['rep']}"
        )
    mise = {(row["cell"], row["estimator"]): row["mise"] or 0 for row in results.rows}
    if worse := {
        c for (c, name), x in mise.items() if mise.get((c, f"{name}-pr"), 0) > 1.05 * x + 1e-14
    }:
        _warn(
            f"Projecting raised the MISE by over 5% in {len(worse)} cells: the lattice is too "
            "coarse there. Use a larger m, a multiple of the dimension."
        )
    if target := results.design.target_se:
        short = {row["cell"] for row in results.rows if results.relative_error(row) > target}
        if short:
            _warn(f"{len(short)} cells reached max_reps before target_se={target}. Raise max_reps.")


def _warn(message: str) -> None:
    print(f"evsim: warning: {message}", file=sys.stderr)
