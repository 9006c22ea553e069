"""The processes of the study. The method was developed on MAIN and HARD, and not on UNSEEN."""

from typing import NamedTuple

from scipy import stats

from experiments.events.copulas import Copula, Elliptical, Inverted, MaxStable, OuterPowerClayton
from experiments.events.processes import Autoregressive, Storms, Weather

YEARS, SAMPLES, RESAMPLES = 40, 200, 199
WEIBULL, GAMMA = stats.weibull_min(0.7, scale=3), stats.gamma(2, scale=3)
STUDENT, LOGNORMAL = stats.t(5, 10, 3), stats.lognorm(0.7, scale=5)
NORMAL, MILD, HEAVY = stats.norm(15, 4), stats.gamma(2, scale=2), stats.genpareto(0.25)
THREE_DAYS, FIVE_DAYS = (0.5, 0.3, 0.2), (0.3, 0.25, 0.2, 0.15, 0.1)


class Design(NamedTuple):
    """A `process`, and what spoils its records: "dry days", "gaps" or "rounded"."""

    process: Weather | Autoregressive
    fault: str = ""


def logistic(alpha: float) -> MaxStable:
    return MaxStable("Logistic", (alpha,))


def fronts(copula: Copula, margin: object) -> Storms:
    """They last three days, and have a season."""
    return Storms(copula, margin, THREE_DAYS, 0.3)


def one_kind(dim: int, storms: Storms, fault: str = "", lag: int = 0) -> Design:
    return Design(Weather(dim, (storms,), lag=lag), fault)


def main_designs(p: int) -> dict[str, Design]:
    found = {}
    kinds: list[tuple[str, Copula, object, object]] = [
        ("logistic", logistic(0.6), WEIBULL, STUDENT),
        ("Clayton", OuterPowerClayton(1, 4 / 3), GAMMA, LOGNORMAL),
        ("Student", Elliptical(0.6, 4), STUDENT, WEIBULL),
        ("Gaussian", Elliptical(0.7), LOGNORMAL, GAMMA),
        ("inverted logistic", Inverted("Logistic", (0.4,)), NORMAL, WEIBULL),
    ]
    for name, copula, of_days, of_fronts in kinds:
        found[f"{name} days, p = {p}"] = one_kind(p, Storms(copula, of_days))
        found[f"{name} fronts, p = {p}"] = one_kind(p, fronts(copula, of_fronts))
    return found | {f"Gaussian AR(1), p = {p}": Design(Autoregressive(p, 0.7, 0.7, GAMMA))}


def hard_designs(p: int) -> dict[str, Design]:
    def with_rare(common: Copula, rare: Copula) -> Design:
        return Design(Weather(p, (fronts(common, MILD), Storms(rare, HEAVY, (1.0,), 0.3, 7))))

    return {
        f"weak logistic fronts, p = {p}": one_kind(p, fronts(logistic(0.9), GAMMA)),
        f"rare local storms, p = {p}": with_rare(logistic(0.4), logistic(0.9)),
        f"hidden shock, p = {p}": with_rare(Elliptical(0.3), logistic(0.4)),
        f"wet years, p = {p}": Design(Weather(p, (fronts(Elliptical(0.5), GAMMA),), 0.12)),
    }


MAIN = main_designs(2) | main_designs(5)
HARD = hard_designs(2) | hard_designs(5)
HARD["lag of a day, p = 2"] = one_kind(2, Storms(logistic(0.5), LOGNORMAL, THREE_DAYS), lag=1)
UNSEEN = {
    "Hüsler-Reiss, five days, p = 2": one_kind(
        2, Storms(MaxStable("HuslerReiss", (1.5,)), GAMMA, FIVE_DAYS, 0.2)
    ),
    "Hüsler-Reiss, lag of two days, p = 2": one_kind(
        2, Storms(MaxStable("HuslerReiss", (0.8,)), WEIBULL, FIVE_DAYS), lag=2
    ),
    "negative logistic, dry days, p = 3": one_kind(
        3, Storms(MaxStable("NegativeLogistic", (0.9,)), WEIBULL, (0.7, 0.3), 0.5), "dry days"
    ),
    "extremal t, gaps, p = 3": one_kind(3, fronts(MaxStable("ExtremalT", (0.6, 3)), HEAVY), "gaps"),
    "logistic, rounded, p = 4": one_kind(4, Storms(logistic(0.35), GAMMA, (0.6, 0.4)), "rounded"),
    "logistic, p = 10": one_kind(10, Storms(logistic(0.7), HEAVY, (1.0,), 0.4)),
    "Clayton with theta 2, p = 4": one_kind(4, Storms(OuterPowerClayton(2, 1.6), WEIBULL)),
    "Student, 3 degrees, p = 3": one_kind(3, Storms(Elliptical(0.4, 3), LOGNORMAL, FIVE_DAYS, 0.2)),
    "Student, 8 degrees, p = 2": one_kind(2, Storms(Elliptical(0.75, 8), HEAVY, (1.0,), 0.4)),
    "Gaussian 0.5, dry days, p = 2": one_kind(2, Storms(Elliptical(0.5), WEIBULL), "dry days"),
    "Gaussian 0.85, gaps, p = 4": one_kind(4, Storms(Elliptical(0.85), HEAVY, (0.6, 0.4)), "gaps"),
    "Gaussian 0.8, p = 8": one_kind(8, Storms(Elliptical(0.8), LOGNORMAL, (1.0,), 0.2)),
    "inverted Hüsler-Reiss, rounded, p = 3": one_kind(
        3, Storms(Inverted("HuslerReiss", (0.6,)), LOGNORMAL, (0.7, 0.3), 0.2), "rounded"
    ),
    "slow Gaussian AR(1), p = 3": Design(Autoregressive(3, 0.8, 0.85, LOGNORMAL, 0.15)),
}
DESIGNS = MAIN | HARD | UNSEEN
#: Each part with its seed.
PARTS = {"Unseen": (UNSEEN, 3503), "Main": (MAIN, 3501), "Hard": (HARD, 3502)}
