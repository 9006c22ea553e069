"""What a user's loss gets as its estimate and its truth."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array
from evsim.estimators.batch import Functions
from evsim.simplex.points import DependenceFunction, simplex_points


class ValuesOfA(np.ndarray):
    """The values of A at the rule's points, as an array that is a dependence function too.

    So `estimate - truth` works, and so does `estimate.pickands(other_points)`.
    """

    function: DependenceFunction

    @classmethod
    def of(cls, values: Array, function: DependenceFunction) -> "ValuesOfA":
        """A copy of the `values`, which a loss may therefore change."""
        both = np.array(values).view(cls)
        both.function = function
        return both

    def __getattr__(self, name: str) -> Any:
        if name == "function" or name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.function, name)

    def __array_wrap__(
        self, array: object, context: object = None, return_scalar: bool = False
    ) -> Any:
        plain = np.asarray(array)
        return plain[()] if plain.ndim == 0 else plain


class Members:
    """The functions of a batch, one by one. All are evaluated at once, and the last points kept."""

    def __init__(self, functions: Functions, dim: int) -> None:
        self.functions, self.dim = functions, dim
        self._last: dict[bytes, Array] = {}

    def __getitem__(self, row: int) -> DependenceFunction:
        return _Member(self, row)

    def at(self, w: Array) -> Array:
        """As `Functions.at`."""
        if (key := w.tobytes()) not in self._last:
            self._last = dict(list(self._last.items())[-3:]) | {key: self.functions.at(w)}
        return self._last[key]


class _Member(DependenceFunction):
    def __init__(self, members: Members, row: int) -> None:
        self.members, self.row, self.dim = members, row, members.dim

    def pickands(self, w: ArrayLike) -> Array:
        points = simplex_points(w, self.dim)
        values = self.members.at(points.reshape(-1, self.dim))[self.row]
        return values.reshape(points.shape[:-1]).copy()[()]
