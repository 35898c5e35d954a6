"""The one place where a user's file becomes text."""

import codecs
import sys
from pathlib import Path

from ..errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Pasting from a page or a word processor brings these in, unseen.
_UNSEEN = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None, "\ufeff": None})


def read_bytes(path: str, most: int) -> bytes:
    """`-` is standard input."""
    try:
        if path == "-":
            data = sys.stdin.buffer.read(most + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be read: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    if len(data) > most:
        raise InputError(
            f"{path}: is larger than the limit of {most // 10**6} MB. Check that it is the right file."
        )
    return data


def decode(data: bytes, source: str) -> tuple[str, list[str]]:
    """The text with plain line ends, and a warning if its encoding had to be assumed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    warnings = []
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = data.decode("cp1252", "replace")
        line = data.count(b"\n", 0, error.start) + 1
        warnings.append(
            f"{source}:{line}: is not UTF-8, so it was read as Windows-1252. "
            "If letters look wrong, save it as UTF-8."
        )
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{source}: is not a text file. Save it as plain text in UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").translate(_UNSEEN), warnings


def first_few(faults: list[str], most: int) -> list[str]:
    """No more than `most` of these messages, and then a count of the rest."""
    if len(faults) <= most:
        return faults
    return [*faults[:most], f"... and {len(faults) - most} more."]
