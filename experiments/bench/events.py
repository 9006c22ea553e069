"""Write results/bench/events.md: what the events add to `evsim fit` of a raw series."""

import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from experiments.bench.measure import machine, process, with_range
from experiments.common import Page
from experiments.events.scores import daily

_ROUNDS = 7
_COMMAND = (
    "import sys; from evsim import cli; from evsim.cli import fit; {}; sys.exit(cli.command())"
)
_VARIANTS = {"with": "pass", "without": "fit._event_model = lambda *_: (None, [])"}


def main() -> None:
    """Time whole processes, in turns."""
    page = Page(
        "bench/events",
        "The time of the events",
        f"""`evsim fit --maxima year --return-period 10,100` of five daily series of 40 years, as a
        whole process, and the same with the events switched off. Wall seconds: the median and
        range of {_ROUNDS} rounds. {machine()} Made by `make bench`.""",
    )
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "daily.csv"
        daily(40, np.random.default_rng(0), "Gaussian fronts, p = 5").round(2).to_csv(file)
        asked = ["fit", str(file), "--maxima", "year", "--return-period", "10,100"]
        for name, more in {"printed": [], "with its page": ["--output", f"{folder}/out"]}.items():
            commands = [["-c", _COMMAND.format(x), *asked, *more] for x in _VARIANTS.values()]
            assert "from the events" in process(*commands[0]).output
            assert "from the events" not in process(*commands[1]).output
            walls = np.array([[process(*each).wall for each in commands] for _ in range(_ROUNDS)])
            ratios = (walls[:, 0] / walls[:, 1]).tolist()
            rows.append([name, *map(with_range, walls.T.tolist()), with_range(ratios)])
            claim = f"{name}, the events add at most half: {median(ratios) - 1:.0%}"
            page.check(median(ratios) <= 1.5, claim)
    page.table("Five stations", ["answer", *_VARIANTS, "ratio"], rows)
    page.finish()


if __name__ == "__main__":
    main()
