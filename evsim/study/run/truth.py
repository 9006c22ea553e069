"""A model's true A, kept for the points that every task asks for."""

import threading

import numpy as np

from evsim.checks import Array, frozen
from evsim.study.design.subject import Subject

_MOST_KEPT = 32
_KEPT: dict[tuple[object, ...], tuple[Array, Array]] = {}
_LOCK = threading.Lock()


class Truth:
    """The model as a batch of one function."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.dim, self.failures = subject, subject.dim, dict[int, str]()

    def at(self, w: Array) -> Array:
        """A at the rows of `w`, of shape (1, G). Some take seconds, so recent ones are kept."""
        if w.flags.writeable:
            return self.subject.truth(w)[None]
        key = (self.subject.identity, self.subject.run, id(w))
        with _LOCK:
            if key not in _KEPT:
                if len(_KEPT) >= _MOST_KEPT:
                    del _KEPT[next(iter(_KEPT))]
                _KEPT[key] = w, frozen(np.array(self.subject.truth(w))[None])
            return _KEPT[key][1]
