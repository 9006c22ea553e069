"""What `evsim run` prints and writes beside the summary."""

import logging
import shlex
from pathlib import Path

from evsim._utils.files import records_csv
from evsim.compare.table import read_for
from evsim.errors import some
from evsim.report import render, terminal
from evsim.report.latex import latex
from evsim.report.study import comparisons
from evsim.report.study.labels import unused_labels
from evsim.report.study.tables import measure_tables, tables_for_print
from evsim.report.tables import Table
from evsim.study.design.record import ESTIMATOR
from evsim.study.results.results import Results
from evsim.study.results.warnings import has_all_results
from evsim.study.run.start import preview, tables_of
from evsim.study.study import Study

_MOST_TABLES = 24
_warn = logging.getLogger("evsim").warning


class Outputs:
    """The tables and comparisons of a study. A table to compare with is read before any work."""

    def __init__(self, study: Study, with_paper: bool, compare_with: object) -> None:
        self.with_paper = with_paper
        self.file = None if compare_with is None else Path(str(compare_with)).expanduser()
        self.published = self.file and read_for(preview(study), self.file)
        self.tables: list[Table] = []
        self.comparisons: list[comparisons.Comparison] = []
        self.written: list[str] = []

    def files(self, results: Results) -> dict[str, str]:
        """Their contents, by name."""
        self.tables = measure_tables(results)
        if self.file and self.published:
            self.comparisons.append(comparisons.with_table(results, self.published, self.file))
        if self.with_paper:
            self.comparisons.append(comparisons.with_paper(results))
        note = "Monte Carlo standard errors are in parentheses.\n\n"
        contents = {
            "tables.md": note + render.markdown(self.tables),
            "tables.tex": latex(tables_for_print(results)),
        }
        if made := [comparison for comparison in self.comparisons if comparison.rows]:
            names = ("comparison.csv", "comparison_paper.csv")
            contents |= {
                name: records_csv(each.rows) for name, each in zip(names, made, strict=False)
            }
            contents["comparison.md"] = "\n".join(each.page for each in made)
        self.written = [*tables_of(results), *contents]
        return contents

    def show(self, results: Results, folder: Path, command: list[str], plugins: list[str]) -> bool:
        """Print them. Returns False if a comparison fails, or a series has no result."""
        terminal.show(self.tables[:_MOST_TABLES])
        if len(self.tables) > _MOST_TABLES:
            print(f"{len(self.tables) - _MOST_TABLES:,} more tables are in tables.md.")
        _warn_of_failures(results, folder, command, plugins)
        _warn_of_coarse_lattices(results)
        if unused := unused_labels(results):
            _warn(f"labels has {some(unused)}, which names nothing in this study.")
        print(f"Wrote {', '.join(self.written)} in {folder}.")
        for comparison in self.comparisons:
            print(f"\n{comparison.closing}")
        verdicts = [comparison.verdict.passed for comparison in self.comparisons]
        return False not in verdicts and has_all_results(results)


def _warn_of_failures(
    results: Results, folder: Path, command: list[str], plugins: list[str]
) -> None:
    if not any(mean.failed for mean in results.measures.means):
        return
    first, *_ = failures = results.failures()
    replay = ["evsim", "replay", str(folder), "--cell", first["cell"], "--rep", str(first["rep"])]
    if plugins:
        replay += ["--plugins", *map(str, plugins)]
    retry = [*(word for word in command if "retry_failed=" not in word), "retry_failed=true"]
    _warn(
        f"{sum(row['failed'] for row in failures):,} results failed and are left out of the "
        f"means. The first, of {first['estimator']}: {first['error']}\n"
        f"  See it again: {shlex.join(replay)}\n"
        f"  Compute the failures again: {shlex.join(retry)}"
    )


def _warn_of_coarse_lattices(results: Results) -> None:
    errors, options = {}, results.design.options(ESTIMATOR)
    for row in (row for row in results.rows if isinstance(row["m"], int)):
        setting = repr([row[key] for key in options])
        errors[row["cell"], setting, row["estimator"]] = row.get("mse", row["mise"]) or 0
    worse = {
        cell
        for (cell, setting, name), error in errors.items()
        if errors.get((cell, setting, f"{name}-pr"), 0) > 1.05 * error + 1e-14
    }
    if worse:
        _warn(
            f"Projecting raised the MISE by over 5% in {len(worse)} cells: the lattice is too "
            "coarse there. Use a larger m, a multiple of the dimension, or m=free."
        )
