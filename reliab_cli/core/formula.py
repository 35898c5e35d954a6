"""The formula language. Text becomes a list of whitelisted steps; Python never sees it."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, NoReturn

from .errors import FieldError, brief, suggest

MAX_NESTING = 60
MAX_TOKENS = 100_000
_UNARY = ["sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "tanh", "abs"]
FUNCTIONS = {**dict.fromkeys(_UNARY, (1, 1)), "min": (2, MAX_TOKENS), "max": (2, MAX_TOKENS), "where": (3, 3)}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
LOGIC = ("and", "or", "not")
NAME = re.compile(r"[^\W\d]\w*")
NUMBER = r"(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{NAME.pattern})|\*\*|[<>=!]=|\S")
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "**": 8}
_TYPESET = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}


class Step(NamedTuple):
    """One step of a stack machine, with the stretch of text whose value it leaves on the stack."""

    op: str  # "number", "name", "neg", an operator or a function
    arity: int
    start: int
    end: int


@dataclass(frozen=True)
class Formula:
    text: str
    steps: tuple[Step, ...]
    names: tuple[str, ...]

    def term(self, step: Step) -> str:
        return self.text[step.start : step.end]


@lru_cache(maxsize=4096)
def parse(text: str) -> Formula:
    parser = _Parser(text)
    parser.expression(0, 0)
    if parser.token:
        parser.unexpected()
    names = (text[step.start : step.end] for step in parser.steps if step.op == "name")
    return Formula(text, tuple(parser.steps), tuple(dict.fromkeys(names)))


class _Parser:
    """Precedence climbing. `token` is the next one unread, and empty at the end."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.steps: list[Step] = []
        self._tokens = _TOKEN.finditer(text)
        self.token = self.kind = ""
        self.start = self.end = self.read_to = 0
        self.advance()

    def advance(self) -> None:
        self.read_to = self.end
        if match := next(self._tokens, None):
            self.token, self.kind = _TYPESET.get(match[0], match[0]), match.lastgroup or ""
            self.start, self.end = match.span()
        else:
            self.token = self.kind = ""

    def emit(self, op: str, count: int, start: int) -> None:
        if len(self.steps) > MAX_TOKENS:
            raise FieldError(f"has over {MAX_TOKENS:,} terms. Shorten it.")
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
        elif self.kind or self.token == "(":
            fix = "Put an operator such as * before it. A number with a unit must be a variable of its own."
        elif self.token == "=":
            fix = "Write the right-hand side alone, or == to compare."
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
        token, kind, start = self.token, self.kind, self.start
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
        if name not in FUNCTIONS:
            hint = "Write log for the natural logarithm." if name == "ln" else suggest(name, FUNCTIONS)
            raise FieldError(f"calls {brief(name)}, which is not a function. {hint}")
        count = 0
        while count == 0 or self.token == ",":
            self.advance()
            self.expression(0, depth)
            count += 1
        self.expect(")")
        least, most = FUNCTIONS[name]
        if not least <= count <= most:
            wanted = f"{least}" if least == most else f"{least} or more"
            raise FieldError(f"gives {name} {count} argument(s), but it takes {wanted}.")
        self.emit(name, count, start)
