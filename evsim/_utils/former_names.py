"""The names that earlier releases gave to public attributes. They work, without a warning."""

import inspect
from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

#: By today's name.
FORMER = {
    "probability": "chance",
    "probabilities": "chances",
    "level_probabilities": "level_chances",
    "joint_exceedance_diagnostic": "together",
}
_TODAY = {former: name for name, former in FORMER.items()}


def keeps_former_names(cls: Class) -> Class:
    """Its methods and fields also answer to their former names, as attributes and as keywords."""
    kind: Any = cls
    signature = inspect.signature(cls)
    for name, former in FORMER.items():
        if name in signature.parameters:
            setattr(cls, former, property(attrgetter(name)))
        elif hasattr(cls, name):
            setattr(cls, former, getattr(cls, name))
    if FORMER.keys().isdisjoint(signature.parameters):
        return cls
    if issubclass(cls, tuple):
        kind.__new__, kind._replace = map(_with_former_keywords, (kind.__new__, kind._replace))
        # Frames and dictionaries made of it keep their columns, as the CSV files do.
        kind._fields = tuple(FORMER.get(name, name) for name in kind._fields)
    else:
        kind.__init__ = _with_former_keywords(kind.__init__)
    return cls


def _with_former_keywords(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: object, **keywords: object) -> object:
        for former in _TODAY.keys() & keywords.keys():
            keywords[_TODAY[former]] = keywords.pop(former)
        return function(*arguments, **keywords)

    return call
