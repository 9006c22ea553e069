"""Editions of a user's code: the same source, with other files or in other surroundings.

Which files a function reads is known only once it has run, so they cannot be part of its
fingerprint. As a compiler's cache does, the store lists for each fingerprint its editions, each
with the files that it has read. A run takes the first whose files are as they were, or a new one.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cache

from evsim.study.code.files import CHANGED, FOLDER, Reading, file_digest, portable
from evsim.study.code.own import Code, sharing_state
from evsim.study.design.layout import Plan
from evsim.study.store.database import Store


@dataclass
class Edition:
    """Its results are used only while all of this holds."""

    name: str
    #: The digest of the files in `depends_on`.
    declared: str
    #: By path, the digest of each file that it was seen to read.
    files: dict[str, str] = field(default_factory=dict)
    #: Whether the function has since given other numbers, for no reason that could be seen.
    retired: bool = False


class Editions:
    """Those of a store. Which are in use is noted in the plan's design."""

    def __init__(self, plan: Plan, store: Store, may_write: bool) -> None:
        self._plan, self._store, self._may_write = plan, store, may_write
        stored = store.get("editions") or {}
        self._all = {key: [Edition(**each) for each in stored[key]] for key in stored}
        self._codes = defaultdict[str, list[Code]](list)
        for code in plan.codes:
            self._codes[code.fingerprint].append(code)
        #: By fingerprint, the files that it has read in this run.
        self._seen = defaultdict[str, dict[str, str]](dict)
        #: The files that did not stay the same during this run.
        self.unsteady: set[str] = set()
        self._choose()

    def retire(self, names: Collection[str]) -> None:
        """Never again use what is stored of these functions, with whatever options."""
        for editions in self._all.values():
            for edition in editions:
                edition.retired |= edition.name in names
        self._choose()

    def hear(self, readings: Iterable[Reading]) -> None:
        """Note files before any result that rests on them is stored."""
        is_new = False
        for fingerprint, path, digest in readings:
            for code in sharing_state(self._codes[fingerprint][0], self._plan.codes):
                seen, key = self._seen[code.fingerprint], _portable(path, code)
                if seen.get(key) in (digest, CHANGED):
                    continue
                if key in seen:
                    self.unsteady.add(os.path.basename(path))
                seen[key], is_new = CHANGED if key in seen else digest, True
        if is_new:
            self._save()

    def _choose(self) -> None:
        digest_of, numbers = cache(file_digest), {}
        for fingerprint, codes in self._codes.items():
            declared = "".join(code.declared_digest() for code in codes)
            editions = self._all.setdefault(fingerprint, [])
            for number, edition in enumerate(editions):
                is_alike = not edition.retired and edition.declared == declared
                if is_alike and _are_current(edition.files, codes[0], digest_of):
                    numbers[fingerprint] = number
                    break
            else:
                numbers[fingerprint] = len(editions)
                editions.append(Edition(codes[0].name, declared))
        self._plan.design.editions = {key: number for key, number in numbers.items() if number}
        self._save()

    def _save(self) -> None:
        if not (self._may_write and self._codes):
            return
        editions = {key: list(map(asdict, each)) for key, each in self._all.items()}
        for fingerprint, (code, *_) in self._codes.items():
            # Code that has run before may use what it then read, without opening it again.
            held = {_portable(path, code): digest for path, digest in code.held_files.items()}
            files = editions[fingerprint][self._plan.design.editions.get(fingerprint, 0)]["files"]
            for path, digest in (held | self._seen[fingerprint]).items():
                files[path] = digest if files.get(path, digest) == digest else CHANGED
        self._store.put(editions=editions)


def _portable(path: str, code: Code) -> str:
    return portable(path, code.folder) if os.path.isabs(path) else path


def _are_current(files: Mapping[str, str], code: Code, digest_of: Callable[[str], str]) -> bool:
    return all(digest_of(path.replace(FOLDER, code.folder)) == files[path] for path in files)
