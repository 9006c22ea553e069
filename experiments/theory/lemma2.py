"""Lemma 2: the proof's measure H_m is a spectral measure, within p^2 / m of H."""

from typing import Any

import numpy as np

import evsim
from evsim.report.style import legend, panels, styled
from experiments.common import Page

STEPS = np.array([1, 2, 3, 5, 8, 13, 21, 50, 100, 300, 1000])


def random_measure(dim: int, count: int, rng: np.random.Generator) -> Any:
    """A max-linear model whose atoms, with probability 1, lie on no lattice."""
    loadings = rng.dirichlet(np.ones(count), dim).T
    return evsim.DiscreteSpectral(
        loadings / loadings.sum(axis=1, keepdims=True), loadings.sum(axis=1)
    )


@styled()
def main() -> None:
    """Write results/theory/lemma2."""
    page = Page(
        "theory/lemma2",
        "Lemma 2: the lattices are dense",
        """`evsim.discretise` on 40 random spectral measures of 1 to 40 atoms in each dimension.
        The distance is the largest |A_m - A| over the measures and 5,000 points of the simplex.""",
    )
    rng, rows = np.random.default_rng(0), []
    figure, (axes,) = panels(1)
    for dim, marker in zip((2, 3, 4, 6), "os^D", strict=True):
        w = np.vstack([rng.dirichlet(np.full(dim, 0.7), 5000), np.full(dim, 1 / dim)])
        models = [random_measure(dim, count, rng) for count in range(1, 41)]
        distances, moments, off = [], 0.0, 0.0
        for m in STEPS:
            pairs = [(model, evsim.discretise(model, m)) for model in models]
            distances.append(max(np.abs(a.pickands(w) - b.pickands(w)).max() for a, b in pairs))
            moments = max(moments, *(np.abs(b.masses @ b.atoms - 1).max() for _, b in pairs))
            off = max(off, *(np.abs(m * b.atoms - np.rint(m * b.atoms)).max() for _, b in pairs))
        (line,) = axes.loglog(STEPS, distances, marker=marker, label=f"$p$ = {dim}")
        axes.loglog(STEPS, dim**2 / STEPS, ":", color=line.get_color())
        rows.append([dim, np.max(STEPS * distances) / dim**2, moments, off])
    axes.set(xlabel="$m$", ylabel="largest $|A_m - A|$", title="Dotted: the bound $p^2/m$")
    legend(figure)
    page.figure(figure)
    page.table(
        "The worst over all m",
        ["p", "distance over bound", "moments' error", "off the lattice"],
        rows,
    )
    _, share, moment, lattice = np.max(rows, axis=0)
    page.check(moment < 1e-12 and lattice < 1e-9, "H_m has unit moments, and atoms on the lattice")
    page.check(share <= 1, "the bound p^2 / m holds")
    page.finish()


if __name__ == "__main__":
    main()
