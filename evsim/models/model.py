"""What every extreme-value copula offers, and what a built-in family has to supply for it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed, choice, generator, integer
from evsim.errors import InputError
from evsim.simplex.points import DependenceFunction, simplex_points

MOST_DIMENSIONS = 200
MARGINS = ("uniform", "frechet", "gumbel")
MOST_VALUES = 500_000_000
#: How many spectral functions stand for a smooth spectral measure.
SPECTRAL_DRAWS = 2**16


class Model(DependenceFunction):
    """An extreme-value copula.

    A model of your own needs `dim`, `pickands(w)` and `sample(n, rng)`. Deriving it from this
    class adds `stdf`, `cdf`, the extremal coefficients and `margin`.

    Examples
    --------
    >>> import evsim
    >>> class Independent(evsim.Model):
    ...     dim = 2
    ...
    ...     def pickands(self, w):
    ...         return w.sum(axis=-1)
    ...
    ...     def sample(self, n, rng):
    ...         return rng.random((n, 2))
    >>> Independent().extremal_coefficient()
    2.0
    """

    @abstractmethod
    def sample(self, n: int, rng: np.random.Generator) -> Array:
        """Independent draws with uniform margins.

        Parameters
        ----------
        n : int
            The number of draws.
        rng : numpy.random.Generator
            The only source of randomness.

        Returns
        -------
        ndarray of shape (n, dim)
        """

    def margin(self, columns: Sequence[int]) -> Model:
        """The copula of some of the variables.

        Parameters
        ----------
        columns : list of int
            Two or more, numbered from 0.

        Returns
        -------
        Model
            Its variables are in the order given.
        """
        chosen = column_numbers(columns, self.dim)
        if len(chosen) < 2:
            raise InputError(f"columns = {chosen} is too few for a copula. Give at least two.")
        return self._margin(chosen)

    def _margin(self, columns: list[int]) -> Model:
        return _Margin(self, columns)


class Family(Model):
    """A built-in model. It supplies the mathematics, and this class checks the arguments."""

    #: The family's name in configs and summaries.
    name: ClassVar[str]

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """The arguments that make this model.

        Returns
        -------
        dict
            By name, as plain numbers and lists. `dim` is among them.
        """

    @abstractmethod
    def _pickands(self, w: Array) -> Array:
        """A at the rows of `w`."""

    @abstractmethod
    def _exponentials(self, n: int, rng: np.random.Generator) -> Array:
        """`n` draws of -log U, whose margins are unit exponential."""

    @abstractmethod
    def _loadings(self) -> Array:
        """B with l(z) = sum_k max_j B_kj z_j: exact for atoms, and else from fixed random draws."""

    def _resampled(self, n: int, rng: np.random.Generator) -> Array:
        """`n` draws with unit Fréchet margins, by the quickest exact way.

        Stored studies rest on what `sample` draws from a seed. Nothing rests on these.
        """
        return 1 / self._exponentials(n, rng)

    def pickands(self, w: ArrayLike) -> Array:
        points = simplex_points(w, self.dim)
        return self._pickands(points.reshape(-1, self.dim)).reshape(points.shape[:-1])[()]

    def sample(self, n: int, rng: Seed = None, *, margins: str = "uniform") -> Array:
        """Draw exactly from the model.

        Parameters
        ----------
        n : int
            The number of independent draws.
        rng : int or numpy.random.Generator, optional
            The source of randomness; the same seed gives the same draws.
        margins : {"uniform", "frechet", "gumbel"}
            The distribution of each column: uniform on (0, 1), unit Fréchet or standard Gumbel.

        Returns
        -------
        ndarray of shape (n, dim)
        """
        n = integer("n", n, 1, MOST_VALUES // self.dim)
        margins = choice("margins", margins, MARGINS)
        return to_margins(self._exponentials(n, generator(rng)), margins)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{key}={value}" for key, value in self.parameters().items())
        return f"{type(self).__name__}({arguments})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and (
            (self.name, self.parameters()) == (other.name, other.parameters())
        )

    def __hash__(self) -> int:
        return hash((self.name, str(self.parameters())))


class _Margin(Model):
    """Some columns of a model that has no closed form for them."""

    def __init__(self, whole: Model, columns: list[int]) -> None:
        self.whole, self.columns, self.dim = whole, columns, len(columns)

    def pickands(self, w: ArrayLike) -> Array:
        points = simplex_points(w, self.dim)
        return self.whole.pickands(points @ np.eye(self.whole.dim)[self.columns])

    def sample(self, n: int, rng: Seed = None) -> Array:
        return self.whole.sample(n, generator(rng))[:, self.columns]


def unit_loadings(logs: Array) -> Array:
    """From the logarithms of extremal functions, equally many for each column."""
    directions = np.exp(logs - logs.max(axis=1, keepdims=True))
    directions /= directions.sum(axis=1, keepdims=True)
    return directions / directions.sum(axis=0)


def to_margins(exponentials: Array, margins: str) -> Array:
    """Draws of -log U on the scale of one of `MARGINS`."""
    if margins == "uniform":
        return np.exp(-exponentials)
    return 1 / exponentials if margins == "frechet" else -np.log(exponentials)


def dimension(dim: object) -> int:
    """`dim` as the dimension of a copula."""
    return integer("dim", dim, 2, MOST_DIMENSIONS)


def column_numbers(columns: Any, dim: int) -> list[int]:
    """`columns` as a list of different column numbers below `dim`."""
    if np.ndim(columns) != 1:
        raise InputError(f"columns = {columns!r} is not a list. Give numbers, such as [0, 1].")
    numbers = [integer("column", column, 0, dim - 1) for column in columns]
    if len(set(numbers)) < len(numbers):
        raise InputError(f"columns = {numbers} repeats a column. Name each one once.")
    return numbers
