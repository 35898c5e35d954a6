"""Strict JSON: no NaN and no Infinity."""

import json
from typing import Any, BinaryIO

from ..report import Report


def _public(record: Any) -> Any:
    return {key: value for key, value in record.items() if not key.startswith("_")}


def write(report: Report, file: BinaryIO) -> None:
    data = _public(report.data)
    for key in data.keys() & {"rows", "fits"}:
        data[key] = [_public(row) for row in data[key]]
    file.write(json.dumps(data, indent=2, allow_nan=False).encode() + b"\n")
