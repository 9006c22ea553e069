"""What may make one process compute otherwise than another."""

import hashlib
import os
import platform
import sys
from collections.abc import Collection
from dataclasses import dataclass

_MOST_NAMED = 5


@dataclass(frozen=True)
class Surroundings:
    """Of one process. Environment variables may hold secrets, so only digests of them travel."""

    folder: str
    variables: dict[str, bytes]
    versions: dict[str, str]

    @classmethod
    def here(cls) -> "Surroundings":
        """Those of this process."""
        variables = {
            name: hashlib.sha256(os.fsencode(value)).digest() for name, value in os.environ.items()
        }
        versions = {"Python": platform.python_version()}
        for name, module in sys.modules.copy().items():
            version = getattr(module, "__dict__", {}).get("__version__")
            if "." not in name and isinstance(version, str):
                versions[name] = version
        return cls(os.getcwd(), variables, versions)

    def causes(self, worker: "Surroundings", named: Collection[str]) -> list[str]:
        """How a worker's differ, the likeliest cause first. The user's code has `named` words."""
        names = sorted({*self.variables, *worker.variables})
        variables = [n for n in names if self.variables.get(n) != worker.variables.get(n)]
        causes = [f"the environment variable {n} differs there" for n in variables if n in named]
        for name, version in self.versions.items():
            if worker.versions.get(name, version) != version:
                causes.append(f"it has {name} {worker.versions[name]}, not {version}")
        if worker.folder != self.folder:
            causes.append(f"it runs in the folder {worker.folder}")
        if others := [name for name in variables if name not in named]:
            causes.append(
                f"environment variables differ, such as {', '.join(others[:_MOST_NAMED])}"
            )
        return causes[:_MOST_NAMED]
