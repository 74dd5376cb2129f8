"""`repeat`: a line that is written once, expanded from tree to tree before the plant is built.

A *block* is one item of `repeat`. It has one *instance* for each item of its `each`. The entries of the
instances follow those of the top level: block by block, and instance by instance.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from plantgraph.errors import shortened, suggestion
from plantgraph.layout.fields import COMMA_REMEDY, Field
from plantgraph.layout.figures import MAX_FIGURES
from plantgraph.layout.instance_mistakes import BlockMistakes, InstanceMistakes
from plantgraph.layout.limits import MAX_BYTES, MAX_STREAMS, MAX_UNITS, MAX_VARIABLES
from plantgraph.layout.placeholders import NAME, Values, extent, filled, filled_text
from plantgraph.layout.tree import MAX_VALUES, Items, Mistakes, Node, Pairs, Scalar

# The sections whose entries have names, with the most entries that each may have.
NAMED_SECTIONS = {"units": MAX_UNITS, "streams": MAX_STREAMS, "figures": MAX_FIGURES}
BLOCK_KEYS = ("each", "units", "streams", "ratios", "figures", "except")
EXCEPT_KEYS = ("units", "streams")
_EACH_EXAMPLE = "as in each: {n: [1, 2, 3]}, or each: [{n: 1, size: 5000 m3}, {n: 2, size: 7200 m3}]"

Entries = dict[str, tuple[Scalar, Node]]


class InstanceEntry(NamedTuple):
    """A unit, stream or figure of an instance. `template` is its name in the block, such as `basin$n`."""

    template: str
    key: Scalar
    value: Node


@dataclass(frozen=True)
class Instance:
    """One filled-in copy of a block. `block` and `number` count from 0; `words` are such as `n = 2`."""

    block: int
    number: int
    words: str
    sections: Mapping[str, Mapping[str, InstanceEntry]]
    ratios: Sequence[Node]


@dataclass(frozen=True)
class _RepeatBlock:
    field: Field
    each: Sequence[Values]
    sections: Mapping[str, Entries]
    ratios: Sequence[Node]
    exceptions: Mapping[str, Entries]


def expanded(top: Field, compounds: int) -> Field:
    """The layout without `repeat`, and with the entries of all instances. It has so many `compounds`."""
    if not top["repeat"] or not isinstance(top.node, Pairs):
        return top
    sections = {section: _entries(top[section].called(f'"{section}"'), section) for section in NAMED_SECTIONS}
    ratios = _nodes(top["ratios"])
    for instance in read_instances(top, compounds):
        ratios += instance.ratios
        for section, entries in instance.sections.items():
            for name, entry in entries.items():
                if name in sections[section]:
                    _report_taken_name(section, entry, sections[section][name], top.mistakes)
                sections[section].setdefault(name, (entry.key, entry.value))
    if top.mistakes.found:
        raise top.mistakes.error()
    merged: dict[str, Node] = {section: Pairs(entries, top.line, 1) for section, entries in sections.items()}
    merged["ratios"] = Items(tuple(ratios), top.line, 1)
    root = {key: pair for key, pair in top.node.entries.items() if key != "repeat"}
    root |= {section: (Scalar(section, top[section].line), node) for section, node in merged.items()}
    return Field(replace(top.node, entries=root), top.what, top.line, top.mistakes)


def read_instances(top: Field, compounds: int = 0) -> list[Instance]:
    """The limits are checked from the blocks' sizes, before anything is filled in."""
    blocks = [_block(item.called('the block of "repeat"')) for item in top["repeat"].items()]
    if top.mistakes.found:
        raise top.mistakes.error()
    _check_limits(top, blocks, compounds)
    instances = [instance for number, block in enumerate(blocks) for instance in _instances(block, number)]
    if top.mistakes.found:
        raise top.mistakes.error()
    return instances


def _block(field: Field) -> _RepeatBlock:
    field.allow(BLOCK_KEYS, required=("each",) if isinstance(field.node, Pairs) else ())
    field["except"].allow(EXCEPT_KEYS)
    sections = {section: _entries(field[section], section) for section in NAMED_SECTIONS}
    ratios = _nodes(field["ratios"])
    if not (any(sections.values()) or ratios or field.mistakes.found):
        field.wrong('repeats nothing. Give it "units", "streams", "ratios" or "figures", beside "each".')
    exceptions = {section: _entries(field["except"][section], "") for section in EXCEPT_KEYS}
    return _RepeatBlock(field, _each(field["each"].called('"each"')), sections, ratios, exceptions)


def _entries(field: Field, section: str) -> Entries:
    """Units may also be a list of names."""
    if isinstance(field.node, Items) and section == "units":
        return {name: (Scalar(name, field.line), Scalar("", field.line, True)) for name in field.names()}
    if isinstance(field.node, Pairs):
        return dict(field.node.entries)
    field.entries()  # Reports what is no mapping.
    return {}


def _nodes(field: Field) -> list[Node]:
    return [item.written for item in field.items() if item.written is not None]


def _each(field: Field) -> list[Values]:
    """The values of each instance, from either form."""
    if not field:
        return []
    each: list[Values] = []
    if isinstance(field.node, Items):
        for item in field.items():
            if isinstance(item.node, Pairs) and item.node.entries:
                _check_names(item)
                each.append({name: value for name, (_, value) in item.node.entries.items()})
            else:
                field.wrong(f"must give the values a name, {_EACH_EXAMPLE}.")
    elif isinstance(field.node, Pairs) and len(field.node.entries) == 1:
        _check_names(field)
        ((name, (_, values)),) = field.node.entries.items()
        each = [{name: value} for value in values.items] if isinstance(values, Items) else []
    if not each and not field.mistakes.found:
        field.wrong(f"must list the values of one name, or a mapping for each instance, {_EACH_EXAMPLE}.")
    return each


def _check_names(field: Field) -> None:
    for name in field.entries():
        if not re.fullmatch(NAME, name):
            remedy = COMMA_REMEDY if name[:1].isdigit() else "Use letters, digits and _, such as n or size."
            remedy = "Put a space after the colon." if ":" in name else remedy
            field.wrong(f'has "{name}", which cannot name a value. {remedy}')


def _check_limits(top: Field, blocks: Sequence[_RepeatBlock], compounds: int) -> None:
    """Refuse blocks that would expand past a limit. The cheap counts come first, then the text."""
    totals = {section: _length(top[section].node) for section in NAMED_SECTIONS}
    totals["variables"] = _fewest_variables(_entries(top["streams"].called('"streams"'), ""), compounds)
    limits = {**NAMED_SECTIONS, "variables": MAX_VARIABLES, "values": MAX_VALUES, "characters": MAX_BYTES}

    def add(block: _RepeatBlock, what: str, amount: int) -> None:
        totals[what] += amount
        if totals[what] > limits[what]:
            message = f'"repeat" expands to more {what} than the limit of {limits[what]:,}. Shorten "each".'
            raise top.mistakes.stop(block.field.line, message)

    for block in blocks:
        for section, entries in block.sections.items():
            add(block, section, len(block.each) * len(entries))
        add(block, "variables", len(block.each) * _fewest_variables(block.sections["streams"], compounds))
    outside = extent(*(field.node for key, field in top.entries().items() if key != "repeat" and field.node))
    totals |= {"values": outside.values, "characters": outside.characters}
    for block in blocks:
        values, characters = _expanded_size(block)
        add(block, "values", values)
        add(block, "characters", characters)


def _length(node: Node | None) -> int:
    return len(node.entries) if isinstance(node, Pairs) else len(node.items) if isinstance(node, Items) else 0


def _fewest_variables(streams: Entries, compounds: int) -> int:
    """One for each compound that a stream carries, and the flow of a liquid. Twin sensors come on top."""
    count = 0
    for _, stream in streams.values():
        keys = {key: value for key, (_, value) in stream.entries.items()} if isinstance(stream, Pairs) else {}
        count += _length(keys["carries"]) if "carries" in keys else compounds
        kind = keys.get("type")
        if kind is None or (isinstance(kind, Scalar) and kind.text.casefold() == "liquid"):
            count += 1
    return count


def _expanded_size(block: _RepeatBlock) -> tuple[int, int]:
    """The values and the characters of all instances. An exception is counted with the largest values."""

    def parts(sections: Mapping[str, Entries]) -> Iterator[Node]:
        return (part for entries in sections.values() for pair in entries.values() for part in pair)

    template, exceptions = extent(*parts(block.sections), *block.ratios), extent(*parts(block.exceptions))
    values = len(block.each) * template.values + exceptions.values
    characters = len(block.each) * template.characters + exceptions.characters
    if values > MAX_VALUES or characters > MAX_BYTES:
        return values, characters
    for name in template.uses | exceptions.uses:
        sizes = [extent(instance[name]) for instance in block.each if name in instance]
        # A value takes the place of the one node of its placeholder.
        nodes, letters = [size.values - 1 for size in sizes], [size.characters for size in sizes]
        values += template.uses[name] * sum(nodes) + exceptions.uses[name] * max(nodes, default=0)
        characters += template.uses[name] * sum(letters) + exceptions.uses[name] * max(letters, default=0)
    return values, characters


def _instances(block: _RepeatBlock, block_number: int) -> list[Instance]:
    shared, instances = BlockMistakes(block.field.mistakes), []
    for number, values in enumerate(block.each):
        words = _words(values) or f"instance {number + 1}"
        mistakes = InstanceMistakes(shared, words)
        sections = {section: _filled_section(block, section, values, mistakes) for section in block.sections}
        ratios = [replace(filled(ratio, values, mistakes), mistakes=mistakes) for ratio in block.ratios]
        instances.append(Instance(block_number, number, words, sections, ratios))
    for section, exceptions in block.exceptions.items():
        names = dict.fromkeys(name for instance in instances for name in instance.sections[section])
        for name, (key, _) in exceptions.items():
            if name not in names and not block.field.mistakes.found:
                message = f'"except" names "{name}", which is none of the {section} that this block makes.'
                block.field.mistakes.add(key.line, f"{message} {suggestion(name, names)}")
    return instances


def _words(values: Values) -> str:
    texts = {name: value for name, value in values.items() if isinstance(value, Scalar) and not value.empty}
    return shortened(", ".join(f"{name} = {value.text}" for name, value in texts.items()), 90)


def _filled_section(
    block: _RepeatBlock, section: str, values: Values, mistakes: Mistakes
) -> dict[str, InstanceEntry]:
    entries: dict[str, InstanceEntry] = {}
    for template, (key, written) in block.sections[section].items():
        name, value = filled_text(key, values, mistakes).strip(), filled(written, values, mistakes)
        if exception := block.exceptions.get(section, {}).get(name):
            value = _with_exception(value, filled(exception[1], values, mistakes), exception[0], mistakes)
        entry = InstanceEntry(template, Scalar(name, key.line), replace(value, mistakes=mistakes))
        if name in entries:
            _report_taken_name(section, entry, (entries[name].key, entries[name].value), mistakes)
        entries[name] = entry
    return entries


def _with_exception(value: Node, exception: Node, key: Scalar, mistakes: Mistakes) -> Node:
    """The exception's keys replace those of the block."""
    if not isinstance(exception, Pairs):
        example = f"{key.text}: {{label: Old line}}"
        mistakes.add(
            key.line, f'"{key.text}" under "except" must give the keys that differ, as in {example}.'
        )
        return value
    if isinstance(value, Pairs):
        return replace(value, entries={**value.entries, **exception.entries})
    return exception if isinstance(value, Scalar) and value.empty else value


def _report_taken_name(
    section: str, entry: InstanceEntry, first: tuple[Scalar, Node], layout: Mistakes
) -> None:
    first_key, first_value = first
    place = f", first on line {first_key.line}" if first_key.line not in (None, entry.key.line) else ""
    if first_value.mistakes is None:
        remedy = 'Rename one. To let one instance differ, put its keys under "except" in the block.'
    elif "$" in entry.template:
        remedy = 'Rename one, or give each instance a value of its own in "each".'
    else:
        remedy = f'Put a value of "each" in its name, as in {entry.template}$n, or move it out of "repeat".'
    message = f'there are two {section} called "{entry.key.text}"{place}. {remedy}'
    (entry.value.mistakes or layout).add(entry.key.line, message)
