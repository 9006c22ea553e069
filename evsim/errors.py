"""The errors that evsim raises on purpose. Each names the value, the cause and the remedy."""

import sys
import traceback
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import takewhile


class EvsimError(Exception):
    """A failure that the command line reports as one message, without a traceback."""


class InputError(EvsimError, ValueError):
    """An argument, a setting or a data file that cannot be used."""


class SolverError(EvsimError, RuntimeError):
    """A quadratic program whose solution could not be certified."""


class StoreError(EvsimError):
    """A study's store that is busy, damaged, too new or out of space."""


class CoarseLatticeWarning(UserWarning):
    """The lattice is so coarse that the projection may be less accurate than its pilot."""


class ConvergenceWarning(UserWarning):
    """A search stopped while still improving. Its result is valid, but may not be the best."""


class BoundaryWarning(UserWarning):
    """A parametric fit ended on the boundary of its parameters."""


class TiesWarning(UserWarning):
    """Ties are so heavy that they bias an estimator which ranks them as they are."""


def warn_of(doubts: Iterable[Warning]) -> None:
    """Issue warnings at the line of the user's code that called evsim."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe(1)))
    inside = takewhile(
        lambda frame: frame.f_globals.get("__name__", "").startswith("evsim."), frames
    )
    level = 2 + len(list(inside))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=level)


def some(items: Sequence[str], separator: str = ", ", most: int = 5) -> str:
    """For a message: the first few, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + more


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    choices = list(valid)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(choices)}.")
