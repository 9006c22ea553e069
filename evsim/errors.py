"""The errors that evsim raises on purpose. Each names the value, the cause and the remedy."""

import sys
import traceback
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import takewhile


class EvsimError(Exception):
    """A failure that the command line reports as one message, without a traceback.

    Examples
    --------
    >>> import evsim
    >>> try:
    ...     evsim.load("no-such-file.json")
    ... except evsim.EvsimError:
    ...     print("refused")
    refused
    """


class InputError(EvsimError, ValueError):
    """An argument, a setting or a data file that cannot be used.

    Examples
    --------
    >>> import evsim
    >>> try:
    ...     evsim.Logistic(alpha=2)
    ... except evsim.InputError as error:
    ...     print(error)
    alpha = 2 is out of range. Give a number in (0, 1].
    """


class SolverError(EvsimError, RuntimeError):
    """A quadratic program whose solution could not be certified.

    Examples
    --------
    >>> import evsim
    >>> try:
    ...     evsim.project(evsim.Logistic(0.5, 3), m=60, integration="paper", solver="quadprog")
    ... except evsim.SolverError:
    ...     print("The rule is too coarse for this lattice.")
    The rule is too coarse for this lattice.
    """


class WorkerLost(EvsimError):
    """A worker died. What it had not delivered can be computed again."""


class StoreError(EvsimError):
    """A study's store that is busy, damaged, too new or out of space.

    Examples
    --------
    >>> import evsim
    >>> try:
    ...     evsim.load_results("nowhere")
    ... except evsim.StoreError:
    ...     print("No study has run there.")
    No study has run there.
    """


class CoarseLatticeWarning(UserWarning):
    """The lattice is so coarse that the projection may be less accurate than its pilot.

    Examples
    --------
    >>> import warnings
    >>> import evsim
    >>> x = evsim.Logistic(0.1, 2).sample(1000, rng=0)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = evsim.estimate(x, "cfg-pr", m=3)
    >>> caught[0].category.__name__
    'CoarseLatticeWarning'
    """


class ConvergenceWarning(UserWarning):
    """A search stopped while still improving. Its result is valid, but may not be the best.

    Examples
    --------
    >>> import warnings
    >>> import evsim
    >>> x = evsim.Logistic(0.5, 6).sample(50, rng=0)
    >>> with warnings.catch_warnings(action="error", category=evsim.ConvergenceWarning):
    ...     fit = evsim.estimate(x)
    >>> fit.settings["converged"]
    True
    """


class BoundaryWarning(UserWarning):
    """A parametric fit ended on the boundary of its parameters.

    Examples
    --------
    >>> import warnings
    >>> import evsim
    >>> with warnings.catch_warnings(action="ignore", category=evsim.BoundaryWarning):
    ...     fitted = evsim.Logistic.fit([[i, -i] for i in range(30)])
    >>> fitted.alpha, fitted.on_boundary
    (1.0, ('alpha',))
    """


class TiesWarning(UserWarning):
    """Ties are so heavy that they bias an estimator which ranks them as they are.

    Examples
    --------
    >>> import warnings
    >>> import evsim
    >>> rounded = evsim.Logistic(0.5, 2).sample(100, rng=0, margins="gumbel").round()
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     pilot = evsim.estimate(rounded, "cfg")
    >>> caught[0].category.__name__
    'TiesWarning'
    """


def warn_of(found: Iterable[Warning]) -> None:
    """Issue warnings at the line of the user's code that called evsim."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe(1)))
    inside = takewhile(
        lambda frame: frame.f_globals.get("__name__", "").startswith("evsim."), frames
    )
    depth = 2 + len(list(inside))
    for warning in found:
        warnings.warn(warning, stacklevel=depth)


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
