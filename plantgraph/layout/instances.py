"""For editors of a valid layout's plain values: what `repeat` makes, and writing one instance out."""

import copy
from collections.abc import Mapping
from typing import Any

from plantgraph.layout.fields import Field
from plantgraph.layout.repeat import EXCEPT_KEYS, Instance, read_instances
from plantgraph.layout.tree import Items, Mistakes, Node, Pairs, from_python
from plantgraph.layout.writing import Plain


def written_out(layout: Mapping[str, Any], block: int, instance: int) -> dict[str, Any]:
    """A copy in which this instance stands at the top level, and no longer in its block.

    The plant stays the same, but for the order of its units and streams. A block goes with its last instance.
    """
    chosen = next(own for own in instances_of(layout) if (own.block, own.number) == (block, instance))
    top = copy.deepcopy(dict(layout))
    for section, entries in chosen.sections.items():
        if entries:
            top[section] = _joined(
                top.get(section), {name: plain_values(e.value) for name, e in entries.items()}
            )
    if chosen.ratios:
        top["ratios"] = [*_as_list(top.get("ratios")), *map(plain_values, chosen.ratios)]
    blocks = _as_list(top["repeat"])
    # An alias shares its anchor's values, and another block's `each` must stay whole.
    blocks[block] = rest = copy.deepcopy(blocks[block])
    each = rest["each"] if isinstance(rest["each"], list) else next(iter(rest["each"].values()))
    del each[instance]
    _drop_exceptions(rest, chosen)
    if not each:
        del blocks[block]
    if not blocks:
        del top["repeat"]
    elif not isinstance(top["repeat"], list):
        top["repeat"] = rest
    return top


def instances_of(layout: Mapping[str, Any]) -> list[Instance]:
    mistakes = Mistakes("layout")
    return read_instances(Field(from_python(layout, mistakes), "the layout", None, mistakes))


def _joined(section: Any, entries: dict[str, Plain]) -> Plain:
    """A list of units stays a list for as long as none of them has keys."""
    if not isinstance(section, list):
        return {**(section or {}), **entries}
    return {**dict.fromkeys(section), **entries} if any(entries.values()) else [*section, *entries]


def _drop_exceptions(block: dict[str, Any], instance: Instance) -> None:
    exceptions = block.get("except") or {}
    for section in EXCEPT_KEYS:
        for name in instance.sections[section]:
            (exceptions.get(section) or {}).pop(name, None)
        if not exceptions.get(section):
            exceptions.pop(section, None)
    if not exceptions:
        block.pop("except", None)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def plain_values(node: Node) -> Plain:
    if isinstance(node, Pairs):
        return {key: plain_values(value) for key, (_, value) in node.entries.items()}
    if isinstance(node, Items):
        return [plain_values(item) for item in node.items]
    return None if node.empty else node.text
