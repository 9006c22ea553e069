"""Four small studies: of standard errors, of a curve, of tests, and of rivals in R."""

from evsim.report.render import printable
from evsim.report.study.figures import study_figures
from evsim.report.style import save
from experiments.common import RESULTS, WORK, Page, run
from experiments.publish import publish

#: What each config shows, and the title of one of its figures.
EXAMPLES = {
    "morris": (
        "The example of Morris, White and Crowther (2019), against their own replications.",
        "Bias against γ",
    ),
    "hill": (
        "Hill's estimator as a curve over k. For Pareto data, its bias and RMSE are known exactly.",
        "RMSE against k",
    ),
    "t_test": (
        "The size and the power of the t test, against the noncentral t distribution.",
        "Rejection rate at 0.05 against μ",
    ),
    "evd": (
        "`abvnonpar` and `fgev` of R's package evd, beside evsim's estimators on the same samples.",
        "RMSE of A(t) against t",
    ),
}


def main() -> None:
    """Write results/examples.md, and each study's tables in a folder of its own."""
    page = Page(
        "examples",
        "Standard errors, curves, tests and rivals in R",
        """Each is `evsim run experiment=NAME`, with seed 0.
        [The manual](../docs/reference/verdicts.md) explains the verdicts. Made by `make examples`,
        which needs R and its package evd.""",
    )
    for name, (words, title) in EXAMPLES.items():
        figures = study_figures(run(name, may_fail=True))
        publish(name)
        save(
            {"figure": next(x for k, x in figures.items() if printable(k) == title)}, RESULTS / name
        )
        page.parts.append(
            f"### {name}\n\n{words} [Config](../configs/experiment/{name}.yaml), "
            f"[plugin](../configs/experiment/{name}.py), [tables]({name}/tables.md).\n\n"
            f"![{title}]({name}/figure.png)\n"
        )
        if (comparison := WORK / name / "comparison.md").exists():
            verdict = comparison.read_text(encoding="utf-8").splitlines()[-1]
            page.parts.append(f"{verdict} [Every value]({name}/comparison.md).\n")
            page.check("PASS, the tables" in verdict, f"{name} agrees in every row and column")
    page.finish()


if __name__ == "__main__":
    main()
