"""Rewrites 'this formula is below 0' as cut sets: a series system of parallel systems of smooth margins.

min, max, abs and where put kinks in a limit state, which hide failure regions from any search that follows
a gradient. So the outermost kink is split into its cases, and each case again until no kink is left:

    min(a, b) < 0         is  {a < 0} or {b < 0}
    max(a, b) < 0         is  {a < 0 and b < 0}
    where(t, a, b) < 0    is  {t and a < 0} or {not t and b < 0}

The design point of each cut set is then searched for separately. Cut sets only guide the search: every
estimate counts failures by the formula itself. The rewriting is our own, and its limits only bound the work.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, product

from .branches import without_null_terms
from .formula import COMPARISONS, LOGIC
from .graph import Graph
from .trends import trend_with

Cuts = list[tuple[int, ...]]  # A union of cut sets, each of which holds nodes that are all below 0.
ALWAYS: Cuts = [()]  # One cut set with no conditions. The empty list is 'never'.
_Cases = list[list[Cuts]]  # A union of cases, each the intersection of its parts.

_KINKS = {"min", "max", "abs", "where", "sign", "ranked", "at_least", *COMPARISONS, *LOGIC}
_KEEP_THE_SIGN = ("tanh", "atan", "sinh", "erf", "sign")
_LESS = ("<", "<=")
_GREATER = (">", ">=")
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_MOST_CUTS = 160  # Each costs a search.
_MOST_COMBINATIONS = 40  # Of k modes out of n. With more, the search treats them as one k-out-of-n margin.
_MOST_WORK = 200_000  # Nodes visited in splitting one formula, whose cases can grow exponentially.


class _TooMany(Exception):
    """This part cannot be split within the limits, and must stay whole."""


def cuts_of(graph: Graph, root: int) -> Cuts:
    """Where `root` is below 0. A part with too many cases stays whole."""
    return _below(graph, without_null_terms(graph, root))


def true_cuts(graph: Graph, test: int) -> Cuts:
    """Where a condition holds."""
    test = without_null_terms(graph, test)
    try:
        return _Splitter(graph).holds(test, True)
    except (_TooMany, RecursionError):
        return [(graph.apply("-", graph.number(0.5), test),)]  # A condition is 1 or 0.


def undefined_cuts(graph: Graph, root: int) -> Cuts:
    """Where a root, logarithm, fractional power or inverse sine leaves its domain."""
    margins = [margin for place in graph.under([root]) for margin in _domain_margins(graph, place)]
    return [
        (margin,)
        for margin in dict.fromkeys(margins)
        if graph.constant(margin) is None and margin not in graph.unsigned
    ]


def _domain_margins(graph: Graph, place: int) -> list[int]:
    """Nodes that are negative where this one's argument is outside its domain."""
    op, arguments, _ = graph.nodes[place]
    if op in ("sqrt", "log", "log10"):
        return [arguments[0]]
    if op == "**":
        exponent = graph.constant(arguments[1])
        is_whole = exponent and exponent % 1 == 0
        return [] if is_whole else [arguments[0]]
    if op == "Phi_inv":
        return [arguments[0], graph.apply("-", graph.number(1), arguments[0])]
    if op in ("asin", "acos"):
        return [graph.apply(sign, graph.number(1), arguments[0]) for sign in ("+", "-")]
    return []


def _below(graph: Graph, root: int) -> Cuts:
    """The members of a system are split one by one, so that one with too many cases leaves the rest split."""
    op, arguments, _ = graph.nodes[root]
    if op == "min":
        return _union(_below(graph, argument) for argument in arguments)
    if op == "ranked":
        return _k_out_of_n(graph, root)
    try:
        if op == "max" and any(graph.nodes[place].op == "ranked" for place in graph.under([root])):
            return _intersection(_below(graph, argument) for argument in arguments)
        return _Splitter(graph).below(root)
    except (_TooMany, RecursionError):
        return [(root,)]


def _k_out_of_n(graph: Graph, root: int) -> Cuts:
    """Where the k-th least of n margins is below 0.

    The cut sets are all combinations of k, if those are few. Otherwise they are the whole, and enough
    combinations to include each member.
    """
    rank, *members = graph.nodes[root].arguments
    # A member that is a fixed number has failed already, or never will. An undefined one counts as failed.
    fixed = [value for value in map(graph.constant, members) if value is not None]
    failed = [value for value in fixed if value < 0 or math.isnan(value)]
    k = int(graph.constant(rank) or 1) - len(failed)
    members = [member for member in members if graph.constant(member) is None]
    if k < 1:
        return ALWAYS
    if fixed and k <= len(members):
        root = graph.apply("ranked", graph.number(k), *members)
    if math.comb(len(members), k) > _MOST_COMBINATIONS:
        return [(root,), *_covering(members, k)]
    parts = [_below(graph, member) for member in members]
    try:
        return _union(map(_intersection, combinations(parts, k)))
    except _TooMany:
        return list(combinations(members, k))


def _covering(members: list[int], k: int) -> Cuts:
    """The members in groups of k. The last group is filled up from the first."""
    wrapped = members + members
    groups = (tuple(sorted(set(wrapped[start : start + k]))) for start in range(0, len(members), k))
    return list(dict.fromkeys(groups))


def _union(parts: Iterable[Cuts]) -> Cuts:
    return list(dict.fromkeys(cut for part in parts for cut in part))


def _intersection(parts: Iterable[Cuts]) -> Cuts:
    """By the distributive law: a cut set for each way of taking one from every part."""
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
    """Splits one formula, and counts the work. `below` and `holds` call each other on ever smaller parts."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.work = 0

    def _spend(self, work: int) -> None:
        self.work += work
        if self.work > _MOST_WORK:
            raise _TooMany

    def below(self, root: int, or_equal: bool = False) -> Cuts:
        """Where a node is below 0."""
        graph = self.graph
        value = graph.constant(root)
        if value is not None:
            is_above = value > 0 if or_equal else value >= 0
            return [] if is_above else ALWAYS

        # First come the forms whose sign follows from that of something simpler.
        op, terms = self._without_negation(root)
        if op == "-" and (logarithms := self._logarithms(terms)):
            return self.below(graph.apply("-", *logarithms), or_equal)
        if op in _KEEP_THE_SIGN:
            return self.below(terms[0], or_equal)
        if root in graph.unsigned and not or_equal:
            return []
        if op in ("*", "/") and not or_equal:
            first, second = terms
            return _union([self._unlike_signs(first, second), self._unlike_signs(second, first)])

        order = graph.under([root])
        self._spend(len(order))
        kinks = [place for place in order if graph.nodes[place].op in _KINKS]
        if kinks:
            return self._split(order, kinks[-1], or_equal)
        if op == "-" and all(term in graph.unsigned and graph.constant(term) is None for term in terms):
            # Capacity less demand is small wherever both are, which misleads chains. Their ratio is not.
            return [(graph.apply("log", graph.apply("/", *terms)),)]
        return [(root,)]

    def _without_negation(self, place: int) -> tuple[str, tuple[int, ...]]:
        """Its operation and terms, with -(a * b) as (-a) * b, likewise a quotient, and -(a - b) as b - a."""
        op, terms, _ = self.graph.nodes[place]
        if op == "neg":
            inner = self.graph.nodes[terms[0]]
            if inner.op in ("*", "/"):
                first, second = inner.arguments
                return inner.op, (self.graph.apply("neg", first), second)
            if inner.op == "-":
                return "-", inner.arguments[::-1]
        return op, terms

    def _unlike_signs(self, negative: int, positive: int) -> Cuts:
        return _intersection([self.below(negative), self._above(positive)])

    def _above(self, place: int) -> Cuts:
        return ALWAYS if place in self.graph.unsigned else self.below(self.graph.apply("neg", place))

    def _logarithms(self, terms: Iterable[int]) -> list[int]:
        """Of terms that are all exponentials, which underflow and then show no slope. Otherwise nothing."""
        logarithms = [self._logarithm(term) for term in terms]
        return [] if None in logarithms else [place for place in logarithms if place is not None]

    def _logarithm(self, place: int) -> int | None:
        graph = self.graph
        self._spend(1)
        op, terms, _ = graph.nodes[place]
        if self._is_positive_number(place):
            return graph.apply("log", place)
        if op == "exp":
            return terms[0]
        if op == "**" and self._is_positive_number(terms[0]):
            base, exponent = terms
            return graph.apply("*", exponent, graph.apply("log", base))
        if op in ("*", "/") and (logarithms := self._logarithms(terms)):
            return graph.apply("+" if op == "*" else "-", *logarithms)
        return None

    def _is_positive_number(self, place: int) -> bool:
        value = self.graph.constant(place)
        return value is not None and value > 0

    def _split(self, order: list[int], kink: int, or_equal: bool) -> Cuts:
        """Where the last node of `order` is below 0, by the cases of one kink in it."""
        graph = self.graph

        def below_given(branch: int) -> Cuts:
            """With the kink replaced by one of its branches."""
            root = graph.replace(order[-1], kink, branch)
            if graph.constant(branch) is not None:
                root = without_null_terms(graph, root)
            return self.below(root, or_equal)

        op, terms, _ = graph.nodes[kink]
        if op == "ranked":
            raise _TooMany
        if op == "abs":  # |x| is max(x, -x).
            op = "max"
            terms = (terms[0], graph.apply("neg", terms[0]))

        if op in ("min", "max"):
            cases = self._cases_of_extreme(op, terms, trend_with(graph, order, kink), below_given)
        elif op == "sign":
            cases = self._cases_of_sign(terms[0], below_given)
        elif op == "where":
            test, if_true, if_false = terms
            cases = self._cases_of_test(test, if_true, if_false, below_given)
        else:  # A condition that is used as a number.
            cases = self._cases_of_test(kink, graph.number(1), graph.number(0), below_given)
        cuts = _union(map(_intersection, cases))
        if len(cuts) > max(_MOST_CUTS, 2 * len(terms)):
            raise _TooMany
        return cuts

    def _cases_of_extreme(
        self, op: str, terms: Sequence[int], trend: int, below_given: Callable[[int], Cuts]
    ) -> _Cases:
        """Of a min or a max. `trend` is that of the whole formula with it."""
        if not trend:  # Then each term counts only where it is the one that is taken.
            beats = "<=" if op == "min" else ">="
            return [
                [below_given(term), *(self._compare(beats, term, other) for other in terms if other != term)]
                for term in terms
            ]
        takes_the_worst_term = trend > 0 if op == "min" else trend < 0
        if takes_the_worst_term:  # A series system.
            return [[below_given(term)] for term in terms]
        return [[below_given(term) for term in terms]]  # A parallel system.

    def _cases_of_sign(self, term: int, below_given: Callable[[int], Cuts]) -> _Cases:
        minus_one = self.graph.number(-1)
        negated = self.graph.apply("neg", term)
        one = self.graph.number(1)
        return [[self.below(term), below_given(minus_one)], [self.below(negated), below_given(one)]]

    def _cases_of_test(
        self, test: int, if_true: int, if_false: int, below_given: Callable[[int], Cuts]
    ) -> _Cases:
        return [
            [self.holds(test, True), below_given(if_true)],
            [self.holds(test, False), below_given(if_false)],
        ]

    def holds(self, test: int, truth: bool) -> Cuts:
        """Where a condition is true, or false."""
        op, terms, _ = self.graph.nodes[test]
        if op == "not":
            return self.holds(terms[0], not truth)
        if op in ("and", "or"):
            parts = [self.holds(term, truth) for term in terms]
            needs_all = op == ("and" if truth else "or")  # De Morgan's laws.
            return _intersection(parts) if needs_all else _union(parts)
        if op == "at_least":
            count, *tests = terms
            return self._at_least(count, tests, truth)
        if op not in COMPARISONS:  # Any number but 0 is true.
            op = "!="
            terms = (test, self.graph.number(0))
        return self._compare(op if truth else _OPPOSITE[op], *terms)

    def _at_least(self, count: int, tests: list[int], truth: bool) -> Cuts:
        """Where k or more of n inequalities hold, or else where n - k + 1 or more do not."""
        graph = self.graph
        settled = [value for value in map(graph.constant, tests) if value is not None]
        if settled:
            already_true = [value for value in settled if abs(value) > 0]
            count = graph.apply("-", count, graph.number(len(already_true)))
            tests = [test for test in tests if graph.constant(test) is None]
        k = graph.constant(count)
        if k is None:
            raise _TooMany
        if not 0 < k <= len(tests):
            is_met = k <= 0
            return ALWAYS if is_met == truth else []
        if k % 1 or any(graph.nodes[test].op not in (*_LESS, *_GREATER) for test in tests):
            raise _TooMany
        margins = []
        for test in tests:
            op, sides, _ = graph.nodes[test]
            margins.append(self._margin(op if truth else _OPPOSITE[op], *sides))
        rank = count if truth else graph.number(len(tests) + 1 - k)
        return _k_out_of_n(graph, graph.apply("ranked", rank, *margins))

    def _compare(self, op: str, left: int, right: int) -> Cuts:
        if op == "==":
            return _intersection([self._compare("<=", left, right), self._compare(">=", left, right)])
        if op == "!=":
            return _union([self._compare("<", left, right), self._compare(">", left, right)])
        return self.below(self._margin(op, left, right), or_equal=op in ("<=", ">="))

    def _margin(self, op: str, left: int, right: int) -> int:
        """A node that is below 0 where this inequality holds."""
        if op in _LESS:
            return self.graph.apply("-", left, right)
        return self.graph.apply("-", right, left)
