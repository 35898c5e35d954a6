"""YAML as a tree of text with line numbers.

No value is typed here. PyYAML would read 2.5e6 as text, 010 as 8, 1:30 as 90 and `no` as false, and would
keep the last of two equal keys, so only its parser is used.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from ...errors import FieldError, InputError, brief

MAX_BYTES = 2_000_000
MAX_DEPTH = 20
MAX_NODES = 200_000  # With every alias written out.
BLANKS = ("null", "~")  # Without quotes, these mean no value.
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq"))}


class Node(NamedTuple):
    value: Any  # Text, None for a blank, a list of nodes or a dict of them.
    where: str  # Such as "gate.yaml:12", or the flag that set it.
    origin: int = -1  # Where its text starts in the file. An alias has that of its anchor.

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value

    def leaves(self, path: str = "") -> Iterator[tuple[str, "Node"]]:
        if not isinstance(self.value, dict | list):
            yield path, self
            return
        for key, node in self.value.items() if isinstance(self.value, dict) else enumerate(self.value, 1):
            yield from node.leaves(f"{path}.{key}".lstrip("."))


def parse_tree(text: str, source: str, numbered: bool = True) -> tuple[Node, list[str]]:
    """The tree, and the faults that did not stop it from being built."""
    indents = "".join(re.findall(r"^[ \t]+(?=[^\s#])", text, re.MULTILINE))
    if "\t" in indents and " " not in indents:  # Tabs alone are as clear as spaces.
        text = re.sub(r"^\t+", lambda tabs: "  " * len(tabs[0]), text, flags=re.MULTILINE)
    text = re.sub(r"^[ \t]+(?=#|$)|[ \t]+$", "", text, flags=re.MULTILINE) if "\t" in text else text
    builder = _Builder(text, source, numbered)
    try:
        return builder.document(), builder.faults
    except yaml.MarkedYAMLError as error:
        raise InputError(*builder.faults, _explain(error, text, builder)) from None
    except (yaml.YAMLError, UnicodeError):
        odd = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text)
        line = text.count("\n", 0, odd.start() if odd else 0)
        raise InputError(
            f"{builder.at(line)}: has a control character. Delete it, or retype the line."
        ) from None


def _explain(error: yaml.MarkedYAMLError, text: str, builder: "_Builder") -> str:
    lines = text.split("\n")
    line = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    opened = min(error.context_mark.line, line) if error.context_mark else line
    for i in dict.fromkeys([line, opened, max(line - 1, 0)]):
        if lines[i].startswith("```"):
            return f"{builder.at(i)}: is a Markdown fence, not YAML. Delete it, and the one at the end."
        if re.match(r" *\t", lines[i]):
            return (
                f"{builder.at(i)}: is indented with a tab, and other lines with spaces. "
                "Use spaces throughout."
            )
        if found := re.match(r"\s*(\w+)(:[^\s]| *=)", lines[i]):
            return f"{builder.at(i)}: {brief(found[1])} needs a colon and then a space before its value."
    fix = "Check the indentation, and put text that holds : # * [ or { in quotes."
    if "flow" in (error.context or ""):
        line = opened
        fix = "Close each { and [, and put a formula that has a comma in quotes."
    return f"{builder.at(line)}: is not valid YAML ({error.problem}). {fix}"


class _Builder:
    def __init__(self, text: str, source: str, numbered: bool) -> None:
        self.events: Iterator[Any] = yaml.parse(text, _LOADER)
        self.source = source
        self.numbered = numbered
        self.faults: list[str] = []
        self.anchors: dict[str, tuple[Node, int]] = {}
        self.size = 0

    def at(self, line: int) -> str:
        return f"{self.source}:{line + 1}" if self.numbered else self.source

    def document(self) -> Node:
        roots = [
            self.node(next(self.events), 0)
            for event in self.events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        roots = [root for root in roots if root.value is not None]
        if len(roots) > 1:
            raise InputError(f"{roots[1].where}: starts a second document. Keep one case in each file.")
        return roots[0] if roots else Node(None, self.source)

    def node(self, event: Any, depth: int) -> Node:
        where = self.at(event.start_mark.line)
        before = self.size
        self.size += 1
        if depth > MAX_DEPTH:
            raise InputError(f"{where}: nests deeper than the limit of {MAX_DEPTH} levels. Flatten it.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(
                    f"{where}: *{event.anchor} names no earlier anchor. If it is text, put it in quotes."
                )
            node, size = self.anchors[str(event.anchor)]
            self.size += size
        elif event.tag not in _PLAIN_TAGS:
            raise InputError(f"{where}: has the tag {brief(event.tag)}, and a case takes none. Remove it.")
        elif isinstance(event, yaml.ScalarEvent):
            blank = not event.value.strip() or (not event.style and event.value in BLANKS)
            node = Node(None if blank else event.value.strip(), where)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(self.sequence(where, depth), where)
        else:
            node = Node(self.mapping(bool(event.flow_style), depth), where)
        if not isinstance(event, yaml.AliasEvent) and self.numbered:
            node = node._replace(origin=event.start_mark.index)
        if self.size > MAX_NODES:
            raise InputError(
                f"{where}: has more than the limit of {MAX_NODES:,} values, counting aliases. Trim it."
            )
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self.anchors[event.anchor] = node, self.size - before
        return node

    def sequence(self, where: str, depth: int) -> list[Node]:
        items: list[Node] = []
        tight = ""
        spaced = False
        last = None
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            if isinstance(event, yaml.ScalarEvent) and isinstance(last, yaml.ScalarEvent):
                touching = event.start_mark.index == last.end_mark.index + 1  # type: ignore[union-attr]
                if touching and re.fullmatch(r"-?\d+", last.value) and event.value[:1].isdigit():
                    tight = f"{last.value},{event.value}"
                    spaced |= bool(re.match(r"0\d", event.value))
                spaced |= not touching
            items.append(self.node(event, depth + 1))
            last = event
        if tight and spaced:
            self.faults.append(
                f"{where}: '{brief(tight)}' may be one number with a comma, or two. "
                "Write decimals with a point, and put a space after each comma of a list."
            )
        return items

    def mapping(self, flow: bool, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.node(event, depth + 1)
            node = self.node(next(self.events), depth + 1)
            name = key.value
            if not isinstance(name, str):
                self.faults.append(f"{key.where}: has a value with no name before its colon. Name it.")
            elif name == "<<":
                for parent in reversed(node.value if isinstance(node.value, list) else [node]):
                    if not isinstance(parent.value, dict):
                        raise InputError(f"{key.where}: << merges only mappings. Point it at one.")
                    merged |= parent.value
            elif flow and node.value is None and (stray := _stray(name, entries)):
                self.faults.append(f"{key.where}: {stray}")
            elif name in entries:
                self.faults.append(
                    f"{key.where}: {brief(name)} is given twice (also at {entries[name].where}). Keep one."
                )
            else:
                entries[name] = node._replace(where=key.where)
        return merged | entries


def _stray(name: str, entries: dict[str, Node]) -> str:
    """Why a key with no value stands inside { }, where that is plain."""
    if re.match(r"\w+ *[:=]", name):
        return f"'{brief(name)}' needs a colon and then a space before its value."
    field, node = next(reversed(entries.items()), ("", Node(None, "")))
    if isinstance(node.value, str) and node.value.count("(") > node.value.count(")"):
        entries[field] = Node(f"{node.value}, {name}", node.where)
        return f"{brief(field)} is split at a comma inside {{ }}. Put the formula in quotes."
    if isinstance(node.value, str) and node.value[-1].isdigit() and name[0].isdigit():
        return (
            f"{brief(field)} is '{brief(node.value)},{brief(name)}'. "
            "Write decimals with a point, not a comma, and no thousands separator."
        )
    return ""


def text_of(node: Node) -> str:
    if not isinstance(node.value, str):
        raise FieldError(
            "is blank. Give it a value."
            if node.value is None
            else "must be one value. If it is text, put it in quotes."
        )
    return node.value
