"""What a reader must be told beside a study's means."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from evsim.study.precision import has_no_spread, unseen_chance
from evsim.study.results import Results
from evsim.study.series import Row


def doubts(results: Results) -> list[str]:
    """Each is a few sentences."""
    found = [*_without_results(results), *_without_spread(results), *_changing_keys(results)]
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
    return empty + [(row["outcome"], row) for row in outcomes]


def _without_results(results: Results) -> Iterator[str]:
    for name, rows in _by_name(empty_series(results)).items():
        yield f"Every replication of {name} failed {_where(rows)}, so it has no result there."


def _without_spread(results: Results) -> Iterator[str]:
    """Only of the user's functions: a built-in test may well reject every time."""
    design = results.design
    explained = {key for keys in results.changing_keys.values() for key in keys}
    means = [(r["outcome"], r) for r in results.own_outcome_rows if r["outcome"] not in explained]
    for name in (name for name, loss in design.computed_losses.items() if loss["is_own"]):
        means += [
            (name, row | {"mean": row[name], "se": row[f"{name}_se"]}) for row in results.rows
        ]
    constant = ((name, row) for name, row in means if has_no_spread(row["mean"], row["se"]))
    for name, rows in _by_name(constant).items():
        reps = max(2, rows[0]["reps"] - rows[0]["failed"])
        yield (
            f"{name} is the same in every replication ({rows[0]['mean']:.6g}) {_where(rows)}. A "
            "fixed seed inside it is the usual cause: draw from the argument rng. Otherwise, its "
            "standard error of 0 is no precision: another value may still have a chance of up to "
            f"{unseen_chance(reps):.2g} (the 95% limit from {reps:,} replications)."
        )


def _changing_keys(results: Results) -> Iterator[str]:
    for name, keys in results.changing_keys.items():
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
