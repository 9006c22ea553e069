"""Large lattices beside quadprog, and the largest lattice that one fit manages in a minute."""

from typing import Any

from evsim.projection.resolution import MOST_ATOMS
from evsim.simplex.lattice import finest_step, lattice_size
from experiments.bench.measure import machine
from experiments.bench.one_fit import LARGE, timed_fit
from experiments.common import Page


def beside_quadprog() -> list[list[Any]]:
    """Both solvers' times, and how far apart their extremal coefficients are."""
    rows, hopeless = [], False
    for dim, m in sorted(LARGE, key=lambda shape: lattice_size(*shape)):
        ours = timed_fit(dim, m)
        theirs = None if hopeless else timed_fit(dim, m, solver="quadprog")
        assert ours is not None
        if theirs is None:
            peer = (
                ["not tried", "", 0.0]
                if hopeless
                else ["over 600", f"over {600 / ours[0]:.0f}", 0.0]
            )
        else:
            peer = [theirs[0], theirs[0] / ours[0], abs(ours[2] - theirs[2])]
        rows.append([dim, m, lattice_size(dim, m), ours[0], *peer])
        hopeless = theirs is None
    return rows


def largest_in_a_minute(dim: int) -> list[Any]:
    """Step down from the limit on atoms until a fit finishes."""
    m = finest_step(dim, MOST_ATOMS)
    while (fit := timed_fit(dim, m, seconds=60)) is None or fit[0] > 60:
        m -= max(1, m // 8)
    return [dim, m, lattice_size(dim, m), fit[0], fit[1]]


def main() -> None:
    """Write results/bench/lattices.md."""
    page = Page(
        "bench/lattices",
        "Large lattices",
        f"""CPU time of one fit of a logistic sample with alpha = 0.5 and n = 200, set-up included.
        quadprog is stopped after ten minutes, and not tried on more atoms than that took.
        Made by `make bench-scale`.
        {machine()}""",
    )
    rows = beside_quadprog()
    header = ["p", "m", "atoms", "evsim (s)", "quadprog (s)", "ratio"]
    page.table("Beside quadprog", header, [row[:-1] for row in rows])
    largest = [largest_in_a_minute(dim) for dim in (3, 6, 10)]
    title = f"The largest lattice in a minute (the limit is {MOST_ATOMS:,} atoms)"
    page.table(title, ["p", "m", "atoms", "s", "peak MB"], largest)
    apart = max(row[-1] for row in rows)
    page.check(
        apart < 1e-6, f"where quadprog finishes, the extremal coefficients agree ({apart:.0e})"
    )
    page.finish()


if __name__ == "__main__":
    main()
