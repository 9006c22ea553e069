"""The report of a study, from its store alone."""

import json
import re
from itertools import combinations
from pathlib import Path

from evsim._utils.checks import choice
from evsim._utils.files import records_csv, write_files
from evsim.estimators.registry import SUFFIXES
from evsim.report.formulas import spelt_out
from evsim.report.latex import latex
from evsim.report.lettering import lettering
from evsim.report.pages import page
from evsim.report.study.distributions import replication_figures
from evsim.report.study.figures import study_figures
from evsim.report.study.tables import measure_tables, ratio_tables, timing_tables
from evsim.report.study.view import factors
from evsim.report.style import image
from evsim.report.tables import Table, assignments, text
from evsim.study.design.record import ESTIMATOR, METHOD, MethodRecord
from evsim.study.design.spellings import SPELLINGS
from evsim.study.results.results import Results
from evsim.study.results.series import grouped
from evsim.study.results.warnings import RETRY, warnings_about
from evsim.study.store.folder import remove_report

_MOST_TABLES, _MOST_FAILURES = 100, 200


def write_report(results: Results, folder: Path, baseline: str | None = None) -> None:
    """Write report.html, its tables as report.tex, paired.csv and figures/ in `folder`."""
    design = results.design
    names = dict.fromkeys(each.name for each in design.views.get(ESTIMATOR, ()))
    methods = {each.name.lower() for each in design.views.get(METHOD, ())}
    is_a_method = bool(methods) and (not names or str(baseline).lower() in methods)
    of_estimators, of_methods = (None, baseline) if is_a_method else (baseline, None)
    paired = results.paired(_pairs(list(names), of_estimators)) if names else []
    ratios = results.measures.against_baseline(of_methods)
    contents: dict[Path, str | bytes] = {}
    images: dict[str, bytes] = {}
    with lettering() as key:
        figures = study_figures(results)
        if methods:
            figures |= replication_figures(results)
    for title, figure in figures.items():
        stem = folder / "figures" / re.sub(r"[\W_]+", "_", spelt_out(title).lower())[:60]
        if stem.with_suffix(".png") in contents:
            stem = stem.with_name(f"{stem.name}_{len(images)}")
        images[title] = contents[stem.with_suffix(".png")] = image(figure)
        contents[stem.with_suffix(".pdf")] = image(figure, "pdf")
    paired_tables = ratio_tables(results, ESTIMATOR, paired)
    if paired:
        contents[folder / "paired.csv"] = records_csv(paired)
    method_ratios = ratio_tables(results, METHOD, ratios)
    for_print = [*measure_tables(results, side_by_side=True), *method_ratios, *paired_tables]
    contents[folder / "report.tex"] = latex(for_print)
    means = results.measures.means
    contents[folder / "report.html"] = page(
        "study.html",
        design=_design(results),
        stored=sum(mean.reps for mean in means),
        wanted=sum(mean.cell.reps for mean in means),
        key=key,
        cautions=warnings_about(results),
        tables=measure_tables(results),
        ratios=paired_tables,
        method_ratios=method_ratios,
        timing=timing_tables(results),
        most_tables=_MOST_TABLES,
        images=images,
        failures=_failures(results),
        warnings=_warnings(results),
        provenance=_provenance(results),
        config=json.dumps(results.manifest["config"], indent=1, ensure_ascii=False),
    )
    remove_report(folder)  # it may have had other figures
    write_files(contents)


def _pairs(names: list[str], baseline: str | None) -> list[tuple[str, str]]:
    """All pairs of a few estimators; of many, each against its pilot and against the baseline."""
    if baseline is None and len(names) <= 4:
        return [(later, earlier) for earlier, later in combinations(names, 2)]
    baseline = choice("baseline", baseline or ("CFG-pr" if "CFG-pr" in names else names[0]), names)
    gains = [(name + end, name) for name in names for end in SUFFIXES if name + end in names]
    return list(dict.fromkeys(gains + [(name, baseline) for name in names if name != baseline]))


def _design(results: Results) -> Table:
    groups, cells = [], sorted(results.design.cells, key=lambda cell: cell.place)
    for rows in grouped(map(results.describe, cells), ["model"]):
        keys = [key for key in rows[0] if key != "cell"]
        values = {key: dict.fromkeys(r[key] for r in rows if r[key] is not None) for key in keys}
        if "m" in values and results.design.shows_lattice:
            values["m"] = dict.fromkeys(sorted(values["m"], key=lambda m: (m == "free", m)))
        groups.append([[key, ", ".join(map(text, each))] for key, each in values.items() if each])
    design, common = results.design, []
    for view, methods in design.views.items():
        of_methods, of_scores = SPELLINGS[view]
        common.append([of_methods, ", ".join(_with_options(methods))])
        scores = [score.name for score in design.scores(view)]
        if scores and of_scores:
            common.append([of_scores, ", ".join(scores)])
        if estimand := methods[0].estimand:
            common.append(
                ["estimand", str((estimand.options or {}).get("given", estimand.function))]
            )
    return Table(f"{len(design.cells):,} cells", ["factor", "values"], [*groups, common])


def _with_options(methods: list[MethodRecord]) -> list[str]:
    """Each name once, with the values of its swept options."""
    found = []
    for name in dict.fromkeys(method.name for method in methods):
        settings = [method.setting for method in methods if method.name == name]
        values = {key: dict.fromkeys(text(each[key]) for each in settings) for key in settings[0]}
        swept = "; ".join(f"{key} = {', '.join(each)}" for key, each in values.items())
        found.append(f"{name} ({swept})" if swept else name)
    return found


def _failures(results: Results) -> Table | None:
    failures, keys = results.failures(), factors(results)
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
    title = f"{sum(row['failed'] for row in failures):,} failed replications"
    if len(failures) > len(rows):
        title += f"; the first {len(rows)} of {len(failures):,} kinds"
    header = [
        "method" if results.design.has_performance else "estimator",
        "failed",
        "error",
        "cell",
        "first replication",
        "design",
    ]
    return Table(title, header, [rows], note=RETRY) if rows else None


def _warnings(results: Results) -> Table | None:
    warned = results.warnings()
    keys = {
        "method": "method",
        "warned": "warned",
        "warning": "warning",
        "cell": "cell",
        "rep": "first replication",
    }
    rows = [[str(row[key]) for key in keys] for row in warned[:_MOST_FAILURES]]
    title = f"Warnings: the first {len(rows)}" if len(warned) > len(rows) else "Warnings"
    return Table(title, list(keys.values()), [rows]) if rows else None


def _provenance(results: Results) -> Table:
    manifest = results.manifest
    facts = {**manifest["versions"], "git commit": manifest["git_commit"], "CPU": manifest["cpu"]}
    rows = [[name, str(value or "none")] for name, value in facts.items()]
    return Table("The last run", ["what", "which"], [rows])
