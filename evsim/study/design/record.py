"""A design as the store keeps it: plain data, from which summaries and reports follow."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from evsim.estimators.tail_size import is_rule, k_for
from evsim.simplex.rules import Integration
from evsim.study.steps.observation import Observation
from evsim.sweeps import labelled

#: How `scores` and `losses` ask for the results themselves, held against the truth.
ESTIMATE, POINTWISE = "estimate", "pointwise"
#: Where a score may be shown.
EVERYWHERE = FILES, TABLES, FIGURES = "files", "tables", "figures"
USUAL_LEVEL, USUAL_SIGNIFICANCE = 0.95, 0.05
RESERVED_COLUMNS = {"cell", "model", "n", "m", "integration", "seed", "estimator", "reps", "rep"}
RESERVED_COLUMNS |= {"failed", "bias2", "variance", "error", "baseline", "difference", "ratio"}
RESERVED_COLUMNS |= {"ise", "iae", "sup", "coefficient"}
_MEANS = ("mise", "miae", "sup_error", "coefficient_error")
RESERVED_COLUMNS |= {name + end for name in _MEANS for end in ("", "_se")}


class ViewLayout(NamedTuple):
    """A file of results, and how tables lay those out. Each method is shown in one."""

    #: Of the column that names its rows.
    name: str
    #: The arguments of `Study` that list its methods and its scores.
    methods: str
    scores: str | None
    file: str
    #: Those that it has besides the `RESERVED_COLUMNS`.
    columns: tuple[str, ...] = ()
    #: Whether it has a row for each measure, with paired ratios and times beside that. Tables then
    #: have a column for each method, where the paper's have a row.
    by_measure: bool = False
    #: Whether its rows go by the names of their quantities, and not of their methods.
    by_quantity: bool = False


ESTIMATOR, OUTCOME, METHOD = "estimator", "outcome", "method"
_OF_OUTCOMES = ("outcome", "mean", "se", "value")
_OF_METHODS = ("method", "quantity", "measure", "value", "se", "seconds", "median")
VIEWS = {
    ESTIMATOR: ViewLayout(ESTIMATOR, "estimators", "losses", "summary.csv"),
    OUTCOME: ViewLayout(OUTCOME, "outcomes", None, "outcomes.csv", _OF_OUTCOMES, by_quantity=True),
    METHOD: ViewLayout(
        METHOD, "methods", "scores", "performance.csv", _OF_METHODS, by_measure=True
    ),
}


def cell_name(key: str) -> str:
    """A cell's short name in summaries, the same in every study that holds it."""
    return "c" + key[:10]


def is_plain(value: object) -> bool:
    """Whether JSON holds `value` as it is."""
    try:
        return bool(json.loads(json.dumps(value)) == value)
    except (TypeError, ValueError):
        return False


@dataclass(kw_only=True)
class CodeRecord:
    """A user's function or model, as far as a replay needs it."""

    name: str
    #: Empty if an earlier release made it, by other rules.
    fingerprint: str = ""
    #: The function's own name, and its options if they are plain data.
    function: str | None = None
    options: dict[str, Any] | None = None
    repeatable: bool = True
    #: For a function in R, the name of its file.
    file: str | None = None


@dataclass(kw_only=True)
class ScoreRecord:
    """One score of a method: where its numbers are, and how they are shown."""

    #: Empty for a method's estimates, which are held against the truth as they are.
    name: str
    #: Follows the method's version in the key of its series. Scores may share a series.
    version: str = ""
    #: Its one column of that series. Without it, each column is a quantity.
    column: str | None = None
    #: Of a quantity's mean, with {} for the quantity's name; and that mean's column in the summary.
    title: str = "{}"
    heading: str = ""
    shown_in: list[str] = field(default_factory=lambda: list(EVERYWHERE))
    #: Which end is the best: "lowest", "highest" or "none". "auto" is the lowest, but of no rate.
    best: str = "none"
    #: The level that a quantity should have, by how its key begins.
    nominal: dict[str, float] = field(default_factory=dict)
    #: Whether it is a distance from the truth, so that 0 is exact; and whether it has a sign.
    is_error: bool = False
    signed: bool = False
    code: CodeRecord | None = None


@dataclass(kw_only=True, eq=False)
class MethodRecord:
    """A method with one value of each swept option: its `setting`."""

    name: str
    setting: dict[str, Any] = field(default_factory=dict)
    #: One of `VIEWS`, and its place among that view's rows in a file.
    view: str
    sort_key: str = ""
    #: What decides its values.
    version: str
    scores: list[ScoreRecord]
    code: CodeRecord | None = None
    estimand: CodeRecord | None = None
    #: For replays: the `function` and the `options` of one that is built in.
    built_in: dict[str, Any] | None = None
    #: Of its confidence intervals, if it says.
    level: float | None = None

    @property
    def layout(self) -> ViewLayout:
        """Its view."""
        return VIEWS[self.view]

    @property
    def asked(self) -> list[tuple[str, ScoreRecord]]:
        """The scores that the study asked for, by the names that it gave."""
        bare = ESTIMATE if self.layout.by_measure else POINTWISE
        return [(score.name or bare, score) for score in self.scores if score.shown_in]

    @cached_property
    def label(self) -> str:
        """With the setting, as in "mine (h=2)"."""
        return labelled(self.name, self.setting)


@dataclass(kw_only=True)
class CellRecord:
    """One cell: what it is, how many replications it wants, and where its results are."""

    key: str
    model: str
    parameters: dict[str, object]
    code: CodeRecord | None
    #: 0 for a scenario.
    dim: int
    n: int
    m: int | str
    integration: str
    refine: int
    seed: int
    reps: int
    #: The weight of each point of the integration rule.
    weight: float
    #: The settings of `Observation` that are not at their defaults.
    observation: dict[str, Any] = field(default_factory=dict)
    #: The places of its methods among the design's, if those are not all.
    methods: list[int] | None = None
    #: Whether its samples were drawn as one and cut up.
    bulk: bool = True
    #: True if the study gave no `ties`.
    ties_by_method: bool = False
    #: By a method's version, how its values here differ from those of an earlier release.
    revisions: dict[str, str] = field(default_factory=dict)
    #: Orders tables and figures as the study's lists were given.
    place: int = 0

    @property
    def name(self) -> str:
        """As in summaries."""
        return cell_name(self.key)

    def parameter_columns(self, taken: Collection[str] = ()) -> dict[str, Any]:
        """The model's parameters as cells of a table: lists become JSON text."""
        return {
            f"model.{key}" if key in RESERVED_COLUMNS or key in taken else key: (
                json.dumps(value) if isinstance(value, list) else value
            )
            for key, value in self.parameters.items()
        }

    def setting_columns(
        self, observed: Collection[str] = (), lattice: bool = True
    ) -> dict[str, object]:
        """The other factors of the design, with those settings of the observation."""
        observation = Observation(**self.observation)
        stages = {name: getattr(observation, name) for name in observed}
        stages |= {name: None for name, value in stages.items() if value == ""}
        sizes = {"dim": self.dim, "n": self.n} if self.dim else {"n": self.n}
        rule = {"m": self.m, "integration": str(Integration(self.integration, self.refine))}
        return {**sizes, **stages, **(rule if lattice else {}), "seed": self.seed}


@dataclass(kw_only=True)
class Design:
    """The study that a folder last ran."""

    cells: list[CellRecord]
    methods: list[MethodRecord]
    solver: str
    #: Whether m is an axis, and not one value or a function of n and the dimension.
    m_is_swept: bool
    target_se: float | None
    #: The settings of the observation that the study gave: each is a column.
    observed: list[str] = field(default_factory=list)
    #: Whether m and the integration rule are columns.
    shows_lattice: bool = True
    #: By fingerprint, the edition of the code that is in use, unless that is its first.
    editions: dict[str, int] = field(default_factory=dict)
    #: What is asked of the stored replications, and how it is shown. None of it is in any key.
    measures: list[str] = field(default_factory=list)
    significance: list[float] = field(default_factory=lambda: [USUAL_SIGNIFICANCE])
    labels: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Design":
        """The inverse of `dataclasses.asdict`."""
        cells = [CellRecord(**_with_code(cell)) for cell in document["cells"]]
        methods = [MethodRecord(**_with_code(method)) for method in document["methods"]]
        for method, stored in zip(methods, document["methods"], strict=True):
            method.scores = [ScoreRecord(**_with_code(score)) for score in stored["scores"]]
        return cls(**document | {"cells": cells, "methods": methods})

    def key(self, cell: CellRecord, method: MethodRecord, score: ScoreRecord) -> str:
        """Where the store keeps one series."""
        revision = cell.revisions.get(method.version)
        place = f"{cell.key} ({revision})" if revision else cell.key
        key = f"{place} {method.version}{score.version}"
        editions = [
            self.editions.get(code.fingerprint, 0) for code in codes_of(cell, method, score)
        ]
        return f"{key}, editions {editions}" if any(editions) else key

    def methods_in(self, cell: CellRecord) -> list[MethodRecord]:
        """Those of one cell."""
        return self.methods if cell.methods is None else [self.methods[i] for i in cell.methods]

    @cached_property
    def views(self) -> dict[str, list[MethodRecord]]:
        """The methods of each view that has any."""
        found = {view: [each for each in self.methods if each.view == view] for view in VIEWS}
        return {view: methods for view, methods in found.items() if methods}

    @property
    def by_measure(self) -> bool:
        """Whether its results are written with a row for each measure."""
        has_estimates = any(not score.name for each in self.methods for score in each.scores)
        return has_estimates or any(VIEWS[view].by_measure for view in self.views)

    @property
    def estimators(self) -> dict[str, str]:
        """The version of each estimator of A, by its label."""
        return {method.label: method.version for method in self.views.get(ESTIMATOR, ())}

    def scores(self, view: str) -> list[ScoreRecord]:
        """Those of a view that the study asked for."""
        named = {each.name: each for method in self.views.get(view, ()) for each in method.scores}
        return [score for score in named.values() if score.name and score.shown_in]

    @cached_property
    def codes(self) -> list[CodeRecord]:
        """All of the user's."""
        every = [cell.code for cell in self.cells]
        for method in self.methods:
            every += [method.code, method.estimand, *(score.code for score in method.scores)]
        return [code for code in every if code]

    @cached_property
    def unchecked(self) -> list[str]:
        """The names of all that is declared with repeatable=False."""
        return list(dict.fromkeys(code.name for code in self.codes if not code.repeatable))

    def describe(self, cell: CellRecord) -> dict[str, Any]:
        """The columns that tell a cell from the others."""
        names = {"cell": cell.name, "model": cell.model}
        settings = cell.setting_columns(self.observed, self.shows_lattice)
        return names | self._no_parameters | cell.parameter_columns(self._taken) | settings

    def free_column(self, name: str, method: MethodRecord) -> str:
        """For the index of a method's curve: its name, or index.NAME if that is a column."""
        is_taken = name in self._of_cells or name in method.setting
        return f"index.{name}" if is_taken else name

    @property
    def significance_column(self) -> str:
        """That of the level of a rejection rate, which gives way to an option of the user's."""
        is_taken = "significance" in (*self._of_cells, *self.options())
        return "test.significance" if is_taken else "significance"

    def options(self, view: str | None = None) -> list[str]:
        """The columns of the swept options, of one view's methods or of all."""
        return self._options[view]

    def option_columns(self, method: MethodRecord, n: int, view: str | None) -> dict[str, Any]:
        """A method's values of those. A k that is a power of n has two: its value, and `k_rule`."""
        columns = dict.fromkeys(self.options(view)) | method.setting
        if is_rule(rule := columns.get("k")):
            columns |= {"k": k_for(rule, n), "k_rule": rule}
        return columns

    @cached_property
    def _options(self) -> dict[str | None, list[str]]:
        by_view: dict[str | None, list[str]] = {
            view: _option_names(self.views.get(view, ())) for view in VIEWS
        }
        return {**by_view, None: list(dict.fromkeys(x for each in by_view.values() for x in each))}

    @cached_property
    def _taken(self) -> set[str]:
        """A model's parameter of such a name is called model.NAME."""
        taken = {*self.observed, *self.options(), *(["repeatable"] if self.unchecked else [])}
        scores = (score for method in self.methods for score in method.scores)
        taken |= {score.heading for score in scores if score.shown_in}
        return taken.union(*(VIEWS[view].columns for view in self.views))

    @cached_property
    def _of_cells(self) -> set[str]:
        others = {
            "method",
            "quantity",
            "measure",
            "value",
            "se",
            "reps",
            "failed",
            "rep",
            "baseline",
        }
        return {*self.describe(self.cells[0]), *others}

    @cached_property
    def _no_parameters(self) -> dict[str, Any]:
        keys = [key for cell in self.cells for key in cell.parameter_columns(self._taken)]
        if "dim" in keys or any(cell.dim for cell in self.cells):
            keys = [*(key for key in keys if key != "dim"), "dim"]
        return dict.fromkeys(keys)


def codes_of(cell: CellRecord, method: MethodRecord, score: ScoreRecord) -> list[CodeRecord]:
    """The user's code behind one series."""
    return [code for code in (cell.code, method.code, method.estimand, score.code) if code]


def _with_code(fields: dict[str, Any]) -> dict[str, Any]:
    return fields | {k: CodeRecord(**fields[k]) for k in ("code", "estimand") if fields.get(k)}


def _option_names(methods: Iterable[MethodRecord]) -> list[str]:
    settings = [method.setting for method in methods]
    columns = list(dict.fromkeys(key for setting in settings for key in setting))
    if any(is_rule(setting.get("k")) for setting in settings):
        columns.insert(columns.index("k") + 1, "k_rule")
    return columns
