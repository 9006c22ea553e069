"""Write results/coverage.md."""

from experiments.common import Page
from experiments.coverage.designs import RESAMPLES, SAMPLES, UNSEEN
from experiments.coverage.tables import add_part


def main() -> None:
    """Run or resume the unseen designs."""
    page = Page(
        "coverage",
        "Coverage of the intervals",
        f"""How often the 95% confidence intervals of `evsim.analyse`, with {RESAMPLES} resamples,
        and of `Family.fit` hold the truth. Each design has {SAMPLES} samples, so 95% has a standard
        error of 1.5 points, and 85% one of 2.5. The models are *unseen*: no rule was chosen on
        them. The extension beyond the fit and the standard error of model averaging are newer than
        they are, but were chosen on other models. They are in experiments/coverage and in
        experiments/configs/joint_limits_unseen.yaml. Made by `make coverage`. `make
        coverage-developed` makes the same tables for the models that the rules were chosen on.

        Mean widths are in parentheses. The band must hold at all of its points at once.
        Probabilities are those that at least r variables exceed, for every r, at T = 10 and 100,
        and in some designs also of a subset. Their estimates and intervals are medians over the
        samples, of the events whose true probability is at least 0.1 / T. *Above its pair* is the
        share of samples in which the upper limit for all variables is higher than the interval of
        their weakest pair allows. In the summary, each design's mean width is divided by that of
        release 0.3.0 on the same samples; *probabilities* are over every r, and *all* is for r = p.

        Margins are standard Gumbel. A *trend* adds 2 over the record, and it and *no trend* are
        fitted with `detrend`. *Rounded* is to multiples of 0.8, and *censored* ties the lowest 60%.
        *Staggered* records start from the first to the middle year, *one long* leaves all others
        the last quarter, and *scattered* takes a quarter of the values at random. Rounded and
        censored records are rightly warned of their ties.

        For *levels in units*, the margins are GEV, with shapes that scatter about `shape` by
        `spread`, and with the faults of [margins.md](margins.md). Each variable's level has a
        return period drawn from the range T. A sample without an answer counts as a miss.""",
    )
    add_part(page, "Unseen", UNSEEN)
    page.finish()


if __name__ == "__main__":
    main()
