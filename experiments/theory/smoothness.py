"""Section 2: the derivatives of l and C, Stute's remainder, and the bound (L2)."""

from itertools import pairwise
from typing import Any

import numpy as np

import evsim
from evsim.report.style import legend, panels, styled
from experiments.common import Page, cyclic, label

SIZES = np.array([100, 400, 1600, 6400, 25_600])
MARGINS = 10.0 ** -np.arange(1, 13)
MODELS = [evsim.Logistic(0.3, 3), evsim.Logistic(0.7, 3), cyclic(0.3), cyclic(0.7)]


def derivative_error(model: Any, rng: np.random.Generator) -> float:
    """The largest gap between the four derivatives and central differences."""
    u, step, gaps = rng.uniform(0.1, 0.9, (20, 3)), 1e-5 * np.eye(3), []
    for name in ("stdf", "cdf"):
        chain = [getattr(model, name + order) for order in ("", "_gradient", "_hessian")]
        for function, derivative in pairwise(chain):
            differences = np.stack(
                [(function(u + h) - function(u - h)) / 2e-5 for h in step], axis=-1
            )
            gaps.append(np.abs(differences - derivative(u)).max())
    return float(max(gaps))


def remainders(model: Any, rng: np.random.Generator) -> np.ndarray:
    """The mean over 12 samples of the largest |R_n| at 2,000 points, for each n."""
    u = np.vstack([rng.random((1000, 3)), model.sample(1000, rng)])
    largest = [
        [np.abs(evsim.stute_remainder(model.sample(n, rng), model, u)).max() for _ in range(12)]
        for n in SIZES
    ]
    return np.mean(largest, axis=1)


def second_derivative_bound(model: Any, margin: float, rng: np.random.Generator) -> float:
    """max(x_i, x_j) |l_ij(x)|, at its largest over points with coordinates down to `margin`."""
    x = margin ** rng.random((20_000, 3))
    x /= x.sum(axis=1, keepdims=True)
    return float((np.maximum(x[:, :, None], x[:, None]) * np.abs(model.stdf_hessian(x))).max())


@styled()
def main() -> None:
    """Write results/theory/smoothness."""
    page = Page(
        "theory/smoothness",
        "Section 2: smoothness and Stute's expansion",
        """The remainder is `evsim.stute_remainder`, at its largest over 2,000 points, averaged over
        12 samples; the stated rate is n^(-1/4) (log n)^(1/2) (log log n)^(1/4). The bound of (L2)
        is the largest max(x_i, x_j) |l_ij(x)| over random points ever closer to the boundary.""",
    )
    rng = np.random.default_rng(0)
    others = [
        evsim.NegativeLogistic(1.5, 3),
        evsim.HuslerReiss(2, 3),
        evsim.ExtremalT(0.6, 3, 3),
        evsim.Dirichlet([0.5, 2, 4]),
    ]
    errors = [[repr(model), derivative_error(model, rng)] for model in MODELS + others]
    page.table(
        "Derivatives of l and C against finite differences", ["model", "largest gap"], errors
    )
    page.check(
        np.max([row[1] for row in errors]) < 1e-5, "first and second derivatives agree to 1e-5"
    )

    figure, (left, right) = panels(2, height=3.0)
    rate = SIZES**-0.25 * np.log(SIZES) ** 0.5 * np.log(np.log(SIZES)) ** 0.25
    stated, rows = np.polyfit(np.log(SIZES), np.log(rate), 1)[0], []
    for model, marker in zip(MODELS, "os^D", strict=True):
        sizes = remainders(model, rng)
        bounds = [second_derivative_bound(model, margin, rng) for margin in MARGINS]
        left.loglog(SIZES, sizes, marker=marker)
        right.semilogx(MARGINS, bounds, marker=marker, label=label(model))
        rows.append(
            [
                label(model),
                np.polyfit(np.log(SIZES), np.log(sizes), 1)[0],
                max(bounds[:4]),
                max(bounds[4:]),
            ]
        )
    left.loglog(SIZES, rate, ":", color="black", label="the stated rate")
    left.set(xlabel="$n$", ylabel="largest $|R_n|$")
    right.set(xlabel="smallest coordinate", ylabel="bound in (L2)", ylim=(0, None))
    right.invert_xaxis()
    legend(figure)
    page.figure(figure)
    header = ["model", "slope of the remainder", "(L2) down to 1e-4", "(L2) down to 1e-12"]
    page.table(f"The stated rate has the slope {stated:.3f} over these n", header, rows)
    page.check(
        all(row[1] <= stated for row in rows), "the remainder shrinks at least at the stated rate"
    )
    page.check(
        all(row[3] <= 1.02 * row[2] for row in rows), "the bound does not grow at the boundary"
    )
    page.finish()


if __name__ == "__main__":
    main()
