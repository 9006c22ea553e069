"""A design as the store keeps it: plain data, from which summaries and reports follow."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

from evsim._utils.sweeps import labelled
from evsim.estimators.tail_size import is_rule, k_for
from evsim.simplex.rules import Integration
from evsim.study.steps.observation import Observation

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
#: The views of the results are summary.csv, outcomes.csv and performance.csv. Each is named for the
#: column that names its rows, and has these besides the `RESERVED_COLUMNS`. The last holds all.
ESTIMATOR, OUTCOME, METHOD = "estimator", "outcome", "method"
VIEWS = {
    ESTIMATOR: (),
    OUTCOME: ("outcome", "mean", "se", "value"),
    METHOD: ("method", "quantity", "measure", "value", "se", "seconds", "median"),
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
    #: One of `VIEWS`, and its position among that view's rows in a file.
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

    def view_of(self, score: ScoreRecord) -> str:
        """Where one of its scores is shown. Estimates have measures, whatever gave them."""
        return self.view if score.name else METHOD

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
    #: The positions of its methods among the design's, if those are not all.
    methods: list[int] | None = None
    #: Whether its samples were drawn as one and cut up.
    bulk: bool = True
    #: True if the study gave no `ties`.
    ties_by_method: bool = False
    #: By a method's version, how its values here differ from those of an earlier release.
    revisions: dict[str, str] = field(default_factory=dict)
    #: Orders tables and figures as the study's lists were given.
    #: Its position in the order that the user gave. The name is a key of the stored design.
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
        of_cell = f"{cell.key} ({revision})" if revision else cell.key
        key = f"{of_cell} {method.version}{score.version}"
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
    def has_performance(self) -> bool:
        """Whether it has results that only performance.csv shows."""
        return has_performance(self.methods)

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

    def options(self, view: str = METHOD) -> list[str]:
        """The columns of the swept options in a view."""
        return self._options[view]

    def columns(self, cell: CellRecord, method: MethodRecord, view: str = METHOD) -> dict[str, Any]:
        """Those that name a cell and a method. A k that is a power of n also has its `k_rule`."""
        options = dict.fromkeys(self.options(view)) | method.setting
        if is_rule(rule := options.get("k")):
            options |= {"k": k_for(rule, cell.n), "k_rule": rule}
        return self.describe(cell) | {view: method.name} | options

    @cached_property
    def _options(self) -> dict[str, list[str]]:
        by_view = {view: _option_names(self.views.get(view, ())) for view in VIEWS}
        return by_view | {METHOD: list(dict.fromkeys(chain(*by_view.values())))}

    @cached_property
    def _taken(self) -> set[str]:
        """A model's parameter of such a name is called model.NAME."""
        taken = {*self.observed, *self.options(), *(["repeatable"] if self.unchecked else [])}
        scores = (score for method in self.methods for score in method.scores)
        taken |= {score.heading for score in scores if score.shown_in}
        return taken.union(*(VIEWS[view] for view in self.views))

    @cached_property
    def _of_cells(self) -> set[str]:
        others = "method", "quantity", "measure", "value", "se", "reps", "failed", "rep", "baseline"
        return {*self.describe(self.cells[0]), *others}

    @cached_property
    def _no_parameters(self) -> dict[str, Any]:
        keys = [key for cell in self.cells for key in cell.parameter_columns(self._taken)]
        if "dim" in keys or any(cell.dim for cell in self.cells):
            keys = [*(key for key in keys if key != "dim"), "dim"]
        return dict.fromkeys(keys)


def has_performance(methods: Iterable[MethodRecord]) -> bool:
    """Whether any of their scores has no view but performance.csv."""
    return any(each.view_of(score) == METHOD for each in methods for score in each.scores)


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
