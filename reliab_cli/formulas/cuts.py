"""Rewrites 'this formula is below 0' as a union of cuts, each an intersection of smooth conditions.

min, max, abs and where hide failure regions from any search that follows a slope. Each cut is searched
for separately. Cuts only guide the search: every estimate counts failures by the formula itself.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, product

from .branches import without_null_terms
from .formula import COMPARISONS, LOGIC
from .graph import Graph

Cuts = list[tuple[int, ...]]  # Each cut holds nodes that are all below 0.
ALWAYS: Cuts = [()]
_KINKS = {"min", "max", "abs", "where", "sign", "ranked", "at_least", *COMPARISONS, *LOGIC}
_RISING = {"+", "exp", "log", "log10", "sqrt", "atan", "tanh", "asin", "radians", "degrees"}
_RISING |= {"sinh", "erf", "Phi", "Phi_inv", "floor", "ceil"}
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_MOST_CUTS = 160
_MOST_COMBINATIONS = 40  # Of k modes out of n. With more, the search treats them as one vote.
_MOST_WORK = 200_000


class _TooMany(Exception):
    pass


def cuts_of(graph: Graph, root: int) -> Cuts:
    """Where `root` is below 0. A part with too many cases stays whole."""
    return _below(graph, without_null_terms(graph, root))


def _below(graph: Graph, root: int) -> Cuts:
    op, arguments, _ = graph.nodes[root]
    if op == "min":
        return _union(_below(graph, argument) for argument in arguments)
    if op == "ranked":
        return _votes(graph, root)
    try:
        if op == "max" and any(graph.nodes[place].op == "ranked" for place in graph.under([root])):
            return _intersection(_below(graph, argument) for argument in arguments)
        return _Splitter(graph).below(root)
    except (_TooMany, RecursionError):
        return [(root,)]


def true_cuts(graph: Graph, test: int) -> Cuts:
    """Where a condition holds."""
    test = without_null_terms(graph, test)
    try:
        return _Splitter(graph).holds(test, True)
    except (_TooMany, RecursionError):
        return [(graph.apply("-", graph.number(0.5), test),)]


def _votes(graph: Graph, root: int) -> Cuts:
    """Every combination, if they are few. Otherwise the whole, and enough of them to meet each member."""
    rank, *members = graph.nodes[root].arguments
    # A member that is a fixed number has failed already, or never will.
    fixed = [value for value in map(graph.constant, members) if value is not None]
    count = int(graph.constant(rank) or 1) - sum(not value >= 0 for value in fixed)
    members = [member for member in members if graph.constant(member) is None]
    if count < 1:
        return ALWAYS
    if fixed and count <= len(members):
        root = graph.apply("ranked", graph.number(count), *members)
    if math.comb(len(members), count) > _MOST_COMBINATIONS:
        windows = (tuple(sorted({*(members * 2)[i : i + count]})) for i in range(0, len(members), count))
        return [(root,), *dict.fromkeys(windows)]
    parts = [_below(graph, member) for member in members]
    try:
        return _union(map(_intersection, combinations(parts, count)))
    except _TooMany:
        return list(combinations(members, count))


def undefined_cuts(graph: Graph, root: int) -> Cuts:
    """Where a root, logarithm, fractional power or inverse sine leaves its domain."""
    edges = []
    for place in graph.under([root]):
        op, arguments, _ = graph.nodes[place]
        if op in ("sqrt", "log", "log10") or (op == "**" and (graph.constant(arguments[1]) or 0.5) % 1):
            edges.append(arguments[0])
        elif op == "Phi_inv":
            edges += [arguments[0], graph.apply("-", graph.number(1), arguments[0])]
        elif op in ("asin", "acos"):
            edges += [graph.apply(sign, graph.number(1), arguments[0]) for sign in "+-"]
    return [
        (edge,)
        for edge in dict.fromkeys(edges)
        if graph.constant(edge) is None and edge not in graph.unsigned
    ]


def _union(parts: Iterable[Cuts]) -> Cuts:
    return list(dict.fromkeys(cut for part in parts for cut in part))


def _intersection(parts: Iterable[Cuts]) -> Cuts:
    cuts = ALWAYS
    for part in parts:
        if min(len(cuts), len(part)) > 1 and len(cuts) * len(part) > _MOST_CUTS**2:
            raise _TooMany
        most = max(_MOST_CUTS, len(cuts), len(part))  # A long list may stay so, but may not multiply.
        cuts = list(dict.fromkeys(tuple(sorted({*a, *b})) for a, b in product(cuts, part)))
        if len(cuts) > most:
            raise _TooMany
    return cuts


class _Splitter:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.work = 0

    def _spend(self, work: int) -> None:
        self.work += work
        if self.work > _MOST_WORK:
            raise _TooMany

    def below(self, root: int, or_equal: bool = False) -> Cuts:
        graph = self.graph
        if (value := graph.constant(root)) is not None:
            return [] if value > 0 or (value == 0 and not or_equal) else ALWAYS
        op, terms, _ = graph.nodes[root]
        if op == "neg" and graph.nodes[terms[0]].op in ("*", "/"):
            op, (a, b), _ = graph.nodes[terms[0]]
            terms = (graph.apply("neg", a), b)
        if op == "neg" and graph.nodes[terms[0]].op == "-":
            op = "-"
            terms = graph.nodes[terms[0]].arguments[::-1]
        if op == "-" and (exponents := self._exponents(terms)):
            return self.below(graph.apply("-", *exponents), or_equal)
        if op in ("tanh", "atan", "sinh", "erf", "sign"):
            return self.below(terms[0], or_equal)
        if root in graph.unsigned and not or_equal:
            return []
        if op in ("*", "/") and not or_equal:
            return _union(_intersection([self.below(a), self._above(b)]) for a, b in (terms, terms[::-1]))
        order = graph.under([root])
        self._spend(len(order))
        kink = next((place for place in reversed(order) if graph.nodes[place].op in _KINKS), None)
        if kink is None:
            if op == "-" and all(term in graph.unsigned and graph.constant(term) is None for term in terms):
                # Capacity less demand is small wherever both are, which misleads chains. Their ratio is not.
                return [(graph.apply("log", graph.apply("/", *terms)),)]
            return [(root,)]

        def given(branch: int) -> Cuts:
            taken = graph.replace(root, kink, branch)
            if graph.constant(branch) is not None:
                taken = without_null_terms(graph, taken)
            return self.below(taken, or_equal)

        op, terms, _ = graph.nodes[kink]
        if op == "abs":
            op = "max"
            terms = (terms[0], graph.apply("neg", terms[0]))
        if op == "ranked":
            raise _TooMany
        if op == "sign":
            sides = [(terms[0], graph.number(-1)), (graph.apply("neg", terms[0]), graph.number(1))]
            cases = [[self.below(side), given(value)] for side, value in sides]
        elif op not in ("min", "max"):
            test, yes, no = terms if op == "where" else (kink, graph.number(1), graph.number(0))
            cases = [[self.holds(test, True), given(yes)], [self.holds(test, False), given(no)]]
        elif (slope := self._slope(order, kink)) is None:
            wins = "<=" if op == "min" else ">="
            cases = [
                [given(t), *(self._compare(wins, t, other) for other in terms if other != t)] for t in terms
            ]
        elif (slope > 0) == (op == "min"):
            cases = [[given(term)] for term in terms]
        else:
            cases = [[given(term) for term in terms]]
        cuts = _union(map(_intersection, cases))
        if len(cuts) > max(_MOST_CUTS, 2 * len(terms)):
            raise _TooMany
        return cuts

    def _exponents(self, terms: Iterable[int]) -> list[int]:
        """The logarithms of terms that are all exponentials, which underflow and then show no slope."""
        logs = [self._logarithm(term) for term in terms]
        return [] if None in logs else [place for place in logs if place is not None]

    def _logarithm(self, place: int) -> int | None:
        graph = self.graph
        self._spend(1)
        op, terms, _ = graph.nodes[place]
        if (graph.constant(place) or 0) > 0:
            return graph.apply("log", place)
        if op == "exp":
            return terms[0]
        if op == "**" and (graph.constant(terms[0]) or 0) > 0:
            return graph.apply("*", terms[1], graph.apply("log", terms[0]))
        if op in ("*", "/") and (logs := self._exponents(terms)):
            return graph.apply("+" if op == "*" else "-", *logs)
        return None

    def _above(self, place: int) -> Cuts:
        return ALWAYS if place in self.graph.unsigned else self.below(self.graph.apply("neg", place))

    def holds(self, test: int, truth: bool) -> Cuts:
        """Where a condition is true, or false."""
        op, terms, _ = self.graph.nodes[test]
        if op == "not":
            return self.holds(terms[0], not truth)
        if op in ("and", "or"):
            parts = [self.holds(term, truth) for term in terms]
            return _intersection(parts) if (op == "and") == truth else _union(parts)
        if op == "at_least":
            return self._vote(terms, truth)
        if op not in COMPARISONS:
            op = "!="
            terms = (test, self.graph.number(0))
        return self._compare(op if truth else _OPPOSITE[op], *terms)

    def _vote(self, terms: Sequence[int], truth: bool) -> Cuts:
        graph = self.graph
        (count, *tests) = terms
        if settled := [value for value in map(graph.constant, tests) if value is not None]:
            count = graph.apply("-", count, graph.number(sum(abs(value) > 0 for value in settled)))
            tests = [test for test in tests if graph.constant(test) is None]
        nodes = [graph.nodes[test] for test in tests]
        needed = graph.constant(count)
        if needed is not None and not 0 < needed <= len(tests):
            return ALWAYS if (needed <= 0) == truth else []
        if needed not in range(1, len(tests) + 1) or any(node.op[0] not in "<>" for node in nodes):
            raise _TooMany
        margins = [
            graph.apply("-", *node.arguments[:: 1 if (node.op[0] == "<") == truth else -1]) for node in nodes
        ]
        rank = count if truth else graph.number(len(tests) + 1 - (needed or 0))
        return _votes(graph, graph.apply("ranked", rank, *margins))

    def _compare(self, op: str, left: int, right: int) -> Cuts:
        if op == "==":
            return _intersection([self._compare("<=", left, right), self._compare(">=", left, right)])
        if op == "!=":
            return _union([self._compare("<", left, right), self._compare(">", left, right)])
        lesser, greater = (left, right) if op[0] == "<" else (right, left)
        return self.below(self.graph.apply("-", lesser, greater), op.endswith("="))

    def _slope(self, order: list[int], kink: int) -> int | None:
        """1 if the last of `order` rises with `kink`, -1 if it falls, None if that is not plain."""
        slopes: dict[int, int | None] = {kink: 1}
        for place in order:
            op, terms, _ = self.graph.nodes[place]
            moving = [i for i, term in enumerate(terms) if term in slopes]
            if place == kink or not moving:
                continue
            signs = set()
            for i in moving:
                other = terms[-1 - i]
                factor = (
                    1 if other in self.graph.unsigned and other not in slopes else self.graph.constant(other)
                )
                sign = 0
                if op in _RISING or (op, i) == ("-", 0):
                    sign = 1
                elif op in ("-", "neg", "erfc"):
                    sign = -1
                elif op in self.graph.tables:
                    sign = self.graph.tables[op].trend
                elif factor and (op == "*" or (op, i) == ("/", 0)):
                    sign = 1 if factor > 0 else -1
                signs.add(sign * (slopes[terms[i]] or 0))
            slopes[place] = signs.pop() or None if len(signs) == 1 else None
        return slopes[order[-1]]
