"""What `evsim fit` prints, and the files that it writes."""

from dataclasses import dataclass, field
from math import isnan
from pathlib import Path

import numpy as np

from evsim.errors import InputError
from evsim.files import csv_text, write_files
from evsim.inference.analysis import ALL_FROM_FIT, MOST_JOINT, Analysis
from evsim.inference.pairs import MOST_RESAMPLED_PAIRS, PairAnalysis
from evsim.report import render
from evsim.report.fit.tables import coefficient_table, exceedance_table
from evsim.report.tables import Table

_MOST_PAIRS_SHOWN = 45


@dataclass
class FitReport:
    """An analysis in words and tables. `facts` describe the data and the settings."""

    title: str
    analysis: Analysis | PairAnalysis
    level: float
    minima: bool
    facts: list[str]
    warnings: list[str]
    tables: list[Table] = field(init=False)
    closing: str = field(init=False)

    def __post_init__(self) -> None:
        analysis = self.analysis
        self.warnings = [*self.warnings, *analysis.warnings]
        if isinstance(analysis, Analysis):
            self.tables = [coefficient_table(analysis.pairs, self.level, analysis)]
            self.tables += [exceedance_table(analysis, self.minima)] * bool(analysis.exceedances)
            self.closing = f"Test of max-stability: p = {analysis.test.pvalue:.2g}."
            if analysis.exceedances and len(analysis.names) > ALL_FROM_FIT:
                self.closing += " The chance of all is the pilot's; the fit would understate it."
            return
        closest = sorted(analysis.pairs.items(), key=lambda item: item[1].estimate)
        self.tables = [coefficient_table(dict(closest[:_MOST_PAIRS_SHOWN]), self.level)]
        subset = ",".join(list(dict.fromkeys(name for pair, _ in closest for name in pair))[:3])
        self.closing = (
            f"{len(analysis.names)} columns are more than the {MOST_JOINT} that a joint fit takes, "
            "so each pair was fitted on its own. "
            + f"These are the {_MOST_PAIRS_SHOWN} most dependent of {len(closest):,} pairs; "
            "pairwise.csv in --output has all. "
            * (len(closest) > _MOST_PAIRS_SHOWN)
            + f"There are no intervals above {MOST_RESAMPLED_PAIRS} pairs. "
            * (len(analysis.rows) > MOST_RESAMPLED_PAIRS)
            + "For a joint fit, return periods and the test, choose a subset, as in "
            f'--columns "{subset}"'
        )

    def show(self) -> None:
        """Print it."""
        print("\n".join(map(render.printable, self.facts)), end="\n\n")
        render.show(self.tables)
        print(render.printable(self.closing))
        for warning in self.warnings:
            print(f"\nWarning: {render.printable(warning)}")

    def write(self, folder: Path) -> list[str]:
        """Write all files, or none. Returns their names."""
        from evsim.report.fit.figures import coefficient_map, fit_figures
        from evsim.report.lettering import lettering
        from evsim.report.pages import page
        from evsim.report.style import image

        analysis, contents = self.analysis, {"pairwise.csv": self._pairs_csv()}
        with lettering() as key:
            if isinstance(analysis, Analysis):
                figures = fit_figures(analysis)
                fitted = {"fit.json": analysis.fit.to_json(), "pickands.csv": _grid_csv(analysis)}
                contents = fitted | contents
            else:
                figures = {"Pairwise extremal coefficients": coefficient_map(analysis)}
        images = {title: image(figure) for title, figure in figures.items()}
        contents["report.html"] = page("fit.html", report=self, images=images, key=key)
        write_files({folder / name: content for name, content in contents.items()})
        return list(contents)

    def _pairs_csv(self) -> str:
        analysis = self.analysis
        rows = (
            dict.fromkeys(analysis.pairs, len(analysis.u))
            if isinstance(analysis, Analysis)
            else analysis.rows
        )
        lines = (
            [*pair, n, *(None if isnan(x) else x for x in analysis.pairs.get(pair, [np.nan] * 3))]
            for pair, n in rows.items()
        )
        return csv_text(["first", "second", "n", "coefficient", "lower", "upper"], lines)


def check_output(folder: Path, joint: bool) -> None:
    """Refuse, before any work, a folder whose files would be lost or end up from two runs."""
    for parent in (folder, *folder.parents):
        if parent.exists() and not parent.is_dir():
            raise InputError(f"{parent} is a file. Give --output a folder.")
    if (folder / "summary.csv").exists() or (not joint and (folder / "fit.json").exists()):
        raise InputError(
            f"{folder} holds a study or a joint fit, which this would half overwrite. "
            "Choose another --output."
        )


def _grid_csv(analysis: Analysis) -> str:
    band, limits = analysis.band, ["lower", "upper", "simultaneous_lower", "simultaneous_upper"]
    columns = np.column_stack([band.w, band.estimate, *(getattr(band, name) for name in limits)])
    return csv_text([*(f"w_{name}" for name in analysis.names), "A", *limits], columns.tolist())
