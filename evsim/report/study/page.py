"""The report of a study, from its store alone."""

import json
import re
from itertools import combinations
from pathlib import Path

from evsim.checks import choice
from evsim.files import records_csv, write_files
from evsim.report.pages import page
from evsim.report.study.figures import study_figures
from evsim.report.style import image
from evsim.report.tables import (
    Table,
    assignments,
    factors,
    grouped,
    loss_tables,
    ratio_tables,
    text,
)
from evsim.study.results import Results

_MOST_TABLES, _MOST_FAILURES = 100, 200


def write_report(results: Results, folder: Path, baseline: str | None = None) -> None:
    """Write report.html, paired.csv and figures/ in `folder`."""
    paired = results.paired(_pairs(list(results.design.estimators), baseline))
    contents: dict[Path, str | bytes] = {}
    images = {}
    for title, figure in study_figures(results).items():
        stem = folder / "figures" / re.sub(r"[^a-z0-9]+", "_", title.lower())[:80]
        images[title] = contents[stem.with_suffix(".png")] = image(figure)
        contents[stem.with_suffix(".pdf")] = image(figure, "pdf")
    if paired:
        contents[folder / "paired.csv"] = records_csv(paired)
    wanted = sum(cell.reps for cell in results.design.cells) * len(results.design.estimators)
    contents[folder / "report.html"] = page(
        "study.html",
        design=_design(results),
        stored=sum(row["reps"] for row in results.rows),
        wanted=wanted,
        tables=loss_tables(results),
        ratios=ratio_tables(results, paired),
        most_tables=_MOST_TABLES,
        images=images,
        failures=_failures(results),
        provenance=_provenance(results),
        config=json.dumps(results.manifest["config"], indent=1, ensure_ascii=False),
    )
    write_files(contents)


def _pairs(names: list[str], baseline: str | None) -> list[tuple[str, str]]:
    """All pairs of a few estimators; of many, each against its pilot and against the baseline."""
    if baseline is None and len(names) <= 4:
        return [(later, earlier) for earlier, later in combinations(names, 2)]
    baseline = choice("baseline", baseline or ("CFG-pr" if "CFG-pr" in names else names[0]), names)
    gains = [(f"{name}-pr", name) for name in names if f"{name}-pr" in names]
    return list(dict.fromkeys(gains + [(name, baseline) for name in names if name != baseline]))


def _design(results: Results) -> Table:
    groups = []
    for rows in grouped(results.rows, ["model"]):
        keys = ["model", *dict.fromkeys([*factors(results), "m"])]
        levels = {key: dict.fromkeys(r[key] for r in rows if r[key] is not None) for key in keys}
        levels["m"] = dict.fromkeys(sorted(levels["m"]))
        groups.append([[key, ", ".join(map(text, each))] for key, each in levels.items() if each])
    design = results.design
    common = [["estimators", ", ".join(design.estimators)], ["losses", ", ".join(design.losses)]]
    return Table(f"{len(design.cells):,} cells", ["factor", "levels"], [*groups, common])


def _failures(results: Results) -> Table | None:
    failures, keys = results.failures(), ["model", *factors(results)]
    rows = [
        [
            r["estimator"],
            str(r["failed"]),
            r["error"],
            r["cell"],
            str(r["rep"]),
            assignments(r, keys),
        ]
        for r in failures[:_MOST_FAILURES]
    ]
    title = f"{sum(row['failed'] for row in failures):,} failed estimates"
    if len(failures) > len(rows):
        title += f"; the first {len(rows)} of {len(failures):,} kinds"
    header = ["estimator", "failed", "error", "cell", "first replication", "design"]
    return Table(title, header, [rows]) if rows else None


def _provenance(results: Results) -> Table:
    manifest = results.manifest
    facts = {**manifest["versions"], "git commit": manifest["git_commit"], "CPU": manifest["cpu"]}
    rows = [[name, str(value or "none")] for name, value in facts.items()]
    return Table("The last run", ["what", "which"], [rows])
