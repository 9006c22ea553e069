"""How tables and figures arrange a study's methods: what is an axis, and what part of a label."""

from evsim.report.tables import factors, grouped, level, text, varying
from evsim.study.measures.performance import ESTIMATE, Track
from evsim.study.measures.results import Results
from evsim.study.measures.series import Row

_TITLES = {"sd": "Standard deviation", "rmse": "RMSE", "width": "Mean width"}
_USUAL_LEVEL = 0.95


class MethodLayout:
    """The roles of a study's columns.

    Attributes
    ----------
    cell_axes : list of str
        The columns in which cells differ.
    swept : list of str
        The methods' options that take several values within a cell.
    shared : list of str
        Those of them whose values every method has.
    following : list of str
        The options with one value in each cell, such as a k that is a power of n.
    level : float
        The nominal coverage: the methods' option `level`, or else the usual one.
    """

    def __init__(self, results: Results) -> None:
        design, measures = results.design, results.measures
        self.design, self.factors = design, ["model", *factors(results)]
        rows = [
            measures.columns(c, label) for c in design.cells for label in design.method_labels(c)
        ]
        self.cell_axes = varying(rows, self.factors)
        options = [option for option in design.method_options if option != "k_rule"]
        by_cell = grouped(rows, ["cell"])
        self.swept = [
            option
            for option in options
            if any(len({level(row, option) for row in cell} - {None}) > 1 for cell in by_cell)
        ]
        self.shared = [key for key in self.swept if all(_is_shared(cell, key) for cell in by_cell)]
        self.following = [option for option in options if option not in self.swept]
        levels = {method["level"] for method in design.methods.values()} - {None}
        self.level = levels.pop() if len(levels) == 1 else _USUAL_LEVEL

    def label(self, row: Row, without: list[str]) -> str:
        """Such as "eglearn (penalty = 0.4)"."""
        options = (key for key in self.swept if key not in without and row[key] is not None)
        setting = ", ".join(f"{key} = {text(level(row, key))}" for key in options)
        return f"{row['method']} ({setting})" if setting else row["method"]

    def shown_measures(self, track: Track) -> list[str]:
        """performance.csv has the others too."""
        measures = track.quantity.measures
        if track.score:
            return ["mean"]
        if "bias" in measures:
            return [
                "bias",
                "sd",
                *(name for name in measures if name in ("rmse", "coverage", "width")),
            ]
        return [name for name in measures if name != "median"]


def _is_shared(rows: list[Row], option: str) -> bool:
    """Whether the methods of a cell all have the same values of it."""
    levels = {frozenset(level(row, option) for row in each) for each in grouped(rows, ["method"])}
    return len(levels) == 1 and None not in levels.pop()


def title(quantity: str, measure: str) -> str:
    """Such as "RMSE", "RMSE of alpha" or "Mean of wrong_edges"."""
    name = _TITLES.get(measure, measure.capitalize())
    return name if quantity == ESTIMATE else f"{name} of {quantity}"
