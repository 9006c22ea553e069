"""What a fitted model carries besides its parameters, and how it is written as JSON."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from copy import copy
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

from evsim._utils.files import write_files
from evsim.errors import InputError

FORMAT = "evsim-fit"


class Labelled:
    """A fit with `columns`, the variables' names or None, and the `settings` that made it."""

    dim: int

    def _label(self, columns: Sequence[str] | None, settings: Mapping[str, Any] | None) -> None:
        self.columns = None if columns is None else tuple(map(str, columns))
        self.settings = dict(settings or {})
        if self.columns is not None and len(self.columns) != self.dim:
            raise InputError(f"columns = {columns} does not name {self.dim} variables. Name each.")

    def _labelled(self, columns: Sequence[str] | None, settings: Mapping[str, Any]) -> Self:
        """The same function, with these labels."""
        other = copy(self)
        other._label(columns, settings)
        return other


class Saved(Labelled):
    """A fit that fit.json can hold."""

    #: The version of fit.json that holds this kind of model, and the attributes that it holds.
    _version: ClassVar[int]
    _saved: ClassVar[tuple[str, ...]]

    def to_json(self) -> str:
        """The fit as JSON.

        Returns
        -------
        str
            The text that `save` writes.
        """
        head = {"format": FORMAT, "version": self._version, "columns": self.columns}
        entries = {**head, "settings": self.settings, **{k: getattr(self, k) for k in self._saved}}
        lines = [
            f'  "{key}": {json.dumps(value, default=_listed)}' for key, value in entries.items()
        ]
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit as JSON, which `evsim.load` turns back into the same model.

        Parameters
        ----------
        path : path
            The file. One that exists is replaced.
        """
        write_files({Path(path): self.to_json()})


def _listed(array: Any) -> Any:
    return array.tolist()
