"""What a reader must be told beside a study's means."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from evsim.errors import some
from evsim.study.design.record import METHOD
from evsim.study.results.measures import Mean
from evsim.study.results.precision import has_no_spread, unseen_probability
from evsim.study.results.results import Results
from evsim.study.results.series import grouped, grouped_by
from evsim.study.store.segment import ALONE, TRUTH

#: It stands wherever failures are reported.
RETRY = "To compute failed replications again, run with retry_failed=true."
_MOST_WARNINGS = 5


def warnings_about(results: Results) -> list[str]:
    """Each is a few sentences."""
    found = [
        f"Every replication of {name} failed {_where(means)}, so it has no result there. {RETRY}"
        for name, means in _by_name(_empty(results)).items()
    ]
    found += _of_warnings(results)
    found += _of_estimates(results)
    known = {name for mean in results.measures.means for name in mean.measures}
    if lacking := [name for name in results.design.measures if name not in known]:
        found.append(
            f"No result has the measures {', '.join(lacking)}. They need a truth, or methods that "
            "return an evsim.Estimate, an Interval or a PValue."
        )
    found += _without_spread(results)
    if any(mean.failed for mean in results.measures.means):
        found += _unequal_replications(results)
    if names := results.design.unchecked:
        found.append(
            f"Declared with repeatable=False, and not checked by recomputing: {', '.join(names)}. "
            "Those results may change from run to run, and stored ones are reused as they are."
        )
    if target := results.design.target_se:
        short = [cell for cell, error in results.relative_errors().items() if error > target]
        if short:
            found.append(
                f"{len(short)} cells reached max_reps before target_se={target}. Raise max_reps. "
                "A mean of 0 meets no relative target."
            )
    return found


def has_all_results(results: Results) -> bool:
    """False if every replication of some quantity failed in a cell; of a curve, at every point."""
    quantities = grouped_by(results.measures.means, lambda x: (x.cell.name, x.method, x.name))
    return all(any(mean.value is not None or not mean.reps for mean in each) for each in quantities)


def _empty(results: Results) -> list[Mean]:
    """The first quantity of each method in each cell in which every replication failed."""
    empty = (mean for mean in results.measures.means if mean.reps and mean.value is None)
    by_method = grouped_by(empty, lambda mean: (mean.cell.name, mean.method))
    return [mean for means in by_method for mean in means if mean.name == means[0].name]


def _of_warnings(results: Results) -> Iterator[str]:
    kinds = grouped(results.warnings(), ["method", "warning"])
    kinds.sort(key=lambda rows: -sum(row["warned"] for row in rows))
    for rows in kinds[:_MOST_WARNINGS]:
        count, first = sum(row["warned"] for row in rows), rows[0]
        yield f"{first['method']} warned in {count:,} replications: {first['warning']}"
    if len(kinds) > _MOST_WARNINGS:
        yield f"warnings.csv and warnings() have {len(kinds) - _MOST_WARNINGS:,} more warnings."


def _of_estimates(results: Results) -> Iterator[str]:
    """Of one truth for several keys, and of estimates that lack their interval."""
    keys, without = defaultdict[str, dict[str, None]](dict), defaultdict[str, int](int)
    for tracks in results.measures.reader.by_method() if results.design.has_performance else ():
        label, lacking = tracks[0].method.label, set[int]()
        for track in (track for track in tracks if not track.score.name):
            quantity, series = track.quantity, track.series
            is_keyed = track.key.partition("\t")[0] != ALONE
            if is_keyed and quantity.truth is not None and ALONE + TRUTH in series.values:
                keys[label][track.name] = None
            if series.failures and "width" in quantity.measures:
                is_lacking = np.isnan(quantity.interval()[0]) & ~np.isnan(quantity.values)
                lacking.update(np.flatnonzero(is_lacking).tolist())
        without[label] += len(lacking)
    for label, names in keys.items():
        yield (
            f"One truth is held against each of {some(list(names))} of {label}. For an estimate "
            "with its standard error, return evsim.Estimate(value, se), and for a test "
            "evsim.PValue(p). Or make the truth a dictionary, with the keys that it is for."
        )
    for label in (label for label in without if without[label]):
        yield (
            f"{label} gave an estimate without a usable interval or standard error in "
            f"{without[label]:,} replications. Only the measures that need those leave them out."
        )


def _without_spread(results: Results) -> Iterator[str]:
    """Only of the user's functions, since a built-in test may well reject every time.

    A method's score may well be 0 in an easy cell, so it counts only if it varies in no cell.
    """
    own = (mean for mean in results.measures.means if not mean.score.is_error)
    for name, every in _by_name(m for m in own if m.score.code or m.method.code).items():
        means = [mean for mean in every if has_no_spread(mean.value, mean.se)]
        if means and (len(means) == len(every) or means[0].method.view != METHOD):
            reps = max(2, means[0].reps - means[0].failed)
            yield (
                f"{name} is the same in every replication ({means[0].value:.6g}) {_where(means)}. "
                "A fixed seed inside it is the usual cause: draw from the argument rng. Otherwise, "
                "its standard error of 0 is no precision: another value may still have a "
                f"probability of up to {unseen_probability(reps):.2g} (the 95% confidence limit "
                f"from {reps:,} replications)."
            )


def _unequal_replications(results: Results) -> Iterator[str]:
    unequal, failing, absent = [], dict[str, None](), dict[str, None]()
    for cell in results.design.cells:
        lost = defaultdict(set)
        for track in results.measures.reader.tracks(cell):
            lacking = track.series.lacking(track.key)
            lost[track.method.view, track.name, *track.point.items()].add(lacking.tobytes())
            if lacking.any():
                failing[track.method.label] = None
            if track.series.absent(track.key):
                absent[f"{track.method.label}: {track.name}"] = None
        if any(len(each) > 1 for each in lost.values()):
            unequal.append(cell.name)
    if unequal:
        yield (
            f"The methods are compared on different replications {_in_cells(unequal)}, because "
            f"some of those of {', '.join(failing)} failed. Each measure leaves out its own "
            "failures, which may favour a method that fails on hard samples. Ratios use only the "
            f"replications that both methods have. {RETRY}"
        )
    if absent:
        yield (
            f"Some replications return no {', '.join(absent)}. Those count as failed. Return the "
            "same keys in every replication, with 0 for what did not happen."
        )


def _by_name(means: Iterable[Mean]) -> dict[str, list[Mean]]:
    found = defaultdict(list)
    for mean in means:
        label = mean.method.label
        found[label if mean.name in (label, "ise") else f"{label}: {mean.name}"].append(mean)
    return found


def _where(means: list[Mean]) -> str:
    points = list(dict.fromkeys(f"{k} = {x}" for mean in means for k, x in mean.point.items()))
    cells = _in_cells([mean.cell.name for mean in means])
    return f"at {some(points, most=3)} {cells}" if points else cells


def _in_cells(names: list[str]) -> str:
    first, *others = dict.fromkeys(names)
    return f"in the cell {first} and {len(others)} more" if others else f"in the cell {first}"
