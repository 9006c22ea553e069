"""Refining the accurate rule moves a MISE by under 0.5%."""

import evsim
from experiments.common import Page

STEPS = {2: 20, 3: 20, 4: 8, 5: 5, 6: 6}


def main() -> None:
    """Write results/integration_error.md."""
    page = Page(
        "integration_error",
        "The error of the accurate rule",
        """The largest relative change of the MISE of PD, PD-pr, CFG and CFG-pr under
        `integration.refine=2`, which halves the step or takes four times the points. The logistic
        model, n = 100, and the same 200 samples for both rules. Made by `make accuracy`.""",
    )
    alphas, rules = (0.3, 0.7, 1.0), [evsim.Integration(), evsim.Integration(refine=2)]
    changes = {}
    for dim, m in STEPS.items():
        models = [evsim.Logistic(alpha, dim) for alpha in alphas]
        summary = (
            evsim.Study(models, 100, reps=200, m=m, integration=rules).run(n_jobs=-1).summary()
        )
        mise = summary.pivot(index=["alpha", "estimator"], columns="integration", values="mise")
        changes[dim] = (mise["accurate"] / mise["accurate x2"] - 1).abs().groupby("alpha").max()
    rows = [[dim, STEPS[dim], *(f"{x:.2%}" for x in row)] for dim, row in changes.items()]
    page.table("Change of the MISE", ["p", "m", *(f"alpha = {a:g}" for a in alphas)], rows)
    page.check(max(row.max() for row in changes.values()) < 0.005, "every change is under 0.5%")
    page.finish()


if __name__ == "__main__":
    main()
