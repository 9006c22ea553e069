"""The smooth projection against the better of PD-pr and CFG-pr, design by design."""

from scipy.stats import gmean

from experiments.common import Page, against_the_better, designs, run

#: For each config, its title and the most that the mean and the worst ratio may be.
PARTS = {
    "smooth_paper": ("The paper's 27 designs, 1,000 replications", 0.74, 1.05),
    "smooth_others": ("Families outside the mixture class, 500 replications", 0.90, 1.1),
}


def main() -> None:
    """Write results/smooth.md."""
    page = Page(
        "smooth",
        "The smooth projection against the paper's estimators",
        """Each ratio is the MISE of Power-sm over the smaller of those of PD-pr and CFG-pr, on the
        same samples of three variables, with its standard error. The paper's models served in the
        tuning, under other seeds, and lie in the mixture class, which flatters them. The other
        models' parameters played no part. Made by `make networks`.""",
    )
    for config, (title, most_mean, most) in PARTS.items():
        results = run(config)
        found, lattice = (against_the_better(results, name) for name in ("power-sm", "power-pr"))
        found["design"] = found.cell.map(designs(results))
        found["text"] = [f"{row.ratio:.2f} ({row.ratio_se:.2f})" for row in found.itertuples()]
        wide = found.pivot(index="design", columns="n", values="text")
        page.table(
            title, ["model", *(f"n = {n}" for n in wide)], wide.reset_index().to_numpy().tolist()
        )
        mean, worst = gmean(found.ratio), found.ratio.max()
        page.parts.append(
            f"Geometric mean {mean:.3f}, worst {worst:.2f}. "
            f"Power-pr has {gmean(lattice.ratio):.3f}.\n"
        )
        claim = f"{config}: the mean is at most {most_mean}, and no design is above {most}"
        page.check(mean <= most_mean and worst <= most and not results.failures(), claim)
    page.finish()


if __name__ == "__main__":
    main()
