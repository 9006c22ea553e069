"""The $...$ in a user's labels, which is all that is ever typeset of a user's text.

A formula travels as one private character, so that joining, wrapping and shortening a caption can
neither cut it nor make one. Each kind of output puts it back in its own way.
"""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress

_FIRST = 0xF0000
_FORMULAS: list[str] = []
_DOLLARS = re.compile(r"\\\$|\$((?:\\.|[^\\$])+)\$")


def with_formulas(label: str) -> str:
    r"""Each $...$ as one character. \$ is a dollar sign."""

    def character(found: re.Match[str]) -> str:
        if not found[1]:
            return "$"
        if found[1] not in _FORMULAS:
            _FORMULAS.append(found[1])
        return chr(_FIRST + _FORMULAS.index(found[1]))

    return _DOLLARS.sub(character, label)


def rendered(text: str, as_text: Callable[[str], str], as_formula: Callable[[str], str]) -> str:
    """Each part of the text by one of the two functions."""
    if text.isascii() or not _FORMULAS:
        return as_text(text)
    parts = re.split(f"([{chr(_FIRST)}-{chr(_FIRST + len(_FORMULAS) - 1)}])", text)
    return "".join(
        as_formula(_FORMULAS[ord(part) - _FIRST]) if position % 2 else as_text(part)
        for position, part in enumerate(parts)
    )


def in_letters(formula: str) -> str:
    """Where nothing can be typeset: with Greek letters, and without backslashes and braces."""

    def letter(found: re.Match[str]) -> str:
        with suppress(KeyError):
            name = found[1].removeprefix("var").upper().replace("LAMBDA", "LAMDA")
            case = "CAPITAL" if found[1][0].isupper() else "SMALL"
            return unicodedata.lookup(f"GREEK {case} LETTER {name}")
        return "" if found[1].startswith(("math", "text")) else f"{found[1]} "

    return " ".join(re.sub(r"[{}\\]", "", re.sub(r"\\([A-Za-z]+)", letter, formula)).split())


def spelt_out(text: str) -> str:
    """With each formula as its words, such as "hat gamma": for the names of files and labels."""
    return rendered(text, str, lambda formula: " ".join(re.findall(r"\w+", formula)))
