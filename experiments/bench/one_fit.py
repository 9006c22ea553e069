"""One fit in a process of its own: `python -m experiments.bench.one_fit P M N SOLVER SECONDS`.

Prints the CPU seconds of the fit, set-up included, and the fitted extremal coefficient. The
system stops it after SECONDS of CPU time, which interrupts quadprog too.
"""

import resource
import sys
import time
import warnings

import evsim
from experiments.bench.measure import process

#: 3,876 to 6,435 atoms.
LARGE = [(3, 100), (4, 30), (5, 15), (6, 12), (8, 8)]


def timed_fit(
    dim: int, m: int, n: int = 200, solver: str = "active-set", seconds: int = 600
) -> tuple[float, float, float] | None:
    """CPU seconds, peak megabytes and the extremal coefficient; None if time ran out."""
    try:
        usage = process("-m", "experiments.bench.one_fit", *map(str, (dim, m, n, solver, seconds)))
    except ChildProcessError as error:
        if error.args[0] < 0:
            return None
        raise
    cpu, coefficient = map(float, usage.output.split())
    return cpu, usage.megabytes, coefficient


def main() -> None:
    """Fit a logistic sample with alpha = 0.5; M = 0 means the default."""
    dim, m, n, solver, seconds = sys.argv[1:]
    warnings.simplefilter("ignore", evsim.CoarseLatticeWarning)
    x = evsim.Logistic(0.5, int(dim)).sample(int(n), rng=0)
    evsim.estimate(x[:20], m=1).extremal_coefficient()  # loads the kernels
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 1 + int(seconds),) * 2)
    start = time.process_time()
    fit = evsim.estimate(x, m=int(m) or None, solver=solver)
    print(time.process_time() - start, fit.extremal_coefficient())


if __name__ == "__main__":
    main()
