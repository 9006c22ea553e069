"""A study's values, under every name by which a published table may ask for them."""

import numpy as np

from evsim.compare.headings import Vocabulary
from evsim.study.design.record import ESTIMATOR, OUTCOME
from evsim.study.results.quantity import COVERAGES, MEASURES, REJECTION
from evsim.study.results.results import Results
from evsim.study.results.series import Row
from evsim.study.results.tracks import Track

#: These are known only once the study has run.
LATE_KEYS = ("quantity", "outcome", "measure")


def facts(results: Results) -> list[Row]:
    """The rows of its performance, and the ratio of each method to the first as a measure."""
    rows, measures = [], results.measures
    for track in measures.tracks():
        for row in measures.measured(track):
            names = {
                ESTIMATOR: None if track.view == OUTCOME else row["method"],
                OUTCOME: None if track.view == ESTIMATOR else row["quantity"],
            }
            edges = _edges(track, row["measure"])
            rows.append({**row, **names, "heading": track.score.heading, "edges": edges})
    for row in measures.ratio_rows:
        names = {"estimator": row["method"], "outcome": row["quantity"], "measure": "ratio"}
        rows.append(row | names | {"value": row["ratio"], "se": row["ratio_se"], "failed": 0})
    return [{**row, "scenario": row.get("scenario", row["model"])} for row in rows]


def vocabulary(results: Results, rows: list[Row]) -> Vocabulary:
    """A column of values is named for a loss, a measure, a quantity or a method, or is `value`."""
    design = results.design
    keys = [*results.describe(design.cells[0]), "scenario", "method", "estimator", *LATE_KEYS]
    late = [*results.measures.indexes, *results.measures.of_tests]
    values: dict[str, dict[str, object]] = {}
    for loss in design.scores(ESTIMATOR):
        values[loss.heading] = {"quantity": loss.name}
    values["value"] = {}
    measured = {row["measure"] for row in rows}
    quantities = dict.fromkeys(row["quantity"] for row in rows)
    methods = dict.fromkeys(row["estimator"] for row in rows if row["estimator"])
    of_errors = {f"{name}_se".lower() for name in (*quantities, *methods)}
    for measure in (*MEASURES, *design.measures, "ratio"):
        if (measure in measured or measure not in quantities) and measure not in of_errors:
            values.setdefault(measure, {"measure": measure})
    for name in quantities:
        values.setdefault(name, {"quantity": name})
    for name in methods:
        values.setdefault(name, {"estimator": name})
    return Vocabulary([*keys, *design.options(), *late], values)


def _edges(track: Track, measure: str) -> tuple[int, ...]:
    """Which of 0 and 1 a published mean could equal exactly, because ours is of a share."""
    if measure in (*COVERAGES, REJECTION):
        return 0, 1
    if measure != "mean":
        return ()
    terms = track.quantity.terms(measure)
    terms = terms[~np.isnan(terms)]
    if np.isin(terms, (0, 1)).all():
        return 0, 1
    is_share = ((terms >= 0) & (terms <= 1)).all()
    return tuple(edge for edge in (0, 1) if is_share and edge in terms)
