"""A projection as a model, and its file format (docs/formats.md)."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from evsim.errors import InputError
from evsim.files import write_files
from evsim.models.discrete_spectral import DiscreteSpectral

FORMAT, VERSION = "evsim-fit", 1
_MOST_BYTES = 100_000_000


class Fit(DiscreteSpectral):
    """A projection: a valid extreme-value copula, which can be evaluated, sampled and saved.

    Attributes
    ----------
    atoms : ndarray of shape (k, dim)
        The points of the lattice that carry mass.
    masses : ndarray of shape (k,)
    columns : tuple of str or None
        The variables' names, if the data had any.
    settings : dict
        How it was made: `m`, `integration`, and for an estimate `method`, `n` and `ties`.
    """

    def __init__(
        self,
        atoms: ArrayLike,
        masses: ArrayLike,
        columns: Sequence[str] | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(atoms, masses)
        self.columns = None if columns is None else tuple(map(str, columns))
        self.settings = dict(settings or {})
        if self.columns is not None and len(self.columns) != self.dim:
            raise InputError(f"columns = {columns} does not name {self.dim} variables. Name each.")

    def to_json(self) -> str:
        """The text that `save` writes."""
        head = {"format": FORMAT, "version": VERSION, "columns": self.columns}
        body = {"settings": self.settings, "atoms": self.atoms.tolist()}
        entries = {**head, **body, "masses": self.masses.tolist()}.items()
        lines = [f'  "{key}": {json.dumps(value)}' for key, value in entries]
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit as JSON, which `evsim.load` turns back into the same model."""
        write_files({Path(path): self.to_json()})


def load(path: str | PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` or `evsim fit` wrote; `path` may be the folder of fit.json."""
    file = Path(path) / "fit.json" if Path(path).is_dir() else Path(path)
    remedy = "Give the fit.json that `evsim fit` or Fit.save wrote."
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise ValueError("it is larger than any fit")
        saved = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid JSON ({error}). {remedy}") from None
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise InputError(f'{file} lacks "format": "{FORMAT}", so it is not a fit. {remedy}')
    if saved.get("version") != VERSION:
        raise InputError(
            f"{file} has format version {saved.get('version')!r}, and this evsim reads version "
            f"{VERSION}. If a newer evsim wrote it, upgrade."
        )
    try:
        return Fit(saved["atoms"], saved["masses"], saved.get("columns"), saved.get("settings"))
    except KeyError as error:
        raise InputError(f"{file} is damaged: it has no {error}. {remedy}") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"{file} is damaged: {error}") from None
