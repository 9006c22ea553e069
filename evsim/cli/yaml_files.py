"""A YAML file as a plain dictionary, with the meaning that OmegaConf gives it.

To load OmegaConf takes a tenth of the time of a short command. So it is spared for files of plain
words and numbers, which mean the same to PyYAML.
"""

import codecs
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from evsim.cli.overrides import Settings
from evsim.errors import InputError

_MOST_BYTES = 5_000_000
#: Not 1e-3 or a date, on which the two differ, nor a ${...}, which OmegaConf checks.
_WORD_OR_NUMBER = re.compile(r"[A-Za-z_][\w ./+-]*|-?\d+(\.\d+)?")


def read(file: Path) -> Settings:
    """A mapping, in any encoding that an editor may have saved it in."""
    text = _text(file)
    settings = _if_plain(text) or _by_omegaconf(text, file)
    if not isinstance(settings, dict) or not settings:
        raise InputError(f"{file} holds no settings. Write `key: value` lines, such as `n: 100`.")
    return settings


def first_line(error: BaseException) -> str:
    """Of a library's message."""
    text = str(error).replace(":\n", ": ").strip() or type(error).__name__
    return text.splitlines()[0].rstrip(".")


def _text(file: Path) -> str:
    if file.stat().st_size > _MOST_BYTES:
        raise InputError(f"{file} is larger than {_MOST_BYTES:,} bytes. Give a YAML config.")
    raw = file.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\xa0", " ")


def _if_plain(text: str) -> Any:
    """None unless it is a mapping of words and numbers, without tags or anchors."""
    if "!" in text or "&" in text:
        return None
    with suppress(yaml.YAMLError, ValueError, RecursionError):
        root = yaml.compose(text, yaml.SafeLoader)
        if isinstance(root, yaml.MappingNode) and _holds_only_words(root):
            return yaml.constructor.SafeConstructor().construct_document(root)
    return None


def _holds_only_words(node: yaml.Node) -> bool:
    if isinstance(node, yaml.ScalarNode):
        return _WORD_OR_NUMBER.fullmatch(node.value) is not None
    if isinstance(node, yaml.SequenceNode):
        return all(map(_holds_only_words, node.value))
    keys = {key.value for key, _ in node.value if _is_text(key)}
    are_distinct = len(keys) == len(node.value)
    return are_distinct and all(_holds_only_words(part) for pair in node.value for part in pair)


def _is_text(node: yaml.Node) -> bool:
    return node.tag == yaml.resolver.BaseResolver.DEFAULT_SCALAR_TAG


def _by_omegaconf(text: str, file: Path) -> Any:
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        return OmegaConf.to_container(OmegaConf.create(text), enum_to_str=True)
    except (
        yaml.YAMLError,
        OmegaConfBaseException,
        AssertionError,
        ValueError,
        RecursionError,
    ) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", None) or first_line(error)
        raise InputError(
            f"{file}{where} is not valid YAML: {cause}. Write `key: value`, indented with spaces."
        ) from None
