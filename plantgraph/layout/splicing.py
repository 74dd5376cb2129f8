"""Changing a layout's text so that it says something else, and all other characters stay as they are.

A library that writes YAML back would reflow it, and read the stream `010` as a number. So the wanted values
are compared with the text's own, and small pieces are spliced in at the parser's positions.
"""

import json
import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from typing import NamedTuple

import yaml

from plantgraph.errors import PlantgraphError
from plantgraph.layout.spans import MERGE, Span, spans_of
from plantgraph.layout.writing import WIDTH, Plain, after_key, entry, flow, scalar

_MOST_PASSES = 200


class _Splice(NamedTuple):
    start: int
    end: int
    text: str = ""


def spliced(text: str, wanted: Plain) -> str:
    """The text changed so that it reads as `wanted`.

    Each pass makes splices that do not overlap, and the text is parsed again until its values are right.
    """
    try:
        for _ in range(_MOST_PASSES):
            root = spans_of(text)
            if root.value == wanted:
                return text
            splices = list(_Splicer(text, root).changed(root, wanted, None))
            limit = len(text) + 1
            for start, end, piece in sorted(_expansions(root, splices) or splices, reverse=True):
                if end < limit:
                    text, limit = text[:start] + piece + text[end:], start
    except yaml.YAMLError:
        pass
    raise PlantgraphError("This change cannot be made in the layout as it is written. Make it in the editor.")


def _expansions(root: Span, splices: list[_Splice]) -> list[_Splice]:
    """An alias is written out before its anchor goes."""
    return [
        _Splice(alias.start, alias.end, flow(alias.value))
        for alias in root.walk()
        if alias.source and any(cut.start <= alias.source.start < cut.end for cut in splices)
    ]


class _Splicer:
    def __init__(self, text: str, root: Span) -> None:
        self.text = text
        nested = (
            section.children[0]
            for _, section in root.pairs
            if isinstance(section.value, dict) and section.children and not section.is_flow
        )
        outer = self.column(root.children[0].start)
        self.step = next((self.column(key.start) - outer for key in nested), 2)

    def column(self, at: int) -> int:
        return at - self.text.rfind("\n", 0, at) - 1

    def line_end(self, at: int) -> int:
        return len(self.text) if (end := self.text.find("\n", at)) < 0 else end

    def changed(self, node: Span, wanted: Plain, key: Span | None) -> Iterator[_Splice]:
        if node.value == wanted:
            return
        if (
            node.children
            and wanted
            and isinstance(node.value, dict)
            and isinstance(wanted, dict)
            and not self.is_bare(node)
        ):
            yield from self.mapping(node, wanted)
        elif node.children and wanted and isinstance(node.value, list) and isinstance(wanted, list):
            yield from self.sequence(node, wanted)
        elif key and isinstance(wanted, dict) and wanted and self.is_block_of_names(node):
            yield from self.names_to_keys(node, key)
        else:
            yield from self.replaced(node, wanted, key)

    def is_bare(self, node: Span) -> bool:
        """A pair without braces in a list, as in `[Q: {column: A}]`."""
        return node.is_flow and self.text[node.opening - 1] != "{"

    def is_block_of_names(self, node: Span) -> bool:
        return (
            bool(node.children)
            and not node.is_flow
            and isinstance(node.value, list)
            and all(isinstance(item, str) for item in node.value)
        )

    def names_to_keys(self, node: Span, key: Span) -> Iterator[_Splice]:
        """Turns a list of names into a mapping. It does so line by line, which keeps the comments."""
        for item in node.children:
            indent = " " * max(self.column(self.dash(item)), self.column(key.start) + self.step)
            yield _Splice(item.start - self.column(item.start), item.end, f"{indent}{flow(item.value)}:")

    def dash(self, item: Span) -> int:
        return self.text.rfind("-", 0, item.start)

    def replaced(self, node: Span, wanted: Plain, key: Span | None) -> Iterator[_Splice]:
        if key is None:
            yield _Splice(node.start, node.end, (" " if node.start == node.end else "") + flow(wanted))
        elif node.in_flow:
            yield _Splice(key.end, max(node.end, key.end), f": {self.wrapped(wanted, key.end + 2)}")
        else:
            colon = self.text.index(":", key.end) + 1
            new = after_key(wanted, self.column(key.start), self.column(colon), self.step)
            rest = self.line_end(colon)
            if node.end > rest:
                remark = re.match(r" +#.*", self.text[colon:rest])
                yield _Splice(colon, node.end, _with_remark(new, remark[0] if remark else ""))
            elif isinstance(wanted, str) and node.start < node.end:
                yield _Splice(node.start, node.end, scalar(wanted))
            else:
                yield _Splice(colon, rest, _with_remark(new, self.text[node.end : rest]))

    def wrapped(self, value: Plain, at: int) -> str:
        """In flow style. A long mapping gets a line for each entry."""
        if not isinstance(value, dict) or self.column(at) + len(flow(value)) <= WIDTH:
            return flow(value)
        return _by_lines(value, self.deeper(at))

    def deeper(self, at: int) -> str:
        """A line break, and an indent one step deeper than that of the line at `at`."""
        line = self.text[at - self.column(at) : at]
        return "\n" + " " * (len(line) - len(line.lstrip(" -")) + self.step)

    def mapping(self, node: Span, wanted: dict[str, Plain]) -> Iterator[_Splice]:
        inherited, own = node.inherited, {str(key.value).strip(): (key, value) for key, value in node.pairs}
        if renamed := _renamed_keys([name for name in own if name != MERGE], wanted, inherited):
            yield from (_Splice(own[old][0].start, own[old][0].end, scalar(new)) for old, new in renamed)
            return
        missing = {
            name: value
            for name, value in wanted.items()
            if name not in own and (name, value) not in inherited.items()
        }
        surplus = [
            name
            for name in own
            if (inherited.keys() - wanted.keys() if name == MERGE else name not in wanted)
        ]
        if len(surplus) == len(own) and not missing:
            missing = wanted
        if missing:
            yield self.added(node, missing)
        else:
            for name in surplus[: 1 if node.is_flow else None]:
                yield self.removed(node, own[name][0].start, max(own[name][0].end, own[name][1].end))
        for name in own.keys() & wanted.keys():
            yield from self.changed(own[name][1], wanted[name], own[name][0])

    def added(self, node: Span, entries: dict[str, Plain]) -> _Splice:
        if node.is_flow:
            name, value = next(iter(entries.items()))
            piece, indent = f"{scalar(name)}: {flow(value)}", self.deeper(node.start)
            if len(indent + piece) > WIDTH and isinstance(value, dict):
                piece = f"{scalar(name)}: {_by_lines(value, indent + ' ' * self.step)}"
            return self.appended(node, piece, node.children[-2].start)
        column, at = self.column(node.children[0].start), self.line_end(node.end)
        # If a blank line precedes the last section of the top level, a new section gets one too.
        is_spaced = not column and self.text[: node.children[-2].start].endswith("\n\n")
        lead = "\n\n" if is_spaced else "\n" + " " * column
        return _Splice(
            at, at, "".join(lead + entry(name, value, column, self.step) for name, value in entries.items())
        )

    def appended(self, node: Span, piece: str, last: int) -> _Splice:
        """Appends to a collection in brackets whose last entry starts at `last`."""
        at, lead = max(child.end for child in node.children[-2:]), " "
        if not self.text[last - self.column(last) : last].strip():
            lead = "\n" + " " * self.column(last)
        elif self.column(at) + len(piece) + 4 > WIDTH:
            lead = self.deeper(node.start)
        comma = " ," if self.text[at - 1] == ":" else ","
        return _Splice(at, at, f"{comma}{lead}{piece}")

    def sequence(self, node: Span, wanted: list[Plain]) -> Iterator[_Splice]:
        items = node.children
        old, new = [_canonical(item.value) for item in items], [_canonical(value) for value in wanted]
        for _, first, after, low, high in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
            # A change of the length moves the later items, which are left to the next pass.
            if after - first > high - low:
                item = items[first + _least_alike(old[first:after], new[low:high])]
                yield self.removed(node, item.start if node.is_flow else self.dash(item), item.end)
                return
            if after - first < high - low:
                offset = _least_alike(new[low:high], old[first:after])
                yield self.inserted(node, min(first + offset, after), flow(wanted[low + offset]))
                return
            for item, value in zip(items[first:after], wanted[low:high], strict=True):
                yield from self.changed(item, value, None)

    def inserted(self, node: Span, place: int, piece: str) -> _Splice:
        items = node.children
        if node.is_flow and place == len(items):
            return self.appended(node, piece, items[-1].start)
        if node.is_flow:
            return _Splice(items[place].start, items[place].start, f"{piece}, ")
        first = self.dash(items[0])
        indent = "\n" + " " * self.column(first)
        if not place:
            return _Splice(first, first, f"- {piece}{indent}")
        at = self.line_end(items[place - 1].end)
        return _Splice(at, at, f"{indent}- {piece}")

    def removed(self, node: Span, start: int, end: int) -> _Splice:
        """An entry on lines of its own goes with those lines, and with the remark at their end."""
        text = self.text
        if node.is_flow:
            if comma := re.compile(r"\s*, *").match(text, end):
                end = comma.end()
            elif (before := text[:start].rstrip()).endswith(",") and "#" not in before[
                before.rfind("\n") + 1 :
            ]:
                return _Splice(len(before) - 1, end)
            if text[end : self.line_end(end)].strip():
                return _Splice(start, end)
        if text[start - self.column(start) : start].strip():
            return _Splice(start, self.line_end(end))
        return _Splice(max(start - self.column(start) - 1, 0), self.line_end(end))


def _canonical(value: Plain) -> str:
    return json.dumps(value, sort_keys=True)


def _least_alike(texts: list[str], others: list[str]) -> int:
    """The position of the text that is least like any of the others. The rest keep their comments."""

    def likeness(position: int) -> float:
        ratios = (SequenceMatcher(None, texts[position], other).quick_ratio() for other in others[:20])
        return max(ratios, default=0.0)

    return min(range(len(texts)), key=likeness)


def _renamed_keys(
    keys: list[str], wanted: dict[str, Plain], inherited: dict[str, Plain]
) -> list[tuple[str, str]]:
    """The keys whose position a new key takes. They are replaced in place, which keeps the comments."""
    new_keys = [key for key in wanted if key in keys or key not in inherited]
    if len(new_keys) != len(keys):
        return []
    pairs = zip(keys, new_keys, strict=True)
    return [(old, new) for old, new in pairs if old not in wanted and new not in keys]


def _by_lines(mapping: dict[str, Plain], indent: str) -> str:
    return "{" + ",".join(f"{indent}{scalar(key)}: {flow(value)}" for key, value in mapping.items()) + "}"


def _with_remark(piece: str, remark: str) -> str:
    """The remark stays on the key's line."""
    first, *rest = piece.split("\n")
    return "\n".join([first + remark, *rest])
