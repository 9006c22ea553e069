"""What `evsim fit` prints, and the files that it writes."""

from dataclasses import dataclass
from functools import cached_property
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from evsim._utils.files import csv_text, write_files
from evsim.errors import InputError
from evsim.events.analysis import EventAnalysis
from evsim.inference.analysis import Analysis
from evsim.inference.margins import MarginAnalysis
from evsim.inference.notes import ASYMPTOTIC_INDEPENDENCE, topic
from evsim.inference.pairs import PairAnalysis
from evsim.records.maxima import Maxima
from evsim.report import render, terminal
from evsim.report.fit import level_tables
from evsim.report.fit.answers import MOST_SERIES_SHOWN, Answers, answers
from evsim.report.fit.event_tables import events_csv
from evsim.report.fit.level_tables import InUnits
from evsim.report.fit.series import series_table

if TYPE_CHECKING:
    from evsim.report.fit.picture import Picture

#: Only some runs write these. Those of an earlier run are removed, since they would not match.
_OPTIONAL = ("joint.json", "return_levels.csv", "level_chances.csv", "event_probabilities.csv")


@dataclass
class FitReport:
    """An analysis in words and tables. `facts` describe the data and the settings."""

    title: str
    analysis: Analysis | MarginAnalysis | PairAnalysis
    maxima: Maxima
    level: float
    minima: bool
    facts: list[str]
    events: EventAnalysis | None = None

    @cached_property
    def answers(self) -> Answers:
        """The tables, with their notes."""
        return answers(self.analysis, self.maxima, self.level, self.minima, self.events)

    @property
    def warnings(self) -> list[str]:
        """Those of the reading, of the analysis, and of the events, which judge the tail better."""
        block, found = self.maxima.unit or "block", self.analysis.warnings
        if self.events:
            found = [each for each in found if topic(each) != ASYMPTOTIC_INDEPENDENCE]
            found += self.events.warnings
        return [*self.maxima.warnings, *(each.replace("-block", f"-{block}") for each in found)]

    @property
    def _units(self) -> dict[str, str]:
        return dict(self.maxima.series.unit)

    def show(self) -> None:
        """Print it."""
        print("\n".join(map(render.printable, self.facts)), end="\n\n")
        read = series_table(self.maxima, self.minima, MOST_SERIES_SHOWN)
        terminal.show([read, *self.answers.tables])
        for note in self.answers.closing:
            print(render.printable(note))
        for warning in self.warnings:
            print(f"\nWarning: {render.printable(warning)}")

    def write(self, folder: Path) -> list[str]:
        """Write all files, or none. Returns their names."""
        contents = self._data_files() | {"report.html": self._page()}
        write_files({folder / name: content for name, content in contents.items()})
        for name in {*_OPTIONAL, "pairwise.csv"} - contents.keys():
            (folder / name).unlink(missing_ok=True)
        return list(contents)

    def _page(self) -> str:
        from evsim.report.lettering import lettering
        from evsim.report.pages import page
        from evsim.report.style import as_images

        with lettering() as key:
            pictures = self._pictures()
        return page(
            "fit.html",
            report=self,
            answers=self.answers,
            read=series_table(self.maxima, self.minima),
            images=as_images({title: each.figure for title, each in pictures.items()}),
            explanations={title: each.explanation for title, each in pictures.items()},
            key=key,
        )

    def _pictures(self) -> "dict[str, Picture]":
        """By title: first those of the answers, and last that of the data."""
        from evsim.report.fit.event_figures import event_figures
        from evsim.report.fit.figures import fit_figures
        from evsim.report.fit.geography import place_figures
        from evsim.report.fit.levels import level_figures
        from evsim.report.fit.network import pair_figures
        from evsim.report.fit.timeline import timeline

        analysis = self.analysis
        pictures: dict[str, Picture] = {}
        if isinstance(analysis, PairAnalysis):
            pictures |= pair_figures(analysis)
        elif analysis.margins:
            pictures |= level_figures(analysis, self._units)
        if self.events:
            pictures |= event_figures(self.events)
        if isinstance(analysis, Analysis):
            if analysis.places:
                pictures |= place_figures(analysis, analysis.places)
            pictures |= fit_figures(analysis)
        extremes = "minima" if self.minima else "maxima"
        return pictures | {f"The {extremes} in time": timeline(self.maxima)}

    def _data_files(self) -> dict[str, str]:
        analysis, files = self.analysis, dict[str, str]()
        if isinstance(analysis, Analysis):
            files |= {"fit.json": analysis.fit.to_json(), "pickands.csv": _grid_csv(analysis)}
        if not isinstance(analysis, MarginAnalysis):
            files |= _pairs_file(analysis)
        if not isinstance(analysis, PairAnalysis):
            files |= self._files_in_units(analysis)
        if self.events:
            files["event_probabilities.csv"] = events_csv(self.events)
        if self.maxima.is_reshaped:
            files["maxima.csv"] = self._maxima_csv()
        return files

    def _files_in_units(self, analysis: InUnits) -> dict[str, str]:
        files = {"joint.json": analysis.joint.to_json()} if analysis.joint else {}
        if analysis.values is not None and analysis.periods:
            files["return_levels.csv"] = level_tables.levels_csv(analysis, self._units)
        if analysis.level_probabilities:
            files["level_chances.csv"] = level_tables.probabilities_csv(analysis)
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
    written = ["pairwise.csv", "pickands.csv", *_OPTIONAL]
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
