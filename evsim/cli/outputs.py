"""What `evsim run` prints and writes beside the summary."""

import logging
import shlex
from pathlib import Path

from evsim.files import records_csv
from evsim.report import render, terminal
from evsim.report.paper import comparisons
from evsim.report.study.measure_tables import measure_tables
from evsim.report.tables import Table, loss_tables
from evsim.study.measures.doubts import empty_series
from evsim.study.measures.results import Results
from evsim.study.run.start import preview, tables_of
from evsim.study.study import Study

_MOST_TABLES = 24
_warn = logging.getLogger("evsim").warning


class Outputs:
    """The tables and comparisons of a study. A table to compare with is read before any work."""

    def __init__(self, study: Study, with_paper: bool, compare_with: object) -> None:
        self.with_paper = with_paper
        self.file = None if compare_with is None else Path(str(compare_with)).expanduser()
        self.published = self.file and comparisons.read_for(preview(study), self.file)
        self.tables: list[Table] = []
        self.comparisons: list[comparisons.Comparison] = []
        self.written: list[str] = []

    def files(self, results: Results) -> dict[str, str]:
        """Their contents, by name."""
        self.tables = loss_tables(results) + measure_tables(results)
        if self.file and self.published:
            self.comparisons.append(comparisons.with_table(results, self.published, self.file))
        if self.with_paper:
            self.comparisons.append(comparisons.with_paper(results))
        note = "Monte Carlo standard errors are in parentheses.\n\n"
        contents = {
            "tables.md": note + render.markdown(self.tables),
            "tables.tex": render.latex(self.tables),
        }
        if made := [comparison for comparison in self.comparisons if comparison.rows]:
            names = ("comparison.csv", "comparison_paper.csv")
            contents |= {
                name: records_csv(each.rows) for name, each in zip(names, made, strict=False)
            }
            contents["comparison.md"] = "\n".join(each.page for each in made)
        self.written = [*tables_of(results), *contents]
        return contents

    def show(self, results: Results, folder: Path) -> bool:
        """Print them. Returns False if a comparison fails, or a series has no result."""
        terminal.show(self.tables[:_MOST_TABLES])
        if len(self.tables) > _MOST_TABLES:
            print(f"{len(self.tables) - _MOST_TABLES:,} more tables are in tables.md.")
        _warn_of_shortfalls(results, folder)
        print(f"Wrote {', '.join(self.written)} in {folder}.")
        for comparison in self.comparisons:
            print(f"\n{comparison.closing}")
        verdicts = [comparison.verdict.passed for comparison in self.comparisons]
        return False not in verdicts and not empty_series(results)


def _warn_of_shortfalls(results: Results, folder: Path) -> None:
    rows = results.rows + results.outcome_rows + results.measures.method_rows
    if any(row["failed"] for row in rows) and (failures := results.failures()):
        first = failures[0]
        _warn(
            f"{sum(row['failed'] for row in failures):,} results failed and are left out of the "
            f"means. The first, of {first['estimator']}: {first['error']}\n"
            f"  See it again: evsim replay {shlex.quote(str(folder))} "
            f"--cell {first['cell']} --rep {first['rep']}"
        )
    options = results.design.options
    on_lattice = (row for row in results.rows if isinstance(row["m"], int))
    errors = {
        (row["cell"], repr([row[key] for key in options]), row["estimator"]): row.get(
            "mse", row["mise"]
        )
        or 0
        for row in on_lattice
    }
    if worse := {
        cell
        for (cell, setting, name), error in errors.items()
        if errors.get((cell, setting, f"{name}-pr"), 0) > 1.05 * error + 1e-14
    }:
        _warn(
            f"Projecting raised the MISE by over 5% in {len(worse)} cells: the lattice is too "
            "coarse there. Use a larger m, a multiple of the dimension, or m=free."
        )
