"""A projection as a model, and reading fitted models from their files (docs/formats.md)."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from evsim.errors import InputError
from evsim.models.discrete_spectral import DiscreteSpectral
from evsim.models.logistic_mixture import LogisticMixture
from evsim.models.saved import FORMAT, Saved

_MOST_BYTES = 100_000_000


class Fit(DiscreteSpectral, Saved):
    """A projection: a valid extreme-value copula, which can be evaluated, sampled and saved.

    Attributes
    ----------
    atoms : ndarray of shape (k, dim)
        The points of the simplex that carry mass.
    masses : ndarray of shape (k,)
    columns : tuple of str or None
        The variables' names, if the data had any.
    settings : dict
        How it was made: `m`; `integration` on a lattice and `converged` without one; and for an
        estimate `method`, `n` and `ties`.
    """

    _version, _saved = 1, ("atoms", "masses")

    def __init__(
        self,
        atoms: ArrayLike,
        masses: ArrayLike,
        columns: Sequence[str] | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(atoms, masses)
        self._label(columns, settings)


def load(path: str | PathLike[str]) -> Fit | LogisticMixture:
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
    kinds: list[Any] = [k for k in (Fit, LogisticMixture) if k._version == saved.get("version")]
    if not kinds:
        raise InputError(
            f"{file} has format version {saved.get('version')!r}, and this evsim reads versions "
            "1 and 2. If a newer evsim wrote it, upgrade."
        )
    try:
        values = [saved[key] for key in kinds[0]._saved]
        return kinds[0](*values, saved.get("columns"), saved.get("settings"))
    except KeyError as error:
        raise InputError(f"{file} is damaged: it has no {error}. {remedy}") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"{file} is damaged: {error}") from None
