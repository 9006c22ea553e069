"""Maxima of disjoint or sliding blocks of a series."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, flag, integer
from evsim.errors import InputError
from evsim.estimators.data import as_floats


def block_maxima(series: ArrayLike, block_size: int, sliding: bool = False) -> Array:
    r"""The maximum of each column over blocks of `block_size` consecutive rows.

    Parameters
    ----------
    series : array_like or DataFrame of shape (n,) or (n, p)
        NaN is a gap. A block's maximum is that of its observed values, and NaN if it has none.
    block_size : int
        The number of rows in a block.
    sliding : bool
        Whether to take all n - block_size + 1 overlapping blocks, in time linear in n. Otherwise
        there are n // block_size disjoint ones, and the rows after the last are not used.

    Returns
    -------
    ndarray with a row for each block

    See Also
    --------
    read_maxima : Blocks of the calendar, from dated series.

    Notes
    -----
    With r = `block_size`, the maxima are :math:`M_t = \max(X_t, \dots, X_{t + r - 1})`. Disjoint
    blocks take every r-th t, and sliding blocks all.

    References
    ----------
    - Coles (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> import evsim
    >>> evsim.block_maxima([3, 1, 4, 1, 5, 9], 2).tolist()
    [3.0, 4.0, 9.0]
    >>> evsim.block_maxima([3, 1, 4, 1, 5, 9], 2, sliding=True).tolist()
    [3.0, 4.0, 4.0, 5.0, 9.0]
    """
    x, sliding = as_floats(series), flag("sliding", sliding)
    if x.ndim not in (1, 2):
        raise InputError(f"The series has shape {x.shape}. Give a row for each time.")
    size = check_block_size(block_size, len(x))
    found = batch_maxima(x.reshape(1, len(x), -1), size, sliding)[0]
    return found[:, 0] if x.ndim == 1 else found


def check_block_size(block_size: object, n: int) -> int:
    """`block_size` as an int that fits a series of length `n`."""
    size = integer("block_size", block_size, 1)
    if size > n:
        raise InputError(
            f"block_size = {size} is longer than the series, of n = {n}. Use a shorter block."
        )
    return size


def batch_maxima(x: Array, size: int, sliding: bool) -> Array:
    """`block_maxima` of each series in (batch, n, p)."""
    batch, n, dim = x.shape
    if not sliding:
        return np.fmax.reduce(x[:, : n - n % size].reshape(batch, -1, size, dim), axis=2)
    # A window is the end of one disjoint block and the start of the next (van Herk 1992).
    blocks = np.full((batch, n + -n % size, dim), np.nan)
    blocks[:, :n] = x
    blocks = blocks.reshape(batch, -1, size, dim)
    starts = np.fmax.accumulate(blocks, axis=2).reshape(batch, -1, dim)
    np.fmax.accumulate(blocks[:, :, ::-1], axis=2, out=blocks[:, :, ::-1])
    return np.fmax(blocks.reshape(batch, -1, dim)[:, : n - size + 1], starts[:, size - 1 : n])
