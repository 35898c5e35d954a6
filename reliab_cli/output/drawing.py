"""Loads Matplotlib with its own defaults, whatever the user has set up for other work."""

import contextlib
import os
import tempfile
from pathlib import Path

from ..errors import need


def load_matplotlib(extra: str, purpose: str) -> None:
    """It reads one matplotlibrc as it loads, and one in the current folder comes before all others."""
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            Path("matplotlibrc").touch()
            need("matplotlib", extra, purpose)
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
