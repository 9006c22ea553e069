"""Where the stations are, and how far apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, floats, frozen
from evsim.errors import InputError, some

#: The mean radius of the Earth, in km.
_RADIUS = 6371.0088
_EAST, _NORTH = ("longitude", "lon", "long", "lng"), ("latitude", "lat")
_PAIRS = [
    (("x", "easting", "east"), ("y", "northing", "north"), False),
    (_EAST, _NORTH, True),
]
_FORMS = "Give columns named x and y, or longitude and latitude in decimal degrees."


@dataclass(frozen=True, eq=False)
class Places:
    """A row of `xy` for each station. `on_the_globe`, it holds longitude and latitude."""

    xy: Array
    on_the_globe: bool = False
    names: tuple[str, ...] | None = None

    @classmethod
    def of(
        cls, coordinates: "Coordinates", names: Sequence[str] | None = None, dim: int | None = None
    ) -> "Places":
        """From an array, a data frame or a dict. If both sides have names, those are matched."""
        places = coordinates if isinstance(coordinates, Places) else _read(coordinates, names or ())
        if names is not None and places.names is not None:
            places = places._matched(names)
        if dim not in (None, len(places.xy)):
            raise InputError(
                f"coordinates has {len(places.xy)} places for {dim} variables. Give one for each, "
                "in their order, or name the stations in both."
            )
        places = Places(frozen(places.xy), places.on_the_globe, tuple(names or ()) or places.names)
        places._check()
        return places

    @cached_property
    def distances(self) -> Array:
        """Between all, in the unit of x and y, or along great circles in km."""
        if not self.on_the_globe:
            return np.hypot(*(np.subtract.outer(axis, axis) for axis in self.xy.T))
        east, north = np.radians(self.xy.T)
        across, along = (np.sin(np.subtract.outer(x, x) / 2) ** 2 for x in (east, north))
        haversine = along + np.outer(np.cos(north), np.cos(north)) * across
        return 2 * _RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))

    @property
    def flat(self) -> Array:
        """x and y; on the globe in km east and north of the middle, as seen from far above it."""
        if not self.on_the_globe:
            return self.xy - self.xy.mean(axis=0)
        east, north = np.radians(self.xy.T)
        east = east - np.angle(np.exp(1j * east).mean())
        tilt = north.mean()
        up = np.cos(tilt) * np.sin(north) - np.sin(tilt) * np.cos(north) * np.cos(east)
        return _RADIUS * np.column_stack([np.cos(north) * np.sin(east), up])

    def take(self, columns: Sequence[int] | np.ndarray) -> "Places":
        """Some of them."""
        names = self.names and tuple(self.names[j] for j in columns)
        return Places(frozen(self.xy[list(columns)]), self.on_the_globe, names)

    def shared(self) -> list[str]:
        """In words, the pairs of stations that are at one place."""
        pairs = np.argwhere(np.triu(self.distances <= 1e-12 * self.distances.max(), 1))
        return [f"{self._label(i)} and {self._label(j)}" for i, j in pairs]

    def _label(self, j: int) -> str:
        return self.names[j] if self.names else f"station {j} (from 0)"

    def _matched(self, names: Sequence[str]) -> "Places":
        own, found, lacking = self.names or (), [], []
        for name in names:
            rows = [j for j, other in enumerate(own) if other == name]
            rows = rows or [j for j, other in enumerate(own) if _loose(other) == _loose(name)]
            rows = [j for j in rows if not np.isnan(self.xy[j]).any()]
            if len(np.unique(self.xy[rows], axis=0)) > 1:
                raise InputError(f"The coordinates give {name!r} more than one place. Keep one.")
            if rows:
                found.append(rows[0])
            else:
                lacking.append(name)
        if lacking:
            placed = [name for name, xy in zip(own, self.xy, strict=True) if np.isfinite(xy).all()]
            raise InputError(
                f"The coordinates have no place for {some(lacking, most=12)}; they place "
                f"{some(placed) or 'none'}. Add those stations, or leave them out with --exclude."
            )
        return self.take(found)

    def _check(self) -> None:
        for j in np.flatnonzero(~np.isfinite(self.xy).all(axis=1))[:1]:
            raise InputError(
                f"The place of {self._label(j)} is {self.xy[j].tolist()}. Give two numbers."
            )
        is_off = (np.abs(self.xy) > [360, 90]).any(axis=1) & self.on_the_globe
        for j in np.flatnonzero(is_off)[:1]:
            raise InputError(
                f"{self._label(j)} has longitude {self.xy[j, 0]:g} and latitude {self.xy[j, 1]:g}, "
                "which is not on the globe. Swap them, or name the columns x and y."
            )
        if len(self.xy) > 1 and not self.distances.any():
            raise InputError(
                f"All stations are at one place, {self.xy[0].tolist()}. Give each its own."
            )


def axes_among(labels: Sequence[str]) -> tuple[int, int, bool]:
    """Which two of some columns hold the places, and whether those are on the globe."""
    words = ["".join(c if c.isalpha() else " " for c in label.lower()).split() for label in labels]
    for east, north, on_the_globe in _PAIRS[::-1]:
        found = [
            [j for j, own in enumerate(words) if set(own) & set(axis)] for axis in (east, north)
        ]
        if len(found[0]) == len(found[1]) == 1 and found[0] != found[1]:
            return found[0][0], found[1][0], on_the_globe
    raise InputError(
        f"Among the columns {some(labels, most=12)}, no two alone hold places. {_FORMS}"
    )


#: An array or a data frame with a row for each station, or each one's x and y by its name.
Coordinates: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | Places


def _read(coordinates: object, stations: Sequence[str]) -> Places:
    if hasattr(coordinates, "columns"):
        return _of_frame(coordinates, stations)
    names = None
    if isinstance(coordinates, Mapping):
        names, coordinates = tuple(map(str, coordinates)), list(coordinates.values())
    xy = floats("coordinates", coordinates)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(
            f"coordinates has shape {xy.shape}. Give a row of x and y for each station."
        )
    return Places(xy, names=names)


def _of_frame(frame: Any, stations: Sequence[str]) -> Places:
    """The names are in the index or the column that names most of the `stations`."""
    labels = list(map(str, frame.columns))
    east, north, on_the_globe = (0, 1, False) if labels == ["0", "1"] else axes_among(labels)
    xy = floats("coordinates", frame.iloc[:, [east, north]].to_numpy(na_value=np.nan))
    others = [j for j in range(len(labels)) if j not in (east, north)]
    others.sort(key=lambda j: frame.dtypes.iloc[j].kind != "O")
    columns = [frame.iloc[:, j] for j in others]
    if frame.index.name is not None or frame.index.dtype.kind == "O":
        columns.insert(0, frame.index)
    wanted, candidates = set(map(_loose, stations)), [tuple(map(str, each)) for each in columns]
    counts = [len(wanted.intersection(map(_loose, names))) for names in candidates]
    # A further column of numbers is a height, say, unless it comes first or names a station.
    has_text = any(each.dtype.kind == "O" for each in columns)
    is_named = any(counts) or has_text or 0 in others or frame.index.name is not None
    return Places(xy, on_the_globe, candidates[int(np.argmax(counts))] if is_named else None)


def _loose(name: str) -> str:
    """Without case, kinds of space, or the leading zeros that a spreadsheet drops."""
    return " ".join(name.casefold().replace("_", " ").split()).lstrip("0")
