"""Names in any script: an installed font that has their letters, or else a number and a key."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache

import matplotlib
from matplotlib import font_manager

_FAMILIES = ["DejaVu Sans"]  # matplotlib's own, and then those that some name has needed
_KEY: ContextVar[dict[str, str] | None] = ContextVar("key", default=None)
#: Before version 3.11, matplotlib sets letter beside letter, which misspells these scripts.
_SHAPED = re.compile("[\u0590-\u0dff\u0f00-\u109f\u1780-\u17ff]")
_CAN_SHAPE = matplotlib.__version_info__ >= (3, 11)


def families() -> list[str]:
    """The font families for a figure, each a fallback for the ones before."""
    return list(_FAMILIES)


@contextmanager
def lettering() -> Iterator[dict[str, str]]:
    """Yields the key to the figures drawn meanwhile: each name that was replaced, and by what."""
    key: dict[str, str] = {}
    token = _KEY.set(key)
    try:
        yield key
    finally:
        _KEY.reset(token)


def drawable(text: str) -> str:
    """`text`, with a number in place of each word that no installed font can draw."""
    return text if text.isascii() else re.sub(r"[^\s,()=]+", lambda word: _word(word[0]), text)


def _word(word: str) -> str:
    letters = {letter for letter in word if unicodedata.category(letter) != "Cf"}
    if all(map(_has_font, sorted(letters))) and (_CAN_SHAPE or not _SHAPED.search(word)):
        return word
    if (key := _KEY.get()) is None:
        warnings.warn(
            f"No installed font can draw {word}. Install one, such as Noto.", stacklevel=2
        )
        return word
    return key.setdefault(word, f"[{len(key) + 1}]")


@cache
def _has_font(letter: str) -> bool:
    """Whether some font has it. That font joins the families."""
    if any(_draws(font_manager.findfont(_properties(family)), letter) for family in _FAMILIES):
        return True
    for family, file in _installed():
        if _draws(file, letter) and _draws(font_manager.findfont(_properties(family)), letter):
            _FAMILIES.append(family)
            return True
    return False


def _properties(family: str) -> font_manager.FontProperties:
    return font_manager.FontProperties(family=[family], style="normal", weight="normal")


def _draws(file: str, letter: str) -> bool:
    try:
        return bool(font_manager.get_font(file).get_char_index(ord(letter)))
    except (OSError, RuntimeError):
        return False


@cache
def _installed() -> list[tuple[str, str]]:
    """Upright fonts, sans-serif ones first. matplotlib's own list misses those installed since."""
    manager = font_manager.fontManager
    for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(Exception):  # such as a font of bitmaps
            manager.addfont(file)
    usable = {
        (font.name, font.fname)
        for font in manager.ttflist
        if font.style == "normal" and not re.search("Last ?Resort|^cm|^STIX", font.name)
    }
    return sorted(usable, key=lambda font: ("Sans" not in font[0], font))
