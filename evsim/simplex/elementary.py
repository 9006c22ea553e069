"""exp and log for kernels. Unlike the C library's, these vectorise; they are accurate to 1e-12."""

import numpy as np

from evsim._utils.compiled import helper
from evsim.simplex.lanes import as_bits, as_float

_LOG_2 = 0.6931471805599453
#: The bits of sqrt(1/2).
_ROOT_HALF = 0x3FE6A09E667F3BCD


@helper
def exp(x: float) -> float:
    """For |x| < 700: a power of 2, times Taylor's series of the rest."""
    twos = np.rint(x * (1 / _LOG_2))
    r = x - twos * _LOG_2
    tail = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * tail)))))
    return series * as_float((np.int64(np.int32(twos)) + 1023) << 52)


@helper
def log(x: float) -> float:
    """For normal x > 0: its binary exponent, plus the series of 2 artanh for the rest."""
    bits = as_bits(x)
    twos = (bits - _ROOT_HALF) >> 52
    rest = as_float(bits - (twos << 52))
    s = (rest - 1) / (rest + 1)
    q = s * s
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11 + q * (1 / 13))))))
    return np.int32(twos) * _LOG_2 + 2 * s * series
