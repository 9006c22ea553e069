"""The files beside the store, and whether they all belong to its last run."""

import logging
import shlex
from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path

from evsim._utils.files import write_files
from evsim.errors import some
from evsim.study.code.contents import hashed
from evsim.study.code.files import file_digest
from evsim.study.store.database import Store, reading

_TITLE = b"<title>Monte Carlo study"
_DERIVED = (
    "summary.csv",
    "outcomes.csv",
    "performance.csv",
    "ratios.csv",
    "timing.csv",
    "warnings.csv",
    "manifest.json",
    "tables.md",
    "tables.tex",
    "comparison.csv",
    "comparison_paper.csv",
    "comparison.md",
)


def publish(store: Store, folder: Path, contents: Mapping[str, str]) -> None:
    """Write the files, and then note in the store that they are its own."""
    write_files({folder / name: text for name, text in contents.items()})
    digests = {name: hashed(text) for name, text in contents.items()}
    store.put(written=(store.get("written") or {}) | digests)


def outdate(store: Store, folder: Path) -> None:
    """The store's results change, so the files beside it are no longer its own."""
    store.put(written={})
    warn, figures = logging.getLogger("evsim").warning, folder / "figures"
    if remove_report(folder):
        warn(
            "The results change, so the earlier report.html and its figures are removed. To make "
            f"them again: {shlex.join(['evsim', 'report', str(folder)])}"
        )
    if left := sorted(file.name for file in figures.glob("*.p[dn][fg]")):
        warn(f"In {figures}, {some(left)} may show earlier results. Remove what is outdated.")


def remove_report(folder: Path) -> bool:
    """Remove a study's page, with the files that were written with it. Returns whether it had one.

    The page holds its figures, which tells them from any of the user's own.
    """
    page = folder / "report.html"
    if not page.is_file() or _TITLE not in (content := page.read_bytes()):
        return False
    for image in (folder / "figures").glob("*.png"):
        if b64encode(image.read_bytes()) in content:
            image.with_suffix(".pdf").unlink(missing_ok=True)
            image.unlink()
    for name in ("paired.csv", "report.tex"):
        (folder / name).unlink(missing_ok=True)
    page.unlink()
    return True


def warn_of_strays(folder: Path) -> None:
    """Name the files that an earlier run wrote, as after a kill, a full disk or another design."""
    with reading(folder) as store:
        written = store.get("written")
    if written is None:  # version 1 of the store kept no such note
        return
    present = (name for name in _DERIVED if (folder / name).is_file())
    strays = [name for name in present if written.get(name) != file_digest(folder / name)]
    if strays:
        logging.getLogger("evsim").warning(
            "In %s, %s %s from an earlier run or edited, not from the store's last run. %s",
            folder,
            ", ".join(strays),
            "is" if len(strays) == 1 else "are",
            "Remove what you no longer want." if written else "Run its command again to finish.",
        )
