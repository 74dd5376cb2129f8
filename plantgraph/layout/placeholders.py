"""Filling in `$name` and `${name}` in a block of `repeat`. A "$" in a value stays as it is."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from plantgraph.errors import shortened, suggestion
from plantgraph.layout.tree import Items, Mistakes, Node, Pairs, Scalar

NAME = r"[^\W\d]\w*"
# A match without a group is a "$" that starts no placeholder.
_PLACEHOLDER = re.compile(rf"\$(?:(?P<dollar>\$)|(?P<bare>{NAME})|\{{(?P<braced>{NAME})\}})?")

Values = Mapping[str, Node]


@dataclass
class Extent:
    """How large some nodes are before they are filled in, and how often they use each placeholder."""

    values: int = 0
    characters: int = 0
    uses: Counter[str] = field(default_factory=Counter)


def extent(*nodes: Node) -> Extent:
    total, waiting = Extent(), list(nodes)
    while waiting:
        node = waiting.pop()
        total.values += 1
        if isinstance(node, Items):
            waiting += node.items
        elif isinstance(node, Pairs):
            waiting += (part for pair in node.entries.values() for part in pair)
        else:
            total.characters += len(node.text)
            if "$" in node.text:
                total.uses.update(filter(None, map(_name, _PLACEHOLDER.finditer(node.text))))
    return total


def filled(node: Node, values: Values, mistakes: Mistakes) -> Node:
    """A copy with the values in place. A placeholder that stands alone may give any value, or none."""
    if isinstance(node, Items):
        return Items(tuple(filled(item, values, mistakes) for item in node.items), node.line, node.size)
    if isinstance(node, Pairs):
        entries: dict[str, tuple[Scalar, Node]] = {}
        for key, value in node.entries.values():
            name = filled_text(key, values, mistakes).strip()
            if name in entries:
                mistakes.add(key.line, f'"{key.text}" gives the key "{name}" a second time. Rename one.')
            entries[name] = Scalar(name, key.line), filled(value, values, mistakes)
        return Pairs(entries, node.line, node.size)
    if "$" not in node.text:
        return node
    alone = _PLACEHOLDER.fullmatch(node.text.strip())
    whole = values.get(_name(alone)) if alone else None
    if whole is None:
        return Scalar(filled_text(node, values, mistakes), node.line)
    return Scalar(whole.text, node.line, whole.empty) if isinstance(whole, Scalar) else whole


def filled_text(text: Scalar, values: Values, mistakes: Mistakes) -> str:
    def replacement(match: re.Match[str]) -> str:
        name = _name(match)
        value = values.get(name)
        if match["dollar"]:
            return "$"
        if isinstance(value, Scalar):
            return "" if value.empty else value.text
        if not name:
            problem = 'has a "$" before no name. Write $n or ${n} for a value, and $$ for a dollar sign.'
        elif value is None:
            problem = f'uses "{name}", to which "each" gives no value. {_remedy(name, values)}'
        else:
            problem = f'needs text for "{name}", not a list or a mapping. Let ${name} stand alone as a value.'
        mistakes.add(text.line, f'"{shortened(text.text)}" {problem}')
        return match[0]

    return _PLACEHOLDER.sub(replacement, text.text)


def _name(placeholder: re.Match[str]) -> str:
    return placeholder["bare"] or placeholder["braced"] or ""


def _remedy(name: str, values: Values) -> str:
    """`$n_out` is read as one name, where `${n}_out` is mostly meant."""
    if start := max((known for known in values if name.startswith(known)), key=len, default=None):
        return f'If "{start}" is meant, write ${{{start}}}{name[len(start) :]}, and put the text in quotes.'
    return f"{suggestion(name, values)} For a dollar sign, write $$."
