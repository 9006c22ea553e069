"""What `evsim fit` prints, and the files that it writes."""

from dataclasses import dataclass, field
from math import isnan
from pathlib import Path

import numpy as np

from evsim.errors import InputError
from evsim.files import csv_text, write_files
from evsim.inference.analysis import MOST_JOINT, MOST_ON_A_GRID, Analysis
from evsim.inference.goodness_of_fit import Ranked
from evsim.inference.in_units import MarginAnalysis
from evsim.inference.pairs import MOST_RESAMPLED_PAIRS, PairAnalysis
from evsim.records.maxima import Maxima
from evsim.report import render, terminal
from evsim.report.fit import level_tables, tables
from evsim.report.fit.level_tables import InUnits
from evsim.report.fit.series import series_table
from evsim.report.tables import Table

_MOST_PAIRS_SHOWN, _MOST_SERIES_SHOWN = 45, 8
#: Only some runs write these. Those of an earlier run are removed, since they would not match.
_IN_UNITS = ("joint.json", "return_levels.csv", "level_chances.csv")


@dataclass
class FitReport:
    """An analysis in words and tables. `facts` describe the data and the settings."""

    title: str
    analysis: Analysis | MarginAnalysis | PairAnalysis
    maxima: Maxima
    level: float
    minima: bool
    facts: list[str]
    #: Parametric fits, best first.
    families: list[Ranked]
    warnings: list[str] = field(init=False)
    tables: list[Table] = field(init=False)
    #: Those that only the page has.
    more_tables: list[Table] = field(default_factory=list)
    #: Those that the page has folded up.
    long_tables: list[Table] = field(default_factory=list)
    closing: str = field(init=False)

    def __post_init__(self) -> None:
        analysis, unit = self.analysis, self.maxima.unit or "block"
        self.warnings = [
            *self.maxima.warnings,
            *(w.replace("-block", f"-{unit}") for w in analysis.warnings),
        ]
        if isinstance(analysis, PairAnalysis):
            self._describe_pairs(analysis)
            return
        if isinstance(analysis, MarginAnalysis):
            self.tables, self.closing = [], " ".join(analysis.notes)
            self._add_units(analysis, unit)
            self.tables.insert(0, self.long_tables.pop())
            return
        self.tables = tables.of_analysis(analysis, self.minima, unit)
        self._add_units(analysis, unit)
        if self.families:
            self.tables.append(tables.family_table(self.families, self.level))
        if analysis.reached:
            self.more_tables.append(tables.reached_table(analysis, self.minima, unit))
        sentences = [*analysis.notes, f"Test of max-stability: p = {analysis.test.pvalue:.2g}."]
        if analysis.exceedances or analysis.level_chances:
            sentences.append(
                f"The {'minima' if self.minima else 'maxima'} of one {unit} need not fall on one "
                "day, so these are not chances of simultaneous events."
            )
        self.closing = " ".join([*sentences, self.maxima.coincidence]).strip()
        if len(analysis.names) > MOST_ON_A_GRID:
            self.more_tables.append(tables.member_table(analysis))
            self.closing += f" pairwise.csv in --output has all {len(analysis.pairs):,} pairs."
        if analysis.return_levels and len(analysis.margins) > _MOST_SERIES_SHOWN:
            self.closing += " return_levels.csv has all levels."

    @property
    def _units(self) -> dict[str, str]:
        return dict(self.maxima.series.unit)

    def _add_units(self, analysis: InUnits, block: str) -> None:
        if analysis.return_levels:
            self.tables.append(
                level_tables.level_table(analysis, self._units, block, _MOST_SERIES_SHOWN)
            )
        if analysis.level_chances:
            self.tables.append(level_tables.chance_table(analysis, block))
        if analysis.return_levels and len(analysis.margins) > _MOST_SERIES_SHOWN:
            self.long_tables.append(level_tables.level_table(analysis, self._units, block))
        if analysis.margins:
            self.long_tables.append(level_tables.law_table(analysis, self._units))

    def _describe_pairs(self, analysis: PairAnalysis) -> None:
        closest = sorted(analysis.pairs.items(), key=lambda item: item[1].estimate)
        self.tables = [tables.coefficient_table(dict(closest[:_MOST_PAIRS_SHOWN]), self.level)]
        subset = ",".join(list(dict.fromkeys(name for pair, _ in closest for name in pair))[:3])
        is_too_many = len(analysis.names) > MOST_JOINT
        limit = f"{MOST_JOINT} that a joint fit" if is_too_many else f"{MOST_ON_A_GRID} that --m"
        sentences = [
            f"{len(analysis.names)} columns are more than the {limit} takes, so each pair was "
            "fitted on its own."
        ]
        if len(closest) > _MOST_PAIRS_SHOWN:
            sentences.append(
                f"These are the {_MOST_PAIRS_SHOWN} most dependent of {len(closest):,} pairs; "
                "pairwise.csv in --output has all."
            )
        if len(analysis.rows) > MOST_RESAMPLED_PAIRS:
            sentences.append(f"There are no intervals above {MOST_RESAMPLED_PAIRS} pairs.")
        way_on = f'choose a subset, as in --columns "{subset}"' if is_too_many else "leave --m out."
        self.closing = " ".join(
            [*sentences, f"For a joint fit, return periods and the test, {way_on}"]
        )

    def show(self) -> None:
        """Print it."""
        print("\n".join(map(render.printable, self.facts)), end="\n\n")
        terminal.show([series_table(self.maxima, self.minima, _MOST_SERIES_SHOWN), *self.tables])
        if self.closing:
            print(render.printable(self.closing))
        for warning in self.warnings:
            print(f"\nWarning: {render.printable(warning)}")

    def write(self, folder: Path) -> list[str]:
        """Write all files, or none. Returns their names."""
        from evsim.report.fit.figures import family_figure, fit_figures
        from evsim.report.fit.geography import place_figures
        from evsim.report.fit.levels import level_figures
        from evsim.report.fit.network import coefficient_map
        from evsim.report.fit.timeline import timeline
        from evsim.report.lettering import lettering
        from evsim.report.pages import page
        from evsim.report.style import as_images

        analysis = self.analysis
        with lettering() as key:
            record = {f"The {'minima' if self.minima else 'maxima'} in time": timeline(self.maxima)}
            if isinstance(analysis, Analysis):
                figures = place_figures(analysis, analysis.places) if analysis.places else {}
                if analysis.margins:
                    figures |= level_figures(analysis, self._units)
                figures |= fit_figures(analysis)
                if models := [each.model for each in self.families]:
                    figures["Parametric fits against the band"] = family_figure(analysis, models)
                fitted = {"fit.json": analysis.fit.to_json(), "pickands.csv": _grid_csv(analysis)}
                contents = fitted | _pairs_file(analysis) | self._files_in_units(analysis)
            elif isinstance(analysis, MarginAnalysis):
                figures = level_figures(analysis, self._units)
                contents = self._files_in_units(analysis)
            else:
                figures = {"Pairwise extremal coefficients": coefficient_map(analysis)}
                contents = _pairs_file(analysis)
        if self.maxima.is_reshaped:
            contents["maxima.csv"] = self._maxima_csv()
        images = as_images(record | figures)
        read = series_table(self.maxima, self.minima)
        contents["report.html"] = page("fit.html", report=self, read=read, images=images, key=key)
        write_files({folder / name: content for name, content in contents.items()})
        for name in {*_IN_UNITS, "pairwise.csv"} - contents.keys():
            (folder / name).unlink(missing_ok=True)
        return list(contents)

    def _files_in_units(self, analysis: InUnits) -> dict[str, str]:
        files = {"joint.json": analysis.joint.to_json()} if analysis.joint else {}
        if analysis.values is not None and analysis.periods:
            files["return_levels.csv"] = level_tables.levels_csv(analysis, self._units)
        if analysis.level_chances:
            files["level_chances.csv"] = level_tables.chances_csv(analysis)
        return files

    def _maxima_csv(self) -> str:
        table = self.maxima.table
        blocks = (
            table.index.strftime("%Y-%m")
            if table.index.name == "month"
            else table.index.astype(str)
        )
        values = table.astype(object).where(table.notna(), None).to_numpy().tolist()
        return csv_text(
            [table.index.name, *table], ([b, *row] for b, row in zip(blocks, values, strict=True))
        )


def check_output(folder: Path, joint: bool, inputs: list[Path], writes_maxima: bool) -> None:
    """Refuse, before any work, a folder whose files would be lost or end up from two runs."""
    written = ["pairwise.csv", "pickands.csv", *_IN_UNITS]
    if writes_maxima:
        written.append("maxima.csv")
    for file in inputs:
        if file.resolve() in ((folder / name).resolve() for name in written):
            raise InputError(f"{file} would be overwritten by a result. Choose another --output.")
    for parent in (folder, *folder.parents):
        if parent.exists() and not parent.is_dir():
            raise InputError(f"{parent} is a file. Give --output a folder.")
    if (folder / "summary.csv").exists() or (not joint and (folder / "fit.json").exists()):
        raise InputError(
            f"{folder} holds a study or a joint fit, which this would half overwrite. "
            "Choose another --output."
        )


def _pairs_file(analysis: Analysis | PairAnalysis) -> dict[str, str]:
    lines = [
        [*pair, n, *(None if isnan(x) else x for x in analysis.pairs.get(pair, [np.nan] * 3))]
        for pair, n in analysis.rows.items()
    ]
    header = ["first", "second", "n", "coefficient", "lower", "upper"]
    return {"pairwise.csv": csv_text(header, lines)}


def _grid_csv(analysis: Analysis) -> str:
    band, limits = analysis.band, ["lower", "upper", "simultaneous_lower", "simultaneous_upper"]
    columns = np.column_stack([band.w, band.estimate, *(getattr(band, name) for name in limits)])
    return csv_text([*(f"w_{name}" for name in analysis.names), "A", *limits], columns.tolist())
