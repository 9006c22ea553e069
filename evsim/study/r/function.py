"""A function of an R file, as a Python function."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from evsim._utils.files import any_text
from evsim.errors import InputError
from evsim.study.code.contents import hashed
from evsim.study.code.guard import CallLost, CannotCall
from evsim.study.code.source import ForeignFunction
from evsim.study.r.session import RError, Session, sessions


@dataclass(frozen=True)
class RFunction(ForeignFunction):
    """It holds the file's text, so a worker needs no copy, and an edit during a run is not seen."""

    file: Path

    @classmethod
    def read(cls, file: Any, name: object) -> "RFunction":
        """As the file is now."""
        if not isinstance(name, str) or not isinstance(file, str | os.PathLike):
            raise InputError(
                f"{name!r} of {file!r} names no function of an R file. Give a name and a path."
            )
        path = Path(file).expanduser().absolute()
        try:
            text = any_text(path.read_bytes())
        except OSError as error:
            raise InputError(
                f"Cannot read {file}: {error.strerror}. Give the path of an R file."
            ) from None
        return cls(name, text.replace("\r\n", "\n").replace("\r", "\n"), path)

    @property
    def __name__(self) -> str:
        return self.name

    def __call__(
        self, data: object, /, *, rng: np.random.Generator, cell: Mapping[str, Any], **options: Any
    ) -> Any:
        """R's generator is seeded from `rng`. Of the `cell`, R gets the plain values."""
        session = Session.here()
        arguments = self._load(session)
        if "cell" in arguments:
            plain = int | float | str | list | tuple | np.ndarray | np.number
            options["cell"] = {key: x for key, x in cell.items() if isinstance(x, plain)}
        for key in (key for key in options if key not in arguments[1:] and "..." not in arguments):
            raise CannotCall(
                f"The function {self.name}({', '.join(arguments)}) of {self.file.name} cannot be "
                f"called with the data and {key}. Correct its arguments or its options."
            )
        return session.ask(["call_function", self._digest, self.name, rng.random(), data, options])

    @cached_property
    def arguments(self) -> list[str]:
        """Their names, for which R is asked."""
        with sessions():
            return self._load(Session.here())

    @cached_property
    def _digest(self) -> str:
        return hashed(f"{self.file} {self.source}")

    def _load(self, session: Session) -> list[str]:
        if (key := (self._digest, self.name)) not in session.loaded:
            try:
                session.loaded[key] = session.ask(
                    ["load_file", self._digest, self.name, self.source, self.file.parent]
                )
            except (RError, CallLost) as error:
                cause = " ".join(str(error).replace("<text>:", "line ").split()).rstrip(".")
                raise CannotCall(
                    f"R cannot load {self.file.name}: {cause}. Correct the file, or install what "
                    "it needs."
                ) from None
        return session.loaded[key]
