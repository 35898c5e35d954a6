"""Output files that appear whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError


def check_target(path: Path, flag: str, inputs: Iterable[str]) -> None:
    """Refuse before the work is done, not after."""
    try:
        if path.is_dir():
            raise InputError(f"{flag}: {path} is a folder. Name a file.")
        if path.exists() and any(Path(name).exists() and path.samefile(name) for name in inputs):
            raise InputError(
                f"{flag}: {path} is an input of this run, and would be lost. Choose another name."
            )
        folder = path.resolve().parent
        if not folder.is_dir():
            raise InputError(f"{flag}: the folder {path.parent} does not exist. Create it first.")
        if not os.access(path if path.exists() else folder, os.W_OK):
            raise InputError(f"{flag}: {path} may not be written. Choose another place.")
    except (OSError, ValueError) as error:
        raise InputError(f"{flag}: {path} cannot be written: {getattr(error, 'strerror', error)}.") from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside the target, and take its place only at the end."""
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    scratch = target.with_name(f".{target.name[:200]}.{os.getpid()}.tmp")
    try:
        with scratch.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}. Close it if it is open, or choose another place."
        ) from None
    finally:
        scratch.unlink(missing_ok=True)
