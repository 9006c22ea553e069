"""One pilot estimator on a batch of samples, which may have gaps.

Studies, the bootstrap and single fits all evaluate their pilots through this, and projections ask
it for the values at whichever points they need.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.data import varies
from evsim.estimators.gaps import LEAST_ON_A_FACE
from evsim.estimators.ranks import Samples, ranked
from evsim.estimators.registry import POWER, BuiltIn
from evsim.simplex.points import by_face


class Functions(Protocol):
    """A batch of functions on the simplex: pilots, or the fits made from them."""

    #: Why some of them do not exist, by row.
    failures: dict[int, str]

    def at(self, w: Array) -> Array:
        """The values at the rows of `w`, of shape (batch, G); NaN where there is none."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Samples of shape (batch, n, p), in which NaN is a gap."""

    x: Array
    #: "average" or "max". Random ties are broken beforehand, in `untied`.
    ties: str = "average"
    untied: Array | None = None
    #: Where the samples stand among `whole`. The last bits of a matrix product depend on its shape,
    #: so a projection pads a part of a batch to the whole.
    positions: tuple[int, ...] | None = None
    whole: int | None = None

    @cached_property
    def ranks(self) -> Samples:
        """The pseudo-observations."""
        return ranked(self.x, self.ties) if self.untied is None else Samples(self.untied)

    @cached_property
    def gaps(self) -> np.ndarray | None:
        """Where values are missing, or None if none is."""
        gaps = np.isnan(self.x)
        return gaps if gaps.any() else None

    def part(self, samples: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> "Batch":
        """Some rows and columns of some of the samples, ranked anew."""

        def cut(values: Array) -> Array:
            """A column's values lie side by side in memory, where ranks and sums are quickest."""
            return values.mT[samples[:, None], columns].take(rows, axis=2).mT

        x = cut(self.x)
        if self.untied is None:
            return Batch(x, self.ties)
        return Batch(
            x, self.ties, ranked(x if self.untied is self.x else cut(self.untied), self.ties).u
        )


#: From a batch without gaps, the numbers of its samples in the whole, and points, to the values.
Evaluator = Callable[[Batch, np.ndarray, Array], Array]


def built_in(pilot: BuiltIn) -> Evaluator:
    """The evaluator of a built-in pilot."""

    def evaluate(batch: Batch, _: np.ndarray, w: Array) -> Array:
        samples = Samples(np.array(batch.x, order="C")) if pilot.known_margins else batch.ranks
        with np.errstate(all="ignore"):
            return pilot.function(samples, w)

    return evaluate


class Pilots:
    """A pilot estimate from each sample of a batch.

    With `incomplete` "drop", it comes from the complete rows. With "use", its value at a point
    comes from the rows that are complete on that point's face. With None, gaps reach the
    `evaluator`. `estimator` is what the evaluator computes, if that is built in.

    `imitations` are the pilots of some simulated samples: as they were drawn, and tied like the
    data. The ratio of their means then takes the bias of the ties out of the estimates.
    """

    def __init__(
        self,
        batch: Batch,
        evaluator: Evaluator,
        incomplete: str | None = None,
        estimator: BuiltIn | None = None,
        imitations: "tuple[Pilots, Pilots] | None" = None,
    ) -> None:
        self.batch, self.evaluator, self.estimator = batch, evaluator, estimator
        self.incomplete = incomplete if incomplete and batch.gaps is not None else None
        self.imitations = imitations
        self.size, self.n, self.dim = batch.x.shape
        self.failures: dict[int, str] = {}
        self._known: list[tuple[Array, Array]] = []

    @property
    def is_default(self) -> bool:
        """Whether the estimator is evsim's own, which may use more of the data than its formula."""
        return self.estimator is not None and self.estimator.name == POWER

    @property
    def uses_gaps(self) -> bool:
        """Whether incomplete rows count."""
        return self.incomplete != "drop" and self.batch.gaps is not None

    @cached_property
    def as_ranked(self) -> "Pilots":
        """The same without a correction for ties."""
        return Pilots(self.batch, self.evaluator, self.incomplete, self.estimator)

    def at(self, w: Array) -> Array:
        """The estimates at the rows of `w`. A pilot and its projection share those at one array."""
        for known, values in self._known:
            if known is w:
                return values
        if self.incomplete is None:
            values = self.evaluator(self.batch, np.arange(self.size), w)
        else:
            values = self._around_gaps(w)
        if self.imitations:
            values = values * self.correction(*(each.at(w) for each in self.imitations))
        if not w.flags.writeable:
            self._known = [*self._known[-2:], (w, values)]
        return values

    @staticmethod
    def correction(untied: Array, tied: Array) -> Array:
        """The factor at each point, from the values of the `imitations` there."""
        is_known = np.isfinite(untied + tied)
        totals = [np.where(is_known, each, 0).sum(axis=0) + 1e-100 for each in (untied, tied)]
        return totals[0] / totals[1]

    def single(self, row: int) -> "Pilots":
        """One sample's estimate, as a batch of one."""

        def evaluate(batch: Batch, _: np.ndarray, w: Array) -> Array:
            return self.evaluator(batch, np.full(len(batch.x), row), w)

        complete = np.flatnonzero(~np.isnan(self.batch.x[row]).any(axis=1))
        rows = complete if self.incomplete == "drop" and len(complete) > 1 else np.arange(self.n)
        batch = self.batch.part(np.array([row]), rows, np.arange(self.dim))
        return Pilots(batch, evaluate, self.incomplete, self.estimator, self.imitations)

    def of_ranks(self, u: Array) -> "Pilots":
        """The same estimator on other pseudo-observations, of shape (batch, n, p)."""
        return Pilots(Batch(u, self.batch.ties, u), self.evaluator, self.incomplete, self.estimator)

    def corrected(self, untied: Array, tied: Array) -> "Pilots":
        """These, with `imitations` of those pseudo-observations."""
        imitations = self.of_ranks(untied), self.of_ranks(tied)
        return Pilots(self.batch, self.evaluator, self.incomplete, self.estimator, imitations)

    def counts(self, row: int, w: Array) -> Array:
        """From how many rows one sample's estimate comes, at each point."""
        if self.batch.gaps is None:
            return np.full(len(w), float(self.n))
        faces = w > 0 if self.incomplete == "use" else np.ones(w.shape, dtype=bool)
        patterns, repeats = np.unique(self.batch.gaps[row], axis=0, return_counts=True)
        chunks = np.array_split(faces.astype(np.float32), 1 + len(w) * len(patterns) // 5_000_000)
        return np.concatenate([(chunk @ patterns.T == 0) @ repeats for chunk in chunks]).astype(
            float
        )

    def _around_gaps(self, w: Array) -> Array:
        values = np.full((self.size, len(w)), np.nan)
        for samples, rows, columns, points in self._parts(w):
            part = self.batch.part(samples, rows, columns)
            on_face = self.evaluator(part, samples, w[np.ix_(points, columns)])
            usable = varies(part.x).all(axis=1, keepdims=True)
            values[np.ix_(samples, points)] = np.where(usable, on_face, np.nan)
        if self.incomplete == "use":
            values[:, (w > 0).sum(axis=1) == 1] = 1.0
        return values

    def _parts(self, w: Array) -> Iterator[tuple[np.ndarray, ...]]:
        """The samples, rows, columns and points that go into each call of the evaluator."""
        gaps, everyone = np.asarray(self.batch.gaps), np.arange(self.size)
        faces = w > 0 if self.incomplete == "use" else np.ones(w.shape, dtype=bool)
        least = LEAST_ON_A_FACE if self.incomplete == "use" else 2
        groups = [each for each in by_face(faces) if each[0].sum() > 1]
        for samples in [everyone] if (gaps == gaps[0]).all() else everyone[:, None]:
            for face, points in groups:
                rows = np.flatnonzero(~gaps[samples[0]][:, face].any(axis=1))
                if len(rows) >= least:
                    yield samples, rows, np.flatnonzero(face), points
