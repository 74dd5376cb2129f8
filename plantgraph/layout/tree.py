"""YAML text, or a dict, to a tree of text that remembers its lines.

The tree is built from PyYAML's events. Its loaders would turn the compound `NO` into False and the stream
`010` into 8, accept duplicate keys, and recurse without bound.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import pairwise
from typing import TypeAlias

import yaml

from plantgraph.errors import PlantgraphError, located, shortened
from plantgraph.layout.indentation import misplaced_line

MAX_DEPTH = 20
MAX_VALUES = 500_000
_TOO_DEEP = f"the layout is nested deeper than the limit of {MAX_DEPTH} levels."
_SHOWN_MISTAKES = 50
_FENCE = re.compile(r"```\w*\s*")
_TAGS = ("str", "int", "float", "bool", "null", "map", "seq")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Scalar:
    """A text. `empty` stands for null. `size` counts the values of a node, with all that it holds."""

    text: str
    line: int | None
    empty: bool = False
    size: int = 1
    # Set on a node that `repeat` made: its mistakes are told with their instance.
    mistakes: "Mistakes | None" = None


@dataclass(frozen=True)
class Items:
    """A list."""

    items: tuple["Node", ...]
    line: int | None
    size: int
    mistakes: "Mistakes | None" = None


@dataclass(frozen=True)
class Pairs:
    """A mapping. Each entry keeps its key, for the key's line."""

    entries: Mapping[str, tuple[Scalar, "Node"]]
    line: int | None
    size: int
    mistakes: "Mistakes | None" = None


Node: TypeAlias = Scalar | Items | Pairs


@dataclass
class Mistakes:
    """Collects all that is wrong with one file, so that one run reports everything."""

    file: str
    lines: list[str] = field(default_factory=list)
    found: dict[tuple[int, str], None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(self, line: int | None, message: str) -> None:
        self.found[line or 0, message] = None
        if len(self.found) >= _SHOWN_MISTAKES:
            raise PlantgraphError(f"{self.error()}\nStopped after {_SHOWN_MISTAKES} mistakes.")

    def warn(self, line: int | None, message: str) -> None:
        self.warnings.append(located(self.file, line, message))

    def stop(self, line: int | None, message: str) -> PlantgraphError:
        """The error for a mistake past which nothing can be read."""
        self.found[line or 0, message] = None
        return self.error()

    def error(self) -> PlantgraphError:
        in_order = sorted(self.found, key=lambda mistake: mistake[0])
        return PlantgraphError("\n".join(self._shown(line, message) for line, message in in_order))

    def _shown(self, line: int, message: str) -> str:
        source = self.lines[line - 1] if 0 < line <= len(self.lines) else None
        return located(self.file, line or None, shortened(message, 600), source)


def from_text(text: str, mistakes: Mistakes) -> Node:
    """The tree of a YAML text. Mistakes that leave it readable are added to `mistakes`, and others raised."""
    # Text pasted from a web page or a word processor brings no-break spaces and invisible marks.
    text = re.sub("[\u200b\ufeff]", "", text.replace("\xa0", " ")).rstrip("\x1a")
    mistakes.lines = text.split("\n")
    if control := re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]", text):
        message = "this is not plain text: it has a control character. Save the layout as UTF-8 text."
        raise mistakes.stop(text.count("\n", 0, control.start()) + 1, message)
    # So does an example copied with the fence of its code block.
    text = "\n".join("" if _FENCE.fullmatch(line) else line.rstrip(" \t") for line in mistakes.lines)
    try:
        events = yaml.parse(text, Loader=_LOADER)
        documents = [
            _Builder(events, mistakes).node(next(events), 0)
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, mistakes) from None
    except (yaml.YAMLError, ValueError) as error:
        raise mistakes.stop(None, f"this is not valid YAML: {error}") from None
    documents = [node for node in documents if not (isinstance(node, Scalar) and node.empty)]
    if len(documents) > 1:
        raise mistakes.stop(documents[1].line, 'a second document starts here. Remove the "---" above it.')
    return documents[0] if documents else Scalar("", 1, empty=True)


def from_python(value: object, mistakes: Mistakes) -> Node:
    """The tree of a dict, whose nodes have no lines."""
    count = 0

    def convert(item: object, depth: int) -> Node:
        nonlocal count
        count += 1
        _check_limits(depth, count, None, mistakes)
        if isinstance(item, Mapping):
            entries = {str(key): (Scalar(str(key), None), convert(v, depth + 1)) for key, v in item.items()}
            return Pairs(entries, None, 1)
        if isinstance(item, list | tuple):
            return Items(tuple(convert(part, depth + 1) for part in item), None, 1)
        return Scalar("" if item is None else str(item), None, empty=item is None)

    return convert(value, 0)


def refuse_lost_indent(root: Pairs, keys: Collection[str], mistakes: Mistakes) -> None:
    """A unit or a stream without its indent is valid YAML, but ends its section and swallows those below.

    All that this makes wrong further down is no mistake of its own, so reading stops here.
    """
    for (section, (heading, body)), (name, (key, value)) in pairwise(root.entries.items()):
        is_block = body.line != heading.line or (isinstance(body, Scalar) and body.empty)
        is_entry = isinstance(value, Pairs) or (isinstance(value, Scalar) and value.empty)
        is_stray = name not in keys and not get_close_matches(name.casefold(), keys, cutoff=0.75)
        if key.line and section in ("units", "streams") and is_block and is_entry and is_stray:
            message = (
                f'the layout has the unknown key "{name}". If it is one of the {section}, indent this line.'
            )
            raise mistakes.stop(key.line, message)


def _check_limits(depth: int, size: int, line: int | None, mistakes: Mistakes) -> None:
    if depth > MAX_DEPTH:
        raise mistakes.stop(line, _TOO_DEEP)
    if size > MAX_VALUES:
        raise mistakes.stop(line, f"the layout expands to more than the limit of {MAX_VALUES:,} values.")


class _Builder:
    """Makes nodes from the events of the parser.

    An alias shares its node, but counts in full for the limits.
    """

    def __init__(self, events: Iterator[yaml.Event], mistakes: Mistakes) -> None:
        self.events = events
        self.mistakes = mistakes
        # Each anchor's node, with the number of levels below it.
        self.anchors: dict[str | None, tuple[Node, int]] = {}
        self.size = 0
        self.deepest = 0

    def node(self, event: yaml.Event, depth: int) -> Node:
        """The node that starts with this event, with all the events up to its end."""
        line = event.start_mark.line + 1 if event.start_mark else None
        before = self.size
        node: Node
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.mistakes.stop(line, f"*{event.anchor} refers to no &{event.anchor} above it.")
            node, height = self.anchors[event.anchor]
            self.size += node.size
            self.deepest = max(self.deepest, depth + height)
            _check_limits(depth + height, self.size, line, self.mistakes)
            return node
        self.size += 1
        outer, self.deepest = self.deepest, depth
        _check_limits(depth, self.size, line, self.mistakes)
        if tag := getattr(event, "tag", None):
            self._check_tag(tag, line)
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            node = Scalar(event.value, line, empty)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items(tuple(self._children(depth)), line, self.size - before)
        else:
            node = Pairs(self._entries(list(self._children(depth))), line, self.size - before)
        self.anchors[getattr(event, "anchor", None)] = node, self.deepest - depth
        self.deepest = max(outer, self.deepest)
        return node

    def _check_tag(self, tag: str, line: int | None) -> None:
        if tag.removeprefix("tag:yaml.org,2002:") not in _TAGS:
            self.mistakes.add(
                line, f'the YAML tag "{tag}" has no meaning here. Remove it, or quote the text.'
            )

    def _children(self, depth: int) -> Iterator[Node]:
        for event in self.events:
            if isinstance(event, yaml.CollectionEndEvent):
                return
            yield self.node(event, depth + 1)

    def _entries(self, children: list[Node]) -> dict[str, tuple[Scalar, Node]]:
        """A mapping from keys and values in turn. Its own keys overrule those that `<<` merges in."""
        merged: dict[str, tuple[Scalar, Node]] = {}
        written: dict[str, tuple[Scalar, Node]] = {}
        for key, value in zip(children[0::2], children[1::2], strict=True):
            if not isinstance(key, Scalar):
                self.mistakes.add(key.line, "a key must be a name, not a list or a mapping.")
            elif key.text == "<<":
                for part in value.items if isinstance(value, Items) else (value,):
                    if isinstance(part, Pairs):
                        merged = {**part.entries, **merged}
                    else:
                        self.mistakes.add(key.line, '"<<" takes a mapping, such as *name.')
            elif (name := key.text.strip()) in written:
                message = (
                    f'duplicate key "{name}", first on line {written[name][0].line}. Rename or remove one.'
                )
                self.mistakes.add(key.line, message)
            else:
                written[name] = (key, value)
        return merged | written


def _parses(text: str) -> bool:
    try:
        return all(yaml.parse(text, Loader=_LOADER))
    except (yaml.YAMLError, ValueError):
        return False


def _syntax_error(error: yaml.MarkedYAMLError, text: str, mistakes: Mistakes) -> PlantgraphError:
    """The parser's error, at the line that caused it and with a remedy."""
    mark = error.problem_mark or error.context_mark
    line = min(mark.line + 1, len(mistakes.lines)) if mark else 1
    context = error.context or ""
    if "nesting depth" in (error.problem or ""):
        # Newer parsers look ahead, and meet their own limit first.
        return mistakes.stop(line, _TOO_DEEP)
    if re.match(r" *\t", mistakes.lines[line - 1]):
        return mistakes.stop(line, "this line is indented with a tab, which YAML forbids. Use spaces.")
    if "flow" not in context and (repair := misplaced_line(text.split("\n"), line - 1, _parses)):
        index, indent = repair
        spaces = f"{indent} spaces" if indent else "no space"
        return mistakes.stop(
            index + 1, f"the indentation of this line is not valid YAML. Start it with {spaces}."
        )
    remedy = 'Check the indentation and the space after each ":", and quote text that has : # % [ or {.'
    if error.context_mark and ("flow" in context or "quoted" in context or "simple key" in context):
        line = error.context_mark.line + 1
    if "flow" in context and "${" in mistakes.lines[line - 1]:
        remedy = 'Inside { } or [ ], put quotes around text with a placeholder, as in "basin${n}a".'
    elif "flow" in context:
        remedy = "Close each { and [, and put quotes around text that has one of , : [ ] { } # in it."
    elif "quoted" in context:
        remedy = "Close the quotes, and use single quotes around text with a backslash."
    return mistakes.stop(line, f"this is not valid YAML ({error.problem}). {remedy}")
