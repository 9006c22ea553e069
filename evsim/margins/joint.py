"""A copula with its margins: the distribution of a block's extremes, in their own units."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evsim._utils.checks import Array, Seed, choice, generator, integer, number
from evsim._utils.files import write_files
from evsim._utils.former_names import keeps_former_names
from evsim.errors import InputError, some
from evsim.estimators.observed import variable_names
from evsim.margins.conditional import exponentials_given, probability_given
from evsim.margins.exceeding import Levels, probability_of
from evsim.margins.gev import GEV
from evsim.models.model import MOST_VALUES, Family, Model
from evsim.models.saved import Saved

if TYPE_CHECKING:
    import pandas as pd

#: Version 2 also has the `OPTIONAL` fields of a margin, and may have one variable.
FORMAT, VERSIONS = "evsim-joint", [1, 2]
SAVED_OF_A_MARGIN = ("loc", "scale", "shape", "trend", "year", "minima")
#: Levels by name, or the names of some levels that were given beside these.
Given = Mapping[str, float] | Sequence[str] | None


@keeps_former_names
@dataclass(frozen=True, init=False)
class Joint:
    r"""The joint distribution of block maxima in their own units: a copula with GEV margins.

    The maxima of one block need not fall on one day, so these are no probabilities of coinciding
    events. `analyse` fits a joint distribution, and with `levels` gives its probabilities with
    confidence intervals.

    Parameters
    ----------
    copula : a model, a fit or None
        How the variables depend on each other. One variable needs none.
    margins : dict of GEV by name, or a list of them
        In the order of the copula's variables, unless it has these names itself.

    See Also
    --------
    analyse_margins : Fits one.
    load : Reads one that was saved.

    Notes
    -----
    By Sklar's theorem, :math:`F(x) = C(F_1(x_1), \dots, F_p(x_p))`. For minima, to exceed is to
    fall below.

    References
    ----------
    - Coles (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> import evsim
    >>> margins = {"dover": evsim.GEV(3.59, 0.20, -0.08), "harwich": evsim.GEV(2.55, 0.24, -0.03)}
    >>> joint = evsim.Joint(evsim.Logistic(0.63, 2), margins)
    >>> round(joint.probability({"dover": 4.5, "harwich": 3.5}), 4)
    0.0026
    """

    copula: Model
    margins: dict[str, GEV]

    def __init__(self, copula: Model | None, margins: Mapping[str, GEV] | Sequence[GEV]) -> None:
        copula = Alone() if copula is None else copula
        if not all(hasattr(copula, name) for name in ("dim", "pickands", "sample")):
            raise InputError(
                f"A {type(copula).__name__} is no extreme-value copula that can be sampled. Give a "
                "model, or a fit from evsim.estimate."
            )
        object.__setattr__(self, "copula", copula)
        object.__setattr__(self, "margins", _named(margins, copula))

    @property
    def columns(self) -> tuple[str, ...]:
        """The variables' names."""
        return tuple(self.margins)

    @property
    def dim(self) -> int:
        """Their number."""
        return len(self.margins)

    def probability(
        self, levels: Mapping[str, float], at_least: int | str | None = None, given: Given = None
    ) -> float:
        """The probability, in one block, that variables exceed their `levels`.

        Parameters
        ----------
        levels : dict
            By name, in each variable's unit. The other variables do not count.
        at_least : int, "any" or "all", optional
            How many must exceed; by default all.
        given : dict of levels, or list of names, optional
            The probability is given that these are exceeded. A name takes its level out of
            `levels`.

        Returns
        -------
        float

        Raises
        ------
        InputError
            For an unknown name, or a level outside the range of its margin.

        Notes
        -----
        Any of a set S of levels is exceeded with the probability :math:`1 - C(u_S)`, where u holds
        the margins' probabilities of staying below. The other events follow by inclusion and
        exclusion, exactly for up to 12 levels, and to about 1% for more.
        """
        wanted, known = (self._levels(each) for each in parted(levels, given, self.columns))
        least = how_many(at_least, len(wanted.rates))
        if len(known.rates):
            return probability_given(self.copula, wanted, least, known)
        return probability_of(self.copula, wanted, least)

    def return_period(
        self, levels: Mapping[str, float], at_least: int | str | None = None, given: Given = None
    ) -> float:
        """1 over the `probability`.

        Parameters
        ----------
        levels, at_least, given
            As in `probability`.

        Returns
        -------
        float
            In blocks; with `given`, in blocks that meet the condition.
        """
        probability = self.probability(levels, at_least, given)
        return 1 / probability if probability else np.inf

    def sample(
        self, n: int, rng: Seed = None, *, given: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """Simulated blocks.

        Parameters
        ----------
        n : int
            Their number.
        rng : int or numpy.random.Generator, optional
            The same seed gives the same draws.
        given : dict, optional
            Levels by name, which every draw exceeds. Rare ones take no longer.

        Returns
        -------
        DataFrame of shape (n, dim)
            A column for each variable, in its unit.
        """
        import pandas as pd

        n, rng = integer("n", n, 1, MOST_VALUES // self.dim), generator(rng)
        if given is not None and len(given):
            known = self._levels(named_levels("given", given, self.columns))
            rates = exponentials_given(self.copula, known, n, rng)
        elif isinstance(self.copula, Family):
            rates = self.copula._exponentials(n, rng)
        else:
            rates = -np.log(self.copula.sample(n, rng))
        named = zip(self.margins.items(), rates.T, strict=True)
        return pd.DataFrame({name: gev._level(own) for (name, gev), own in named})

    def at(self, year: float) -> Joint:
        """The distribution in another year.

        Parameters
        ----------
        year : float
            On the record's own scale of time.

        Returns
        -------
        Joint
            The same distribution, unless the margins have trends.
        """
        return Joint(self.copula, {name: gev.at(year) for name, gev in self.margins.items()})

    def to_json(self) -> str:
        """The distribution as JSON.

        Returns
        -------
        str
            The text that `save` writes.
        """
        margins, version = [], 1 if self.dim > 1 else 2
        for name, gev in self.margins.items():
            always, optional = {k: getattr(gev, k) for k in SAVED_OF_A_MARGIN}, gev._optional()
            margins.append({"name": name, **always, **optional})
            if optional:
                version = 2
        lines = ",\n".join(f"    {json.dumps(margin)}" for margin in margins)
        return (
            f'{{\n  "format": "{FORMAT}",\n  "version": {version},\n  "margins": [\n{lines}\n  ],\n'
            f'  "copula": {json.dumps(_described(self.copula))}\n}}\n'
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as JSON, which `evsim.load` turns back into the same distribution.

        Parameters
        ----------
        path : path
            The file. One that exists is replaced.
        """
        write_files({Path(path): self.to_json()})

    def _levels(self, levels: dict[str, float]) -> Levels:
        rates = [self.margins[name]._checked_rate(x, name) for name, x in levels.items()]
        return Levels(np.array([*map(self.columns.index, levels)], int), np.array(rates, float))


def parted(
    levels: Mapping[str, float], given: Given, names: Sequence[str]
) -> tuple[dict[str, float], dict[str, float]]:
    """The checked levels that are asked about, and those that are given."""
    wanted = named_levels("levels", levels, names)
    if given is None or hasattr(given, "items"):
        known = {} if given is None else named_levels("given", given, names)
    else:
        known = {}
        for name in dict.fromkeys(_name(n, names) for n in np.ravel(given).tolist()):
            if name not in wanted:
                raise InputError(f"{name!r} is given, but has no level. Add one, as {name}=VALUE.")
            known[name] = wanted.pop(name)
    if not wanted:
        raise InputError(
            "No level is left to ask about. Give one for a variable that is not given."
        )
    return wanted, known


def named_levels(what: str, levels: Any, names: Sequence[str]) -> dict[str, float]:
    """With the names as they are spelled among `names`."""
    if not hasattr(levels, "items"):
        raise InputError(
            f"{what} = {levels!r} does not name its levels. Write it as {{{names[0]!r}: 4.5}}."
        )
    found = {_name(name, names): number(str(name), x, -np.inf) for name, x in levels.items()}
    if len(found) < len(levels):
        raise InputError(f"{what} names a variable twice: {some(list(levels))}. Name each once.")
    return found


def how_many(at_least: int | str | None, size: int) -> int:
    """Of so many levels."""
    if isinstance(at_least, str):
        return 1 if choice("at_least", at_least, ("any", "all")) == "any" else size
    return size if at_least is None else integer("at_least", at_least, 1, size)


def _name(name: object, names: Sequence[str]) -> str:
    return str(name) if str(name) in names else choice("variable", name, names)


def _named(margins: Mapping[str, GEV] | Sequence[GEV], copula: Model) -> dict[str, GEV]:
    given: Any = list(margins.values()) if isinstance(margins, Mapping) else margins
    gevs = np.ravel(given).tolist()
    if len(gevs) != copula.dim or not all(isinstance(gev, GEV) for gev in gevs):
        raise InputError(
            f"margins must hold a GEV for each of the copula's {copula.dim} variables, and holds: "
            f"{some([type(gev).__name__ for gev in gevs]) or 'nothing'}."
        )
    own = getattr(copula, "columns", None)
    own = own if isinstance(own, tuple) else None
    if not isinstance(margins, Mapping):
        return dict(zip(variable_names(own, copula.dim), gevs, strict=True))
    named = dict(zip(variable_names(tuple(map(str, margins)), copula.dim), gevs, strict=True))
    if own and set(own) != set(named):
        raise InputError(
            f"The copula is of {some(own)}, and the margins of {some(list(named))}. Use the same "
            "names, or give the margins as a list."
        )
    return {name: named[name] for name in own or named}


def _described(copula: Model) -> dict[str, Any] | None:
    if isinstance(copula, Alone):
        return None
    if isinstance(copula, Saved):
        return dict(json.loads(copula.to_json()))
    if not isinstance(copula, Family):
        raise InputError(
            f"A {type(copula).__name__} is your own code, which joint.json cannot hold. Save a "
            "Joint of evsim.project of it."
        )
    return {"model": copula.name, "parameters": copula.parameters()}


class Alone(Family):
    """The copula of one variable, with which a single station is a `Joint` like any other."""

    name, dim = "alone", 1

    def parameters(self) -> dict[str, Any]:
        return {}

    def _pickands(self, w: Array) -> Array:
        return np.ones(len(w))

    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        return rng.standard_exponential((n, 1))

    def _loadings(self) -> Array:
        return np.ones((1, 1))
