"""Nonparametric estimation of multivariate extreme-value copulas.

Names load at their first use, so that `import evsim` and `evsim --help` do not wait for numba.
__init__.pyi lists them.
"""

import lazy_loader

__version__ = "0.4.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
