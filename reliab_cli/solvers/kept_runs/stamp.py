"""A run's cell under `reliab.study`. It is text, which a spreadsheet neither rounds nor reformats.

It reads nSERIAL-NUMBERS-STUDY. The serial number restores the order of sorted rows. NUMBERS is an exact copy
of the inputs and outputs, in base 32 and in the order of their names, since a study that learns from rounded
answers may ask for other points. The study comes last, so that a cut line shows. Older files have it alone.
"""

import base64
import re
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...methods.surrogate.replay import digits_in, last_place

STAMP = re.compile(r"(?:n([0-9]{1,12})-([a-z2-7]+)-)?(r[0-9a-f]{11})")
_BASE_32_BLOCK = 8  # Characters. The last block is padded with =, which the cell leaves out.


class Stamp(NamedTuple):
    study: str
    serial: int = 0
    numbers: Mapping[str, float] = {}

    @property
    def text(self) -> str:
        numbers = [self.numbers[name] for name in sorted(self.numbers)]
        packed = struct.pack(f">{len(numbers)}d", *numbers)
        letters = base64.b32encode(packed).decode().rstrip("=").lower()
        return f"n{self.serial}-{letters}-{self.study}"


def read_stamp(text: str, names: Sequence[str]) -> Stamp:
    """As much as can be read of a stamp of these inputs and outputs."""
    found = STAMP.fullmatch(text)
    if not found:
        return Stamp("")
    serial, letters, study = found.groups("")
    padding = "=" * (-len(letters) % _BASE_32_BLOCK)
    try:
        numbers = struct.unpack(f">{len(names)}d", base64.b32decode(letters.upper() + padding))
    except (ValueError, struct.error):
        return Stamp(study)
    return Stamp(study, int(serial), dict(zip(sorted(names), numbers)))


def is_rounding_of(shown: float, exact: float) -> bool:
    if shown == exact:
        return True
    shown = float(f"{shown:.15g}")  # A per cent gains a last digit when it is divided by 100.
    if shown == 0:  # A fixed number of decimals can hide a small number altogether.
        return abs(exact) < 1
    return bool(abs(shown - exact) <= last_place(np.array(shown), np.array(digits_in(shown))))
