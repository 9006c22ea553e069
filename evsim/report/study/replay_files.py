"""One replication as files: tables where its parts are tables, and else JSON."""

import dataclasses
import json
from collections.abc import Mapping
from math import isfinite, isnan
from typing import Any

import numpy as np

from evsim._utils.files import csv_text
from evsim.study.replaying.replay import Replay


def replay_files(again: Replay) -> dict[str, str]:
    """Their contents, by name."""
    files = _sample(again.sample)
    if len(again.w):
        points = [f"w{j}" for j in range(1, again.w.shape[1] + 1)]
        values = np.column_stack([again.w, again.truth, *again.estimates.values()])
        files["estimates.csv"] = csv_text([*points, "truth", *again.estimates], values.tolist())
    else:
        files["truth.json"] = _json(again.truth)
    if again.results:
        files["results.json"] = _json(again.results)
    return files


def _sample(data: Any) -> dict[str, str]:
    values = data.to_numpy() if hasattr(data, "to_numpy") else data
    is_numbers = isinstance(values, np.ndarray) and values.dtype.kind in "biuf" and values.size
    if not is_numbers or values.ndim not in (1, 2):
        return {"sample.json": _json(data)}
    table = values.reshape(len(values), -1)
    names = getattr(data, "columns", [f"x{j}" for j in range(1, table.shape[1] + 1)])
    rows = ([None if isnan(x) else x for x in row] for row in table.tolist())
    return {"sample.csv": csv_text(list(map(str, names)), rows)}


def _json(thing: object) -> str:
    return json.dumps(_plain(thing), ensure_ascii=False) + "\n"


def _plain(thing: object) -> Any:
    """As JSON data. An object that has no such form is given as Python prints it."""
    if hasattr(thing, "_asdict"):
        thing = thing._asdict()
    elif dataclasses.is_dataclass(thing) and not isinstance(thing, type):
        thing = {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    elif hasattr(thing, "toarray"):
        thing = thing.toarray()
    elif hasattr(thing, "to_dict"):
        thing = thing.to_dict()
    if isinstance(thing, np.ndarray | np.generic):
        thing = thing.tolist()
    if isinstance(thing, Mapping):
        return {str(key): _plain(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return list(map(_plain, thing))
    if isinstance(thing, set | frozenset):
        return sorted(map(_plain, thing), key=json.dumps)
    if isinstance(thing, float):
        return thing if isfinite(thing) else str(thing)
    return thing if thing is None or isinstance(thing, str | int) else repr(thing)
