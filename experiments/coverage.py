"""The coverage of the confidence bands, and the size and power of the test of max-stability."""

from typing import Any, NamedTuple

import numpy as np

import evsim
from experiments.common import Page, cyclic, in_parallel, label, paper_models

SAMPLES, RESAMPLES, PARTS = 500, 199, 2
POINTS = np.vstack([np.full(3, 1 / 3), (1 - np.eye(3)) / 2])


class Design(NamedTuple):
    """`rounded` data are Gumbel, to the nearest half: about 15 distinct values in 100."""

    model: Any
    n: int
    rounded: bool = False

    @property
    def parts(self) -> int:
        """Small samples are quick, so they get twice the number."""
        return PARTS * (2 if self.n <= 50 else 1)

    def __str__(self) -> str:
        return f"{label(self.model)}, n = {self.n}" + ", rounded" * self.rounded


def replicate(design: Design, seed: list[int]) -> list[list[float]]:
    """For each sample: four pointwise hits, a simultaneous one, three widths, and a rejection."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(SAMPLES // PARTS):
        x = design.model.sample(design.n, rng, margins="gumbel")
        found = evsim.analyse(
            np.round(2 * x) if design.rounded else x, resamples=RESAMPLES, rng=rng
        )
        band, truth = found.band, design.model.pickands(found.band.w)
        at = np.abs(band.w - POINTS[:, None]).sum(axis=2).argmin(axis=1)
        assert np.allclose(band.w[at], POINTS)
        hits = (band.lower <= truth + 1e-12) & (truth - 1e-12 <= band.upper)
        whole = (band.simultaneous_lower <= truth + 1e-12) & (
            truth - 1e-12 <= band.simultaneous_upper
        )
        width, wide = (
            (band.upper - band.lower)[at],
            band.simultaneous_upper - band.simultaneous_lower,
        )
        rows.append(
            [
                *hits[at],
                whole.all(),
                width[0],
                width[1:].mean(),
                wide[at[0]],
                found.test.pvalue <= 0.05,
            ]
        )
    return rows


def clayton_rejections(dim: int) -> float:
    """Kendall's tau is 0.5 at theta = 2; the sampler is Marshall and Olkin's gamma frailty."""
    rng, rejected = np.random.default_rng(dim), []
    for _ in range(SAMPLES):
        u = (1 + rng.exponential(size=(200, dim)) / rng.gamma(0.5, size=(200, 1))) ** -0.5
        rejected.append(evsim.max_stability_test(u, resamples=RESAMPLES, rng=rng).pvalue <= 0.05)
    return float(np.mean(rejected))


def main() -> None:
    """Write results/coverage.md."""
    page = Page(
        "coverage",
        "Coverage of the bands, and the test of max-stability",
        f"""`evsim.analyse` with its defaults, but {RESAMPLES} resamples, on {SAMPLES} samples a
        design, or {2 * SAMPLES:,} where n <= 50. Levels are 95% and 5%, so a percentage has a
        standard error of about 1.0, or 0.7. The simultaneous band has to hold at all 1,891 points
        of the lattice of step 1/60. Rounded data have
        about 15 distinct values a column. Made by `make coverage`.""",
    )
    judged = [Design(model, n) for n in (50, 200) for model in paper_models((0.3, 0.5, 0.7, 0.9))]
    judged += [Design(evsim.Logistic(0.5, 3), 100, True), Design(cyclic(0.7), 100, True)]
    beyond = [Design(evsim.Logistic(1, 3), 50), Design(evsim.Logistic(1, 3), 200)]
    beyond += [Design(evsim.Logistic(0.1, 3), 50), Design(evsim.Logistic(0.6, 3), 20)]
    designs = judged + beyond
    cases = [(design, [i, k]) for i, design in enumerate(designs) for k in range(design.parts)]
    parts = iter(in_parallel(replicate, cases))
    means = np.array([np.mean([next(parts) for _ in range(d.parts)], axis=(0, 1)) for d in designs])
    header = [
        "design",
        "centre",
        "midpoints",
        "simultaneous",
        "width: centre",
        "midpoints",
        "simultaneous",
        "test rejects",
    ]
    rows = [
        [
            str(design),
            f"{x[0]:.1%}",
            ", ".join(f"{hit:.1%}" for hit in x[1:4]),
            f"{x[4]:.1%}",
            *(f"{w:.3f}" for w in x[5:8]),
            f"{x[8]:.1%}",
        ]
        for design, x in zip(designs, means, strict=True)
    ]
    page.table("The paper's models", header, rows[: len(judged)])
    page.table("At the edges of the model and of the sample size", header, rows[len(judged) :])
    power = in_parallel(clayton_rejections, [[2], [3]])
    title = f"Clayton's copula, Kendall's tau 0.5, n = 200, {SAMPLES} samples"
    page.table(title, ["p", "test rejects"], [[2 + i, f"{x:.1%}"] for i, x in enumerate(power)])
    pointwise, simultaneous, size = (
        means[: len(judged), :4],
        means[: len(judged), 4],
        means[: len(judged), 8],
    )
    page.check(
        0.9 <= pointwise.min() <= pointwise.max() <= 0.99, "pointwise coverage is 90% to 99%"
    )
    page.check(simultaneous.min() >= 0.9, "simultaneous coverage is at least 90%")
    page.check(0.02 <= size.min() <= size.max() <= 0.08, "the test rejects 2% to 8% of true models")
    page.check(min(power) >= 0.8, "the test rejects at least 80% of Clayton samples")
    page.finish()


if __name__ == "__main__":
    main()
