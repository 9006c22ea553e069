"""What a reader must be told beside a study's means."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from evsim.study.results.measures import Mean
from evsim.study.results.precision import has_no_spread, unseen_chance
from evsim.study.results.results import Results

#: It stands wherever failures are reported.
RETRY = "To compute failed replications again, run with retry_failed=true."


def doubts(results: Results) -> list[str]:
    """Each is a few sentences."""
    found = [
        f"Every replication of {name} failed {_where(means)}, so it has no result there. {RETRY}"
        for name, means in _by_name(without_result(results)).items()
    ]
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


def without_result(results: Results) -> list[Mean]:
    """The first quantity of each method in each cell in which every replication failed."""
    empty: dict[tuple[str, str], Mean] = {}
    for mean in results.measures.means:
        if mean.reps and mean.value is None:
            empty.setdefault((mean.cell.name, mean.method.label), mean)
    return list(empty.values())


def _without_spread(results: Results) -> Iterator[str]:
    """Only of the user's functions, since a built-in test may well reject every time.

    A method's score may well be 0 in an easy cell, so it counts only if it varies in no cell.
    """
    own = (mean for mean in results.measures.means if not mean.score.is_error)
    for name, every in _by_name(m for m in own if m.score.code or m.method.code).items():
        means = [mean for mean in every if has_no_spread(mean.value, mean.se)]
        if means and (len(means) == len(every) or not means[0].method.layout.by_measure):
            reps = max(2, means[0].reps - means[0].failed)
            yield (
                f"{name} is the same in every replication ({means[0].value:.6g}) {_where(means)}. "
                "A fixed seed inside it is the usual cause: draw from the argument rng. Otherwise, "
                "its standard error of 0 is no precision: another value may still have a "
                f"probability of up to {unseen_chance(reps):.2g} (the 95% confidence limit from "
                f"{reps:,} replications)."
            )


def _unequal_replications(results: Results) -> Iterator[str]:
    unequal, failing, absent = [], dict[str, None](), dict[str, None]()
    for cell in results.design.cells:
        lost = defaultdict(set)
        for track in results.measures.reader.tracks(cell):
            failures = frozenset(track.series.failures_of(track.key))
            lost[track.method.view, track.name].add(failures)
            if failures:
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
    return _in_cells([mean.cell.name for mean in means])


def _in_cells(names: list[str]) -> str:
    first, *others = dict.fromkeys(names)
    return f"in the cell {first} and {len(others)} more" if others else f"in the cell {first}"
