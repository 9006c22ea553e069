"""A scenario: any way to draw data, with a truth of its own in each replication."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evsim._utils.sweeps import NamedFunction, settings_of
from evsim.errors import InputError
from evsim.study.steps.arguments import check_call, named_by


class Draw(NamedTuple):
    """What a scenario returns for one replication. One that has no truth returns bare data.

    Parameters
    ----------
    data : any object
        What the methods get.
    truth : any object
        What the scores get, and what estimates are held against.

    Examples
    --------
    >>> import numpy as np
    >>> import evsim
    >>> def shifted(n, rng):
    ...     return evsim.Draw(rng.normal(3, 1, n), truth=3)
    >>> draw = shifted(50, np.random.default_rng(0))
    >>> draw.data.shape, draw.truth
    ((50,), 3)
    """

    data: Any
    truth: Any = None


@dataclass(frozen=True)
class Scenario(NamedFunction):
    """How a study draws its data, with a name and options. A bare function does without this.

    Parameters
    ----------
    name : str
        Its label, in the column `model`.
    function : callable
        `function(n, rng, **options)` returns a `Draw`, or the data alone. It takes all of its
        randomness from the generator `rng`.
    options : mapping, optional
        Each has one value, even if that is a list, and becomes a column.
    sweep : mapping, optional
        Options with a list of values each. Every one is an axis.
    repeatable : bool
        False if the same `rng` may give other data. Its results are then not checked.
    depends_on : list of paths, optional
        Files or folders that it reads. When their content changes, a study computes it again. Those
        that it opens in Python, or names in a command, are found without this.

    Examples
    --------
    >>> import evsim
    >>> def normal(n, rng, sd):
    ...     return evsim.Draw(rng.normal(0, sd, n), truth=sd)
    >>> scenario = evsim.Scenario("normal", normal, sweep={"sd": [1, 2]})
    >>> [each.options for each in scenario.variants()]
    [{'sd': 1}, {'sd': 2}]
    """

    def __post_init__(self) -> None:
        self._check_fields("a scenario", any_values=True)
        what, keywords = f"The scenario {self.name!r}", [*self.options, *self.sweep]
        for key in {"n", "rng"} & set(keywords):
            raise InputError(f"{what} has the option {key}, which the study gives it. Remove that.")
        if self._names_both:
            check_call(what, self.function, [], ["n", "rng", *keywords])
        else:
            check_call(what, self.function, ["n", "rng"], keywords)

    def variants(self) -> list["Scenario"]:
        """The scenarios that a sweep stands for.

        Returns
        -------
        list of Scenario
            One for each combination of the swept options.
        """
        merged = ({**self.options, **setting} for setting in settings_of(self.sweep))
        return [replace(self, options=dict(sorted(each.items())), sweep={}) for each in merged]

    def draw(self, n: int, rng: np.random.Generator) -> Draw:
        """One replication, if nothing is swept.

        Parameters
        ----------
        n : int
            The sample size.
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        Draw
        """
        if self._names_both:
            drawn = self.function(n=n, rng=rng, **self.options)
        else:
            drawn = self.function(n, rng, **self.options)
        return drawn if isinstance(drawn, Draw) else Draw(drawn)

    @cached_property
    def _names_both(self) -> bool:
        return {"n", "rng"} <= set(named_by(self.function))
