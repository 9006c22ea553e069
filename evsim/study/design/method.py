"""Methods: functions of the data that may return anything."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from evsim._utils.checks import choice
from evsim._utils.sweeps import NamedFunction, settings_of
from evsim.errors import InputError
from evsim.estimators.tail_size import check_k, is_rule
from evsim.study.design.entries import fields_of
from evsim.study.r.function import RFunction
from evsim.study.steps.arguments import check_call, extras_of, named_by


@dataclass(frozen=True)
class Method(NamedFunction):
    """What a study does with the data, with a name and options. A bare function does without this.

    Parameters
    ----------
    name : str
        Its label in tables.
    function : callable
        `function(data, **options)` returns anything that the study's scores take. Without scores,
        it returns a number, a curve (a Series or a vector), an `Estimate`, an `Interval`, a
        `PValue`, or a dictionary of those. It also gets the arguments that it names among `rng`, a
        seeded generator, `cell`, the settings of the cell, and `k`, the study's k.
    options : mapping, optional
        Each has one value, even if that is a list. `k` may be a power of n, such as "n^0.8".
    sweep : mapping, optional
        Options with a list of values each. Every one is an axis, with its own column.
    repeatable : bool
        False if the same data and `rng` may give another result, as with a timing. A study then
        uses its results without recomputing any, and says so.
    depends_on : list of paths, optional
        Files or folders that it reads. When their content changes, a study computes it again. Those
        that it opens in Python, or names in a command, are found without this.

    Examples
    --------
    >>> import numpy as np
    >>> import evsim
    >>> def normal(n, rng):
    ...     return evsim.Draw(rng.normal(size=n), truth=0)
    >>> def quantile(x, share):
    ...     return np.quantile(x, share)
    >>> method = evsim.Method("quantile", quantile, sweep={"share": [0.4, 0.5]})
    >>> rows = evsim.Study(normal, 50, methods=[method], reps=100).run().performance()
    >>> rows.query("measure == 'bias'").share.tolist()
    [0.4, 0.5]
    """

    def __post_init__(self) -> None:
        self._check_fields("a method")
        self._check_call(may_get_k=True)

    def as_now(self) -> Method:
        """What a run uses.

        Returns
        -------
        Method
            With its code as that is now, if it is read from a file.
        """
        return self

    def _check_call(self, may_get_k: bool) -> None:
        keywords = [*self.options, *self.sweep]
        keywords += extras_of(self.function, keywords)
        if may_get_k and "k" in named_by(self.function)[1:] and "k" not in keywords:
            keywords.append("k")
        check_call(f"The method {self.name!r}", self.function, ["data"], keywords)


class RMethod(Method):
    """A method that is a function in an R file.

    Each worker keeps one R process, whose generator is seeded for each replication. R's errors,
    warnings and crashes count as those of any method. R is started only when a study needs it.

    Parameters
    ----------
    name : str
        Its label in tables.
    file : path
        The R file. When it changes, a study computes the method again.
    function : str, optional
        The function's name in that file; by default `name`. It is called with the data and the
        options, and with `k` and `cell` if it names those. Without scores, it returns a number, a
        vector, a test, list(estimate =, se =), list(estimate =, lower =, upper =), a data frame of
        an index and such columns, or a named list of any of those.
    options, sweep, repeatable, depends_on
        As for a `Method`.

    Examples
    --------
    >>> import pathlib
    >>> import evsim
    >>> _ = pathlib.Path("fit.R").write_text("trimmed <- function(x, trim) mean(x, trim = trim)")
    >>> evsim.RMethod("trimmed", "fit.R", sweep={"trim": [0, 0.1]}).sweep
    {'trim': (0, 0.1)}
    """

    function: RFunction

    def __init__(
        self,
        name: str,
        file: str | os.PathLike[str],
        function: str | None = None,
        options: Mapping[str, object] = {},
        sweep: Mapping[str, Sequence[Any]] = {},
        repeatable: bool = True,
        depends_on: Sequence[str | os.PathLike[str]] = (),
    ) -> None:
        in_r = RFunction.read(file, name if function is None else function)
        super().__init__(name, in_r, options, sweep, repeatable, depends_on)

    def as_now(self) -> Method:
        """What a run uses.

        Returns
        -------
        Method
            With the file's present content.
        """
        in_r = RFunction.read(self.function.file, self.function.name)
        return Method(self.name, in_r, self.options, self.sweep, self.repeatable, self.depends_on)


def as_method(entry: object) -> Method:
    """From a `Method`, a function, or a mapping of a `Method`'s arguments, perhaps with `r`."""
    if isinstance(entry, Method):
        return entry
    if isinstance(entry, Mapping) and "r" in entry:
        valid = ["r", *(each.name for each in fields(Method))]
        given = {
            choice("key of the method", k, valid): x for k, x in entry.items() if x is not None
        }
        return RMethod(**{"name": given.get("function"), "file": given.pop("r", None)} | given)
    if not (callable(entry) or isinstance(entry, Mapping)) or hasattr(entry, "sweep"):
        raise InputError(
            f"{entry!r} is not a method. Give a function of the data, or an evsim.Method. An "
            "estimator of A belongs in estimators."
        )
    return Method(**fields_of("method", entry))


def takes_study_k(method: Method) -> bool:
    """A method that asks for `cell` may read k from that."""
    has_its_own = "k" in method.options or "k" in method.sweep
    return not has_its_own and bool({"k", "cell"} & set(_arguments(method)[1:]))


def _arguments(method: Method) -> list[str]:
    function = method.function
    return function.arguments if isinstance(function, RFunction) else named_by(function)


def variants_of(method: Method, study_k: Sequence[int | str]) -> Iterator[tuple[dict, dict]]:
    """The setting and the options of each value of its swept options, and of the study's k."""
    gets_k = bool(study_k) and takes_study_k(method)
    method._check_call(may_get_k=gets_k)
    for setting in settings_of({**method.sweep, "k": study_k} if gets_k else method.sweep):
        options = {**method.options, **setting}
        if gets_k and "k" not in _arguments(method):
            del options["k"]
        if isinstance(k := options.get("k"), str) and (is_rule(k) or "^" in k):
            check_k(k)
        yield setting, options
