"""The formula language. Text becomes a list of whitelisted steps; Python never sees it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, NoReturn, TypeVar

from ..errors import FieldError, brief

MAX_NESTING = 60
MAX_TOKENS = 100_000
_UNARY = "sqrt exp log log10 sin cos tan asin acos atan tanh abs radians degrees"
_UNARY += " sinh cosh erf erfc Phi Phi_inv floor ceil sign"
FUNCTIONS = dict.fromkeys(_UNARY.split(), (1, 1))
FUNCTIONS |= {"min": (2, MAX_TOKENS), "max": (2, MAX_TOKENS), "where": (3, 3)}
FUNCTIONS |= {"atan2": (2, 2), "hypot": (2, MAX_TOKENS), "at_least": (2, MAX_TOKENS)}
# A spreadsheet's names, each with its step and its least and most arguments.
_PASTED = {"ln": ("log", 1, 1), "if": ("where", 3, 3), "power": ("**", 2, 2), "pi": ("pi", 0, 0)}
_PASTED |= {"not": ("not", 1, 1), **{name: (name, 2, MAX_TOKENS) for name in ("and", "or")}}
_PASTED["sum"] = ("+", 2, MAX_TOKENS)
_LOGARITHM = "Write log10 for base 10, as in a spreadsheet, ln for base e, or ln(x) / ln(b) for base b."
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
LOGIC = ("and", "or", "not")
NAME = re.compile(r"[^\W\d]\w*")
NUMBER = r"(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{NAME.pattern})|\*\*|[<>=!]=|<>|\S")
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "**": 8}
_TYPESET = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
_TYPESET["<>"] = "!="
Value = TypeVar("Value")


class Step(NamedTuple):
    """One step of a stack machine, with the stretch of text whose value it leaves on the stack."""

    op: str  # "number", "name", "pi", "neg", an operator, a function, or "@" and a table's name
    arity: int
    start: int
    end: int


@dataclass(frozen=True)
class Formula:
    text: str
    steps: tuple[Step, ...]
    names: tuple[str, ...]

    @cached_property
    def tables(self) -> tuple[str, ...]:
        """Whatever else it calls with one argument, each with its @."""
        return tuple(dict.fromkeys(step.op for step in self.steps if step.op[0] == "@"))

    def term(self, step: Step) -> str:
        return self.text[step.start : step.end]

    def fold(self, visit: Callable[[Step, list[Value]], Value]) -> Value:
        """What `visit` makes of the last step, given what it made of each step's arguments."""
        stack: list[Value] = []
        for step in self.steps:
            start = len(stack) - step.arity
            stack[start:] = [visit(step, stack[start:])]
        return stack[0]


@lru_cache(maxsize=4096)
def parse(text: str) -> Formula:
    parser = _Parser(text)
    if parser.token == "=":
        parser.pasted = True
        parser.advance()
    parser.expression(0, 0)
    if parser.token:
        parser.unexpected()
    if parser.pasted and any(step.op == "atan2" for step in parser.steps):
        raise FieldError("calls atan2, which a spreadsheet gives x first. Type it afresh, as atan2(y, x).")
    if parser.pasted and parser.two_readings:
        raise FieldError(
            f"has '{brief(parser.two_readings, 30)}', which a spreadsheet works out in another order than "
            "mathematics does. Add brackets, as in -(x^2) or a^(b^c)."
        )
    names = (text[step.start : step.end] for step in parser.steps if step.op == "name")
    return Formula(text, tuple(parser.steps), tuple(dict.fromkeys(names)))


class _Parser:
    """Precedence climbing. `token` is the next one unread, and empty at the end."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.steps: list[Step] = []
        self._tokens = _TOKEN.finditer(text)
        self.token = self.kind = ""
        self.start = self.end = self.read_to = self.calls = 0
        self.pasted = False  # It shows signs of coming from a spreadsheet.
        self.two_readings = ""  # There, -x^2 is (-x)^2, and a^b^c is (a^b)^c.
        self.advance()

    def advance(self) -> None:
        self.read_to = self.end
        if match := next(self._tokens, None):
            self.token = _TYPESET.get(match[0], match[0])
            self.kind = match.lastgroup or ""
            self.start, self.end = match.span()
            if self.token == "=" and self.calls:
                self.token = "=="
        else:
            self.token = self.kind = ""

    def emit(self, op: str, count: int, start: int) -> None:
        if len(self.steps) > MAX_TOKENS:
            raise FieldError(f"has over {MAX_TOKENS:,} terms. Shorten it.")
        if op in ("neg", "**") and (last := self.steps[-1]).op == "**" and last.end == self.read_to:
            self.two_readings = self.text[start : self.read_to]
        self.steps.append(Step(op, count, start, self.read_to))

    def unexpected(self) -> NoReturn:
        if not self.token:
            raise FieldError(
                f"ends too soon: '{brief(self.text)}'. Close its brackets; inside {{ }} or [ ], "
                "put a formula that has a comma in quotes."
            )
        fix = "Formulas hold only numbers, names, operators and the listed functions."
        if self.token == ",":
            fix = "Write decimals with a point, not a comma, and no thousands separator."
        elif self.token == ";":
            fix = "Put commas between arguments, and write decimals with a point."
        elif self.token == "%":
            fix = "In a formula, write a per cent as a fraction: 0.05 for 5 %."
        elif self.kind == "number" and self.text[self.read_to - 1].isdigit():
            fix = "Write a number with no spaces, and an operator between two numbers."
        elif self.kind or self.token == "(":
            fix = "Put an operator such as * before it. A number with a unit must be a variable of its own."
        elif self.token == "=":
            fix = "Write a margin such as capacity - demand, with no name before it."
        near = brief(self.text[max(0, self.start - 20) : self.end + 10])
        raise FieldError(f"has an unexpected '{brief(self.token, 20)}' in '{near}'. {fix}")

    def expect(self, token: str) -> None:
        if self.token != token:
            self.unexpected()
        self.advance()

    def expression(self, least: int, depth: int) -> None:
        if depth > MAX_NESTING:
            raise FieldError(f"nests over {MAX_NESTING} deep. Name its parts under define.")
        start = self.start
        self.operand(depth + 1)
        compared = False
        while (binding := _BINDING.get(op := self.token, 0)) > least:
            if compared and op in COMPARISONS:
                raise FieldError("chains two comparisons. Write a < b and b < c.")
            compared = op in COMPARISONS
            self.advance()
            self.expression(binding - 2 if op == "**" else binding, depth + 1)
            self.emit(op, 2, start)

    def operand(self, depth: int) -> None:
        token = self.token
        kind = self.kind
        start = self.start
        if not (kind or token in ("(", "-", "+")) or token in ("and", "or"):
            self.unexpected()
        self.advance()
        if token == "(":
            self.expression(0, depth)
            self.expect(")")
        elif token in ("-", "+", "not"):
            self.expression(3 if token == "not" else 7, depth)
            if token != "+":
                self.emit("neg" if token == "-" else "not", 1, start)
        elif kind == "name" and self.token == "(":
            self.call(token, start, depth)
        else:
            self.emit(kind, 0, start)

    def call(self, name: str, start: int, depth: int) -> None:
        lower = name if name in FUNCTIONS else name.lower()  # PHI is the density in a spreadsheet.
        op, least, most = (lower, *FUNCTIONS[lower]) if lower in FUNCTIONS else (f"@{name}", 1, 1)
        op, least, most = _PASTED.get(lower, (op, least, most))
        self.pasted |= name != lower and op[0] != "@"
        self.calls += op == "where"
        self.advance()
        count = 0
        while self.token != ")" and (count == 0 or self.token == ","):
            if count:
                self.advance()
            self.expression(0, depth)
            count += 1
        self.calls -= op == "where"
        self.expect(")")
        if lower == "log" and (name != lower or count != 1):
            raise FieldError(f"calls {name}, whose base is unclear. {_LOGARITHM}")
        if op[0] == "@" and count != 1:
            raise not_a_function(name, "A table takes one argument. ")
        if not least <= count <= most:
            wanted = f"{least}" if least == most else f"{least} or more"
            raise FieldError(f"gives {name} {count} argument(s), but it takes {wanted}.")
        for arity in [2] * (count - 1) if op in ("and", "or", "+") else [count]:
            self.emit(op, arity, start)


def is_function(name: str) -> bool:
    return name in FUNCTIONS or name.lower() in (*FUNCTIONS, *_PASTED)


def not_a_function(name: str, tables: str = "") -> FieldError:
    """Never the nearest name: log2 is not log, nor atanh tanh."""
    fix = f"{tables}For a product, put * before the bracket. The functions are {', '.join(FUNCTIONS)}."
    fix = _LOGARITHM if re.fullmatch(r"(log|lg|ln)[\d_ep]*", name.lower()) else fix
    return FieldError(f"calls {brief(name)}, which is not a function. {fix}")
