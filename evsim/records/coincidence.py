"""How often the extremes of one block fell within days of each other."""

import numpy as np
import pandas as pd

#: Extremes at most so many days apart may be of one event.
ONE_EVENT = 3
_HIGH = 0.8


def about_coincidence(table: pd.DataFrame, days: pd.DataFrame, minima: bool, unit: str) -> str:
    """A sentence, from the extremes in the `table` and the `days` on which they fell."""
    when = days.reindex_like(table).where(table.notna()).to_numpy()
    is_high = table.rank(pct=True, ascending=not minima).to_numpy() > _HIGH
    shared = near = high = high_and_near = 0
    for j in range(table.shape[1] - 1):
        apart = np.abs(when[:, [j]] - when[:, j + 1 :])
        are_high = is_high[:, [j]] & is_high[:, j + 1 :] & np.isfinite(apart)
        shared, near = shared + np.isfinite(apart).sum(), near + (apart <= ONE_EVENT).sum()
        high, high_and_near = (
            high + are_high.sum(),
            high_and_near + (are_high & (apart <= ONE_EVENT)).sum(),
        )
    if not shared:
        return ""

    def share(count: int, total: int) -> str:
        is_pair = table.shape[1] == 2
        return f"{count:,} of the {total:,}" if is_pair else f"{count / total:.0%} of the"

    whose = "The two" if table.shape[1] == 2 else "Two series'"
    words = (
        f"{whose} {'minima' if minima else 'maxima'} fell within {ONE_EVENT} days of each other in "
        f"{share(near, shared)} {unit}s"
    )
    if high:
        words += (
            f", and in {share(high_and_near, high)} {unit}s in which both were in their top fifth"
        )
    return f"{words}."
