"""The mean widths that the intervals of release 0.3.0 have on the unseen designs.

`python -m experiments.coverage.released` prints those of the installed evsim. With commit 02877b7,
whose intervals are that release's, it made released_widths.csv.
"""

from pathlib import Path

import pandas as pd

WIDTHS = ["overall", "pairs", "band", "probabilities", "all"]


def over_released(widths: pd.DataFrame) -> pd.DataFrame:
    """Mean widths, with a row for each design, divided by the release's."""
    released = pd.read_csv(Path(__file__).with_name("released_widths.csv"), index_col="design")
    return widths / released.loc[widths.index, widths.columns]


def main() -> None:
    """Run or resume the unseen designs."""
    from experiments.common import rounded_csv, run
    from experiments.coverage.designs import UNSEEN
    from experiments.coverage.scores import measured
    from experiments.margins import by_design

    means = {each.title: measured(each, UNSEEN.seed)["mean"] for each in UNSEEN.analyses}
    in_units = by_design(run(UNSEEN.in_units), "quantity")
    widths = pd.concat([pd.DataFrame(means).T, in_units]).filter(like="width")
    print(rounded_csv(widths.reset_index(names="design")), end="")


if __name__ == "__main__":
    main()
