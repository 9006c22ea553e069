"""Reading fitted models from their files (docs/reference/formats.md)."""

from __future__ import annotations

import json
from os import PathLike
from pathlib import Path
from typing import Any

from evsim.errors import InputError
from evsim.margins import joint
from evsim.margins.gev import GEV, OPTIONAL
from evsim.models.logistic_mixture import LogisticMixture
from evsim.models.registry import build_model
from evsim.models.saved import FORMAT
from evsim.projection.fit import Fit

_MOST_BYTES = 100_000_000
_REMEDY = "Give the fit.json or the joint.json that `evsim fit` or a `save` wrote."
_FITS: dict[int, Any] = {kind._version: kind for kind in (Fit, LogisticMixture)}
_VERSIONS = {FORMAT: list(_FITS), joint.FORMAT: joint.VERSIONS}


def load(path: str | PathLike[str]) -> Fit | LogisticMixture | joint.Joint:
    """Read what `evsim fit` or a `save` wrote.

    Parameters
    ----------
    path : path
        A fit.json or a joint.json, under any name; or the folder of a fit.json. One variable has
        no copula, and so its folder stands for its joint.json.

    Returns
    -------
    Fit, LogisticMixture or Joint

    Raises
    ------
    InputError
        If the file is absent, damaged, or of a newer version.

    Examples
    --------
    >>> import evsim
    >>> evsim.estimate(evsim.Logistic(0.5, 3).sample(50, rng=0)).save("fit.json")
    >>> evsim.load("fit.json").dim
    3
    """
    file = Path(path)
    if file.is_dir():
        is_of_one = (file / "joint.json").exists() and not (file / "fit.json").exists()
        file /= "joint.json" if is_of_one else "fit.json"
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise ValueError("it is larger than any fit")
        saved = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. {_REMEDY}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid JSON ({error}). {_REMEDY}") from None
    if not isinstance(saved, dict) or saved.get("format") not in list(_VERSIONS):
        raise InputError(f'{file} lacks "format": "{FORMAT}", so it is not a fit. {_REMEDY}')
    if saved.get("version") not in (known := _VERSIONS[saved["format"]]):
        versions = f"versions {' and '.join(map(str, known))}"
        raise InputError(
            f"{file} has format version {saved.get('version')!r}, and this evsim reads {versions}. "
            "If a newer evsim wrote it, upgrade."
        )
    try:
        return _fit(saved) if saved["format"] == FORMAT else _joint(saved)
    except KeyError as error:
        raise InputError(f"{file} is damaged: it has no {error}. {_REMEDY}") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{file} is damaged: {error}") from None


def _fit(saved: dict[str, Any]) -> Fit | LogisticMixture:
    kind = _FITS[saved["version"]]
    return kind(*(saved[key] for key in kind._saved), saved.get("columns"), saved.get("settings"))


def _joint(saved: dict[str, Any]) -> joint.Joint:
    own, copula = saved["copula"], None
    if own is not None:
        copula = build_model(own["model"], own["parameters"], {}) if "model" in own else _fit(own)
    margins = {}
    for margin in saved["margins"]:
        more = {key: margin[key] for key in OPTIONAL if key in margin}
        margins[margin["name"]] = GEV(*(margin[key] for key in joint.SAVED_OF_A_MARGIN), **more)
    return joint.Joint(copula, margins)
