"""A seeded sample of small changes to the source, spread evenly over four kinds."""

import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider
from parso.tree import NodeOrLeaf

BINARY = "ReplaceBinaryOperator_"
UNARY = "ReplaceUnaryOperator_"
COMPARISON = "ReplaceComparisonOperator_"

# Cosmic Ray's operators, less those that put a shift, a remainder or `is` among floats, and so only crash.
KINDS = {
    "arithmetic": [
        *(BINARY + swap for swap in ("Add_Sub", "Add_Mul", "Sub_Add", "Mul_Div", "Mul_Add", "Div_Mul")),
        *(BINARY + swap for swap in ("Pow_Mul", "FloorDiv_Mul", "Mod_FloorDiv")),
        UNARY + "Delete_USub",
    ],
    "comparison": [
        *(COMPARISON + swap for swap in ("Lt_LtE", "Lt_Gt", "Lt_Eq", "LtE_Lt", "LtE_GtE", "LtE_Eq")),
        *(COMPARISON + swap for swap in ("Gt_GtE", "Gt_Lt", "Gt_Eq", "GtE_Gt", "GtE_LtE", "GtE_Eq")),
        *(COMPARISON + swap for swap in ("Eq_NotEq", "NotEq_Eq")),
    ],
    "number": ["NumberReplacer"],
    "condition": [
        *("AddNot", "ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue"),
        *("ReplaceBreakWithContinue", "ReplaceContinueWithBreak"),
        *(UNARY + swap for swap in ("Delete_Not", "Delete_Invert")),
        *(BINARY + swap for swap in ("BitAnd_BitOr", "BitOr_BitAnd")),
    ],
}

NOT_MATHEMATICS = {"fstring", "raise_stmt", "assert_stmt", "decorator", "tfpdef"}  # parso's types of node.
TESTS_OF_TYPE = ("is None", "is not None", "isinstance(", "TYPE_CHECKING")
KEYWORDS_OF_SHAPE = {"axis", "keepdims", "strict"}


@dataclass(frozen=True)
class Candidate:
    """One of the ways in which an operator can change one file."""

    path: str
    operator: str
    occurrence: int


@dataclass(frozen=True)
class Change:
    path: str
    line: int
    kind: str
    before: str
    after: str

    def applied_to(self, source: str) -> str:
        lines = source.split("\n")
        lines[self.line - 1] = self.after
        return "\n".join(lines)

    def line_in(self, source: str) -> int | None:
        """Where the changed line is now, if the file has been edited since."""
        numbers = [number for number, text in enumerate(source.split("\n"), 1) if text == self.before]
        return min(numbers, key=lambda number: abs(number - self.line), default=None)


def shuffled(root: Path, paths: list[str], seed: int) -> dict[str, Iterator[Change]]:
    """The changes of each kind, in a seeded order.

    Each place gives one change, chosen at random, so a place that can be changed in many ways is no likelier
    than any other.
    """

    def of_kind(kind: str, places: list[list[Candidate]]) -> Iterator[Change]:
        rng = random.Random(f"{seed} {kind}")
        rng.shuffle(places)
        for candidates in places:
            change = _made(root, rng.choice(candidates), kind)
            if change:
                yield change

    return {kind: of_kind(kind, places) for kind, places in _places(root, paths).items()}


def sample(supply: dict[str, Iterator[Change]], count: int) -> list[Change]:
    """Takes each kind in turn."""
    rounds = zip_longest(*supply.values())
    return list(islice(filter(None, chain.from_iterable(rounds)), count))


def _places(root: Path, paths: list[str]) -> dict[str, list[list[Candidate]]]:
    """For each kind, every place in the files, as the candidates for that place."""
    operators = {name: OperatorProvider()[name]() for names in KINDS.values() for name in names}
    places = {kind: defaultdict(list) for kind in KINDS}
    for path in paths:
        nodes = list(ast_nodes(get_ast((root / path).read_text())))
        for kind, names in KINDS.items():
            for name in names:
                found = [(node, span) for node in nodes for span in operators[name].mutation_positions(node)]
                for occurrence, (node, span) in enumerate(found):
                    if _is_mathematics(node) and not _only_crashes(node, name):
                        places[kind][path, span].append(Candidate(path, name, occurrence))
    return {kind: list(by_place.values()) for kind, by_place in places.items()}


def _is_mathematics(node: NodeOrLeaf) -> bool:
    """It is not in an annotation, a type's alias, a message or a decorator."""
    if node.parent is None:
        return True
    parent = node.parent
    is_variables_type = parent.type == "annassign" and node is parent.children[1]
    is_return_type = parent.type == "funcdef" and node is parent.annotation
    is_alias = node == "|" and node.search_ancestor("funcdef", "lambdef") is None
    if node.type in NOT_MATHEMATICS or is_variables_type or is_return_type or is_alias:
        return False
    return _is_mathematics(parent)


def _only_crashes(node: NodeOrLeaf, operator: str) -> bool:
    """It reverses a refusal or a test of a type, changes an axis, or does arithmetic on a text or list."""
    if operator == "AddNot":
        if node.type == "if_stmt" and node.children[3].get_code().lstrip().startswith("raise "):
            return True
        condition = node.children[2 if node.type == "test" else 1]
        return any(words in condition.get_code(include_prefix=False) for words in TESTS_OF_TYPE)
    if operator.startswith(BINARY):
        operands = (node.get_previous_sibling(), node.get_next_sibling())
        return None in operands or any(map(_is_text_or_list, operands))
    argument = node.search_ancestor("argument")
    return argument is not None and argument.get_first_leaf().value in KEYWORDS_OF_SHAPE


def _is_text_or_list(node: NodeOrLeaf) -> bool:
    return node.type in ("string", "strings", "fstring") or node.get_first_leaf().value in ("[", "{")


def _made(root: Path, candidate: Candidate, kind: str) -> Change | None:
    """None unless exactly one line changes. Deleting a sign at the start of a line joins it to the last."""
    source = (root / candidate.path).read_text()
    changed = mutate_code(source, OperatorProvider()[candidate.operator](), candidate.occurrence)
    pairs = enumerate(zip_longest(source.split("\n"), changed.split("\n")), 1)
    differences = [(line, old, new) for line, (old, new) in pairs if old != new]
    if len(differences) != 1:
        return None
    line, before, after = differences[0]
    return Change(candidate.path, line, kind, before, after)
