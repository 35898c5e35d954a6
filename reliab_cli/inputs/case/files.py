"""The files that a case names. Their bytes go with the draft, to other processes and into its fingerprint."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from ...errors import InputError, brief
from ..text import read_bytes
from .reading import canonical
from .tree import Node

MAX_FILE_BYTES = 10_000_000
Files = Mapping[str, bytes | str]  # By the name as written: the bytes, or why there are none.

# The keys of a table or a distribution that say where in a file its lists are.
FILE_KEYS = ("file", "sheet", "decimal", "row", "occurrence")


def _named(node: Node, depth: int = 0) -> Iterator[str]:
    if isinstance(node.value, list):
        yield from (name for child in node.value for name in _named(child, depth + 1))
    elif isinstance(node.value, dict):
        for key, child in node.value.items():
            if depth and isinstance(child.value, str) and canonical(key, ["file"]):
                yield child.value
            yield from _named(child, depth + 1)


def files_of(top: Mapping[str, Node], folder: str, known: Files) -> Files:
    names = (name for section in ("tables", "variables") if section in top for name in _named(top[section]))
    return {name: known[name] if name in known else _load(name, folder) for name in names}


def path_of(name: str, folder: str) -> Path:
    return Path(folder, name.replace("\\", "/"))


def _load(name: str, folder: str) -> bytes | str:
    try:
        path = path_of(name, folder).resolve()
        if not path.is_relative_to(Path(folder).resolve()) or ":" in name:
            return (
                f"is {brief(name)}, which is outside the case's folder. Put it in that folder, or below it."
            )
        if not path.is_file():
            return f"is {brief(name)}, but the case's folder has no such file. Check the name."
        return read_bytes(str(path), MAX_FILE_BYTES)
    except (OSError, ValueError, RuntimeError, InputError) as error:
        return f"is {brief(name)}, which cannot be used: {str(error).partition(': ')[2] or error}"
