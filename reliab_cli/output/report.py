"""What a command hands to a writer."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..models.case import Case
from ..studies.lifetime import LIFE_KEYS
from ..studies.records import FORMAT, SCALAR_KEYS, Record
from ..studies.trial import Goal

_COST_KEYS = ("cost", "cost_std_error", "build_cost", "expected_loss", "central_safety_factor")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Report:
    kind: str  # result, lifetime, design, sweep, batch, verify or fit
    title: str
    columns: Sequence[str]  # Of the flat table that CSV and workbooks hold.
    rows: Iterable[Record]  # A list, except on its way to a format that streams.
    whole: Record | None = None  # The JSON object, where that is not {"rows": rows}.
    cases: Sequence[Case] = ()
    command: str = ""
    varied: Mapping[str, str] = field(default_factory=dict)  # Each varied name's unit.
    shape: Sequence[int] = ()  # Of a grid.
    decimal_comma: bool = False

    @property
    def data(self) -> Record:
        if self.whole is not None:
            return self.whole
        units = {name: unit for name, unit in self.varied.items() if unit}
        return {"format": FORMAT, **({"units": units} if units else {}), "rows": self.rows}


def result_columns(has_life: bool, goal: Goal | None) -> list[str]:
    columns = [*SCALAR_KEYS, *(LIFE_KEYS if has_life else ())]
    for i in range(len(goal.names) if goal else 0):
        columns += [f"solved{f'.{i + 1}' * bool(i)}.{key}" for key in ("name", "value", "std_error", "unit")]
    return columns + (["target_beta", *(_COST_KEYS if goal.least_cost else ())] if goal else [])


def flat(record: Record, columns: Sequence[str]) -> list[Any]:
    extra = {"warnings": " | ".join(record.get("warnings") or ())}
    for i, solved in enumerate(record.get("solved_all", ())):
        extra |= {f"solved{f'.{i + 1}' * bool(i)}.{key}": value for key, value in solved.items()}
    return [extra[column] if column in extra else record.get(column) for column in columns]


def printable(text: str) -> str:
    """Without the characters that would steer a terminal or break a workbook."""
    return _CONTROLS.sub(" ", text)
