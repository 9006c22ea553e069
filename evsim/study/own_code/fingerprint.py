"""What identifies a user's code in the keys of stored results."""

import hashlib
import secrets
import warnings
from typing import Any

from evsim.study.own_code.reach import Reach
from evsim.study.own_code.sources import Sources


def fingerprint(thing: Any, name: str) -> str:
    """A digest of the source of the user's modules behind `thing`, and of the values that it holds.

    Where a value cannot be read, the digest is new every time, so that nothing stale is reused.
    """
    reach = Reach(thing)
    if reach.unreadable:
        warnings.warn(
            f"{name} holds a {' and a '.join(sorted(reach.unreadable))}, whose value evsim cannot "
            "read, so its results are computed afresh in every run. To resume, make that object "
            "inside the function.",
            stacklevel=2,
        )
        return secrets.token_hex(8)
    sources = Sources(reach.modules, reach.names)
    return hashlib.sha256(f"{sources.digest} {reach.digest}".encode()).hexdigest()[:16]
