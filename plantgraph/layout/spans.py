"""Where each key and value of a valid layout stands in its text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import yaml

from plantgraph.layout.writing import Plain

MERGE = "<<"
# What the reader passes over: invisible marks, a tab between words, and the fence of a code block.
_BLANKS = re.compile("[\xa0\u200b\ufeff\x1a\t]|^```\\w*$", re.MULTILINE)


@dataclass(eq=False)
class Span:
    """A node from `start` up to `end`. The `children` of a mapping are its keys and values in turn.

    `source` is the node that an alias stands for. `opening` is where a collection begins after its anchor.
    """

    start: int
    end: int
    value: Plain = None
    children: list["Span"] = field(default_factory=list)
    in_flow: bool = False
    is_flow: bool = False
    opening: int = 0
    source: "Span | None" = None

    @property
    def pairs(self) -> list[tuple["Span", "Span"]]:
        return list(zip(self.children[::2], self.children[1::2], strict=True))

    @property
    def inherited(self) -> dict[str, Plain]:
        """What a mapping has through `<<`."""
        inherited: dict[str, Plain] = {}
        for value in (child.value for key, child in self.pairs if key.value == MERGE):
            for part in value if isinstance(value, list) else [value]:
                inherited = (part if isinstance(part, dict) else {}) | inherited
        return inherited

    def walk(self) -> Iterator["Span"]:
        yield self
        for child in self.children:
            yield from child.walk()


def _place(event: Any) -> tuple[int, int]:
    return event.start_mark.index, event.end_mark.index


@lru_cache(maxsize=2)
def spans_of(text: str) -> Span:
    """The parser in Python is used, since libyaml's positions are not always those of the characters."""
    blanked = _BLANKS.sub(lambda match: " " * len(match[0]), text)
    events = yaml.parse(blanked, Loader=yaml.SafeLoader)
    anchors: dict[str, Span] = {}

    def node(event: Any, in_flow: bool) -> Span:
        span = Span(*_place(event), in_flow=in_flow)
        if isinstance(event, yaml.AliasEvent):
            span.source = anchors[str(event.anchor)]
            span.value = span.source.value
            return span
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            span.value = None if empty else event.value
            span.end = span.start + len(blanked[span.start : span.end].rstrip())
        else:
            span.is_flow, span.opening = bool(event.flow_style), span.end
            last: Any = next(events)
            while not isinstance(last, yaml.CollectionEndEvent):
                span.children.append(node(last, span.is_flow))
                last = next(events)
            # A block ends with its last value, and leaves the comments below it alone.
            span.end = span.children[-1].end if span.children else span.end
            if span.is_flow and (closing := _place(last))[1] > closing[0]:
                span.end = closing[1]
            if isinstance(event, yaml.SequenceStartEvent):
                span.value = [child.value for child in span.children]
            else:
                written = {
                    str(key.value).strip(): child.value for key, child in span.pairs if key.value != MERGE
                }
                span.value = span.inherited | written
        anchors[event.anchor] = span
        return span

    documents = [node(next(events), False) for event in events if isinstance(event, yaml.DocumentStartEvent)]
    return next(document for document in documents if document.value is not None)
