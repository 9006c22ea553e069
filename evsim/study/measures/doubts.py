"""What a reader must be told beside a study's means."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from evsim.study.measures.precision import has_no_spread, unseen_chance
from evsim.study.measures.results import Results
from evsim.study.measures.series import Row


def doubts(results: Results) -> list[str]:
    """Each is a few sentences."""
    steady, changing = _own_outcomes(results)
    found = [*_without_results(results), *_without_spread(results, steady)]
    found += _changing_keys(changing)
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


def empty_series(results: Results) -> list[tuple[str, Row]]:
    """The names and rows of the series in which every replication failed."""
    design, empty = results.design, []
    for row in results.rows:
        lacking = [name for name in design.losses if row[design.loss(name).column] is None]
        if row["reps"] and lacking:
            name = row["estimator"] if "ise" in lacking else f"{row['estimator']}: {lacking[0]}"
            empty.append((name, row))
    outcomes = (row for row in results.outcome_rows if row["reps"] and row["mean"] is None)
    empty += [(row["outcome"], row) for row in outcomes]
    for row in results.measures.method_rows:
        if row["reps"] and row["measure"] == "mean" and row["value"] is None:
            empty.append((f"{row['method']}: {row['quantity']}", row))
    return empty


def _without_results(results: Results) -> Iterator[str]:
    for name, rows in _by_name(empty_series(results)).items():
        yield f"Every replication of {name} failed {_where(rows)}, so it has no result there."


def _own_outcomes(results: Results) -> tuple[list[Row], dict[str, list[str]]]:
    """The rows of the user's outcomes; and by function, the keys that it returns only sometimes."""
    steady, changing = [], defaultdict(list)
    columns = results.measures.reader.outcome_columns()
    for row, (_, name, shown, key, series) in zip(results.outcome_rows, columns, strict=True):
        if series.absent(key):
            changing[name].append(shown)
        elif results.design.outcomes[name]["is_own"]:
            steady.append(row)
    return steady, changing


def _without_spread(results: Results, outcomes: list[Row]) -> Iterator[str]:
    """Only of the user's functions: a built-in test may well reject every time."""
    design, means = results.design, [(row["outcome"], row) for row in outcomes]
    for name in (name for name, loss in design.computed_losses.items() if loss["is_own"]):
        means += [
            (name, row | {"mean": row[name], "se": row[f"{name}_se"]}) for row in results.rows
        ]
    constant = ((name, row) for name, row in means if has_no_spread(row["mean"], row["se"]))
    for name, rows in (_by_name(constant) | _constant_methods(results)).items():
        reps = max(2, rows[0]["reps"] - rows[0]["failed"])
        yield (
            f"{name} is the same in every replication ({rows[0]['mean']:.6g}) {_where(rows)}. A "
            "fixed seed inside it is the usual cause: draw from the argument rng. Otherwise, its "
            "standard error of 0 is no precision: another value may still have a chance of up to "
            f"{unseen_chance(reps):.2g} (the 95% limit from {reps:,} replications)."
        )


def _constant_methods(results: Results) -> dict[str, list[Row]]:
    """A score may well be 0 throughout an easy cell, so only those that vary in no cell count."""
    means = (row for row in results.measures.method_rows if row["measure"] == "mean")
    by_name = _by_name((f"{r['method']}: {r['quantity']}", r | {"mean": r["value"]}) for r in means)
    return {
        name: rows
        for name, rows in by_name.items()
        if all(has_no_spread(row["mean"], row["se"]) for row in rows)
    }


def _unequal_replications(results: Results) -> Iterator[str]:
    if not any(row["failed"] for row in results.measures.method_rows):
        return
    unequal, failing, absent = [], dict[str, None](), dict[str, None]()
    for cell in results.design.cells:
        lost = defaultdict(set)
        for track in results.measures.tracks(cell):
            failures = frozenset(track.series.failures_of(track.key))
            lost[track.name].add(failures)
            if failures:
                failing[track.label] = None
            if track.series.absent(track.key):
                absent[f"{track.label}: {track.name}"] = None
        if any(len(each) > 1 for each in lost.values()):
            unequal.append({"cell": cell.name})
    if unequal:
        yield (
            f"The methods are compared on different replications {_where(unequal)}, because "
            f"some of those of {', '.join(failing)} failed. Each measure leaves out its own "
            "failures, which may favour a method that fails on hard samples. Ratios use only the "
            "replications that both methods have."
        )
    if absent:
        yield (
            f"Some replications return no {', '.join(absent)}. Those count as failed. Return every "
            "key each time, with 0 for what did not happen."
        )


def _changing_keys(changing: dict[str, list[str]]) -> Iterator[str]:
    for name, each in changing.items():
        keys = dict.fromkeys(each)
        yield (
            f"{name} does not return the same keys in every replication: {', '.join(keys)} count "
            "as failed where they are absent, and their means leave those out. Return every key "
            "each time, with 0 for what did not happen."
        )


def _by_name(named: Iterable[tuple[str, Row]]) -> dict[str, list[Row]]:
    rows = defaultdict(list)
    for name, row in named:
        rows[name].append(row)
    return rows


def _where(rows: list[Row]) -> str:
    first, *others = dict.fromkeys(row["cell"] for row in rows)
    return f"in the cell {first} and {len(others)} more" if others else f"in the cell {first}"
