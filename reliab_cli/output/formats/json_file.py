"""Strict JSON: no NaN and no Infinity."""

import json
from typing import BinaryIO

from ...results.records import plain
from ..report import Report


def write(report: Report, file: BinaryIO) -> None:
    file.write(json.dumps(plain(report.whole), indent=2, allow_nan=False).encode() + b"\n")
