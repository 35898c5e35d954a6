"""Collects a file's faults, so that all are reported at once, each with its line."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache

from ...errors import FieldError, InputError, Slip, brief, suggest
from ..text import first_few
from .quantities import Skipped
from .tree import Node

_MOST_SHOWN = 30
_SYNONYMS = {
    "variables": "inputs vars variable",
    "correlation": "correlations",
    "define": "definitions",
    "limit_state": "limitstate",
    "dist": "distribution type family",
    "sd": "std stdev stddev std_dev sigma standard_deviation",
    "cov": "cv c.o.v c.o.v. coefficient_of_variation",
    "mean": "average avg",
    "min": "minimum",
    "max": "maximum",
    "loc": "location",
    "normal": "gaussian gauss norm",
    "lognormal": "log_normal lognorm",
    "gumbel": "gumbel_max",
    "frechet": "fréchet",
    "exponential": "exp expon",
    "uniform": "rectangular",
    "triangular": "triangle",
    "student": "student_t students_t",
    "genpareto": "gpd generalised_pareto generalized_pareto",
    "return_period": "return_periods",
    "exceedance": "aep poe",
    "recurrence_interval": "recurrence_intervals ari",
    "rate": "rates",
    "logpearson3": "lp3 log_pearson3 log_pearson_3 log_pearson_iii logpearsoniii",
    "values_unit": "unit",
    "approximate": "approx chord",
    "mc": "monte_carlo montecarlo",
}
_MEANING = {word: meaning for meaning, words in _SYNONYMS.items() for word in words.split()}


@lru_cache(maxsize=4096)
def _folded(word: str) -> str:
    return re.sub(r"[\s-]+", "_", word.lower())


def canonical(word: str, choices: Collection[str]) -> str | None:
    """The choice that a word means, whatever its capitals, hyphens or usual synonym."""
    if word in choices:
        return word
    meant = (_folded(word), _MEANING.get(_folded(word)))
    return next((choice for choice in choices if choice.lower() in meant), None)


def choose(text: object, choices: Collection[str]) -> str:
    if not isinstance(text, str):
        raise FieldError(f"must be one of {', '.join(choices)}.")
    if choice := canonical(text, choices):
        return choice
    raise FieldError(f"is '{brief(text)}', which is not known. {suggest(text, choices)}")


class Reading:
    def __init__(self, faults: Collection[str] = (), warnings: Collection[str] = ()) -> None:
        self.faults = list(faults)
        self.warnings = list(warnings)
        self.pending: list[str] = []  # Warnings from code that does not know which field it is reading.

    def fault(self, node: Node, path: str, message: str) -> None:
        self.faults.append(f"{node.where}: {brief(path)} {message}")

    def warn(self, node: Node, path: str, message: str) -> None:
        self.warnings.append(Slip(f"{node.where}: {brief(path)} {message}"))

    @contextmanager
    def field(self, node: Node, path: str, parts: Mapping[str, Node] | None = None) -> Iterator[None]:
        """Record what goes wrong in the block against this node, or the part of it that the error names."""
        try:
            yield
        except FieldError as error:
            self.fault((parts or {}).get(error.field, node), f"{path}.{error.field}".strip("."), str(error))
        except Skipped:
            pass
        while self.pending:
            self.warn(node, path, self.pending.pop(0))

    def mapping(self, node: Node | None, path: str) -> dict[str, Node]:
        if node is None or node.value is None:
            return {}
        if isinstance(node.value, dict):
            return node.value
        self.fault(node, path, "must hold `name: value` pairs, each with a space after its colon.")
        return {}

    def keys(self, node: Node | None, path: str, known: Collection[str]) -> dict[str, Node]:
        """A mapping under its proper keys. Any other key is a fault."""
        found: dict[str, Node] = {}
        for key, child in self.mapping(node, path).items():
            name = canonical(key, known)
            full = f"{path}.{key}".lstrip(".")
            if name is None:
                self.fault(child, full, f"is not a known key here. {suggest(key, known)}")
            elif name in found:
                self.fault(child, full, f"is given twice (also at {found[name].where}). Keep one.")
            else:
                found[name] = child
        return found

    def stop_if_faulty(self) -> None:
        def line(fault: str) -> int:
            found = re.search(r":(\d+): ", fault)
            return int(found[1]) if found else 0

        if faults := sorted(dict.fromkeys(self.faults), key=line):
            raise InputError(*first_few(faults, _MOST_SHOWN))
