"""The look of every figure: print sizes, and colours that the colour-blind can tell apart."""

import io
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from math import ceil
from pathlib import Path
from textwrap import fill
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from evsim._utils.files import write_files
from evsim._utils.forks import in_forks
from evsim.estimators.registry import split_name
from evsim.report.formulas import in_letters, rendered
from evsim.report.lettering import drawable, families

#: Okabe and Ito's palette, without its faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>PXph*"
_LINES = {"": "--", "-pr": "-", "-sm": "-.", "-bp": ":"}
WIDTH = 7.0  # inches: the text width of a journal page
_DPI = 170
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in evsim's style, whatever the user's matplotlibrc says; as a decorator, `@styled()`."""
    with matplotlib.style.context(["default", _SETTINGS, {"font.family": families()}]):
        yield


def literal(text: str, most: int = 48, width: int | None = None) -> str:
    """A user's text that matplotlib neither reads as mathematics nor hides from a legend.

    It has at `most` so many characters, in lines of some `width`. Only its formulas are typeset.
    """
    short = text if len(text) <= most else text[: most - 1] + "…"
    if width:
        short = fill(short.replace(" = ", "="), width)
    if short.startswith("_"):
        short = "\u200b" + short
    return rendered(short, lambda part: drawable(part).replace("$", r"\$"), mathtext)


@cache
def mathtext(formula: str) -> str:
    """As matplotlib typesets it. It knows less than LaTeX does."""
    try:
        MathTextParser("path").parse(f"${formula}$")
    except ValueError:
        logging.getLogger("evsim").warning(
            f"matplotlib cannot typeset ${formula}$, so figures and the page show it in letters. "
            "Its documentation of mathtext lists what it knows."
        )
        return drawable(in_letters(formula)).replace("$", r"\$")
    return f"${formula}$"


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each name. When the colours come round again, the line changes.

    But a projection has those of its pilot, which is then dashed and hollow.
    """
    parts = {name: name.partition(" (") for name in names}
    split = {name: split_name(first) for name, (first, _, _) in parts.items()}
    has_projections = any(suffix for _, suffix in split.values())
    pilots: dict[tuple[str, str], int] = {}
    styles = {}
    for name, (pilot, suffix) in split.items():
        index = pilots.setdefault((pilot, parts[name][2]), len(pilots))
        line = ("-", "--", "-.")[index // len(COLOURS) % 3]
        styles[name] = {
            "color": COLOURS[index % len(COLOURS)],
            "marker": _MARKERS[index % len(_MARKERS)],
            "linestyle": _LINES[suffix] if has_projections else line,
            "fillstyle": "none" if has_projections and not suffix else "full",
            "label": literal(name),
        }
    return styles


def panels(count: int, columns: int = 3, height: float = 2.3, **shared: Any) -> tuple[Figure, list]:
    """A figure of `count` panels in rows, with room for a legend."""
    columns = 2 if count == 4 else min(count, columns)
    rows = ceil(count / columns)
    size = (WIDTH, rows * (height if count > 1 else 3.4) + 0.4)
    figure = Figure(size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend(figure: Figure, columns: int = 6) -> None:
    """One legend for all panels, below them."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        columns = min(columns, max(1, 92 // (max(map(len, entries)) + 6)))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def with_fonts(artist: Artist) -> None:
    """Give its texts the fallback fonts, which may have been found after they were made."""
    if len(families()) == 1:
        return
    for text in artist.findobj(Text):
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families()[1:]])))


@styled()
def image(figure: Figure, kind: str = "png") -> bytes:
    """The figure as PNG or PDF, without a date, so that the same figure gives the same bytes."""
    with_fonts(figure)
    content = io.BytesIO()
    metadata = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(content, format=kind, dpi=_DPI, metadata=metadata)
    return content.getvalue()


def as_images(figures: Mapping[str, Figure]) -> dict[str, bytes]:
    """Each figure as PNG, on all cores. Those with many panels take longest, and so start first."""
    titles = sorted(figures, key=lambda title: -len(figures[title].axes))
    drawn = dict(
        zip(titles, in_forks(_last_image, [figures[title] for title in titles]), strict=True)
    )
    return {title: drawn[title] for title in figures}


@styled()
def _last_image(figure: Figure) -> bytes:
    """With its layout fixed beforehand, matplotlib draws a figure once and not twice."""
    with_fonts(figure)
    figure.set_dpi(_DPI)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    return image(figure)


def save(figures: Mapping[str, Figure], folder: Path) -> None:
    """Write each figure under its name, as PDF and as PNG."""
    kinds = ("pdf", "png")
    write_files({folder / f"{n}.{k}": image(f, k) for n, f in figures.items() for k in kinds})
