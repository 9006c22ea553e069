"""Large lattices beside quadprog."""

from typing import Any

from evsim.projection.lattice.resolution import MOST_ATOMS
from evsim.simplex.lattice import finest_step, lattice_size
from experiments.bench.measure import machine
from experiments.bench.one_fit import LARGE, timed_fit
from experiments.common import Page

MEDIUM = [(3, 40), (4, 16), (5, 10)]
PATIENCE = 60


def beside_quadprog() -> list[list[Any]]:
    """Both solvers' times, and how far apart their extremal coefficients are."""
    rows, hopeless = [], False
    for dim, m in sorted([*MEDIUM, *LARGE], key=lambda shape: lattice_size(*shape)):
        ours = timed_fit(dim, m)
        theirs = None if hopeless else timed_fit(dim, m, solver="quadprog", seconds=PATIENCE)
        assert ours is not None
        if theirs is None:
            peer = (
                ["not tried", "", 0.0]
                if hopeless
                else [f"over {PATIENCE}", f"over {PATIENCE / ours[0]:.0f}", 0.0]
            )
        else:
            peer = [theirs[0], theirs[0] / ours[0], abs(ours[2] - theirs[2])]
        rows.append([dim, m, lattice_size(dim, m), ours[0], *peer])
        hopeless = theirs is None
    return rows


def main() -> None:
    """Write results/bench/lattices.md."""
    page = Page(
        "bench/lattices",
        "Large lattices",
        f"""CPU time of one fit of a logistic sample with alpha = 0.5 and n = 200, set-up included.
        quadprog is stopped after {PATIENCE} seconds, and not tried on more atoms than that took.
        Made by `make bench-scale`.
        {machine()}""",
    )
    rows = beside_quadprog()
    header = ["p", "m", "atoms", "evsim (s)", "quadprog (s)", "ratio"]
    page.table("Beside quadprog", header, [row[:-1] for row in rows])
    m = finest_step(6, MOST_ATOMS)
    largest = timed_fit(6, m) or (float("inf"),) * 3
    title, header = f"At the limit of {MOST_ATOMS:,} atoms", ["p", "m", "atoms", "s", "peak MB"]
    page.table(title, header, [[6, m, lattice_size(6, m), *largest[:2]]])
    apart = max(row[-1] for row in rows)
    page.check(
        apart < 1e-6, f"where quadprog finishes, the extremal coefficients agree ({apart:.0e})"
    )
    page.finish()


if __name__ == "__main__":
    main()
