"""From a draft back to the layout's own shape, with its blocks of `repeat`.

A change that all instances share goes into their block. One that they do not share goes under `except`. Where
that cannot say it, as for a unit that only one instance loses, the instance is written out.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

from plantgraph.layout.instances import written_out
from plantgraph.layout.repeat import EXCEPT_KEYS, Instance
from plantgraph.workbench.editing.draft import SECTIONS, Draft, entries_of, named_entries
from plantgraph.workbench.editing.patterns import Each, NoPatternError, changed_pattern, pattern_of
from plantgraph.workbench.editing.values import Keys, as_list, updated


class Addition(NamedTuple):
    """A new entry that each instance of a block has been given, with its `names` in their order."""

    block: int
    section: str
    names: Sequence[str]


class _UnevenError(Exception):
    """These instances differ from the others in a way that their block cannot hold."""

    def __init__(self, numbers: Sequence[int]) -> None:
        self.numbers = numbers


def placeholder_texts(layout: Keys, block: int) -> Each:
    each = as_list(layout["repeat"])[block]["each"]
    if isinstance(each, dict):
        each = [{name: value} for name, values in each.items() for value in values]
    return [{name: text for name, text in values.items() if isinstance(text, str)} for values in each]


def to_layout(layout: Keys, draft: Draft, additions: Sequence[Addition] = ()) -> Keys:
    """The `layout` from which the draft was made, with the draft's changes."""
    loose = {section: dict(entries) for section, entries in draft.sections.items()}
    blocks = []
    for number, block in enumerate(as_list(layout.get("repeat"))):
        instances = [instance for instance in draft.instances if instance.block == number]
        own_additions = [addition for addition in additions if addition.block == number]
        folder = _BlockFolder(block, instances, placeholder_texts(layout, number), draft)
        blocks.append(folder.folded(own_additions))
        for section, name in folder.taken:
            del loose[section][name]
    result = {key: draft.rest.get(key, value) for key, value in layout.items() if _stays(key, draft)}
    result |= draft.rest
    for section in SECTIONS:
        _set_section(result, section, loose[section])
    if any(blocks):
        kept = [block for block in blocks if block]
        result["repeat"] = kept if isinstance(layout["repeat"], list) else kept[0]
    elif blocks:
        del result["repeat"]
    return result


def _stays(key: str, draft: Draft) -> bool:
    return key in draft.rest or key in (*SECTIONS, "repeat")


def _set_section(parent: Keys, section: str, entries: Keys) -> None:
    """An unchanged section keeps its form, and a list of units stays one while none of them has keys."""
    written = parent.get(section)
    if list(entries.values()) == list(named_entries(written, section).values()) and (
        section == "ratios" or list(entries) == list(named_entries(written, section))
    ):
        return
    if not entries:
        del parent[section]
    elif section == "ratios":
        parent[section] = list(entries.values())
    else:
        is_list = isinstance(written, list) and not any(entries.values())
        parent[section] = list(entries) if is_list else entries


class _BlockFolder:
    """`taken` are the section and the name of each entry of the draft that the folded block makes."""

    def __init__(self, block: Keys, instances: list[Instance], each: Each, draft: Draft) -> None:
        self.block, self.instances, self.each, self.draft = block, instances, each, draft
        self.taken: list[tuple[str, str]] = []

    def folded(self, additions: Sequence[Addition]) -> Keys | None:
        """None if nothing is left of the block."""
        while self.instances:
            self.taken = []
            try:
                return self._with_all_instances(additions)
            except _UnevenError as uneven:
                self._leave_out(uneven.numbers)
                additions = ()
        self.taken = []
        return None

    def _leave_out(self, numbers: Sequence[int]) -> None:
        """Their entries are not taken, and so end up at the top level."""
        for number in reversed(numbers):
            words = self.instances[number].words
            self.draft.remarks.append(f"The line with {words} now stands by itself, outside its block.")
            self.block = written_out({"repeat": self.block}, 0, number).get("repeat", {})
        kept = [number for number in range(len(self.instances)) if number not in numbers]
        self.instances, self.each = [self.instances[n] for n in kept], [self.each[n] for n in kept]

    def _with_all_instances(self, additions: Sequence[Addition]) -> Keys | None:
        block = copy.deepcopy(self.block)
        exceptions: Keys = {}
        for section in SECTIONS:
            entries, exceptions[section] = self._section(section)
            for addition in (addition for addition in additions if addition.section == section):
                values = [self.draft.sections[section][name] for name in addition.names]
                try:
                    entries[pattern_of(addition.names, self.each)] = pattern_of(values, self.each)
                except NoPatternError:
                    continue
                self.taken += [(section, name) for name in addition.names]
            _set_section(block, section, entries)
        exceptions = {section: entries for section, entries in exceptions.items() if entries}
        if exceptions != {key: value for key, value in (block.get("except") or {}).items() if value}:
            block = updated(block, {"except": exceptions or None})
        return block if self.taken else None

    def _section(self, section: str) -> tuple[Keys, Keys]:
        """The block's entries, and the exceptions to them."""
        entries: Keys = {}
        exceptions: Keys = {}
        old_exceptions = (self.block.get("except") or {}).get(section) or {}
        filled = [entries_of(instance, section).items() for instance in self.instances]
        templates = named_entries(self.block.get(section), section).items()
        for (name, pattern), *old in zip(templates, *filled, strict=True):
            old_names, before = [name for name, _ in old], [value for _, value in old]
            current = [self.draft.current_name(section, old_name) for old_name in old_names]
            names = [name for name in current if name is not None]
            if not names:
                continue
            if len(names) < len(current):
                raise _UnevenError([number for number, name in enumerate(current) if name is None])
            after = [self.draft.sections[section][name] for name in names]
            name = self._pattern(name, old_names, names)
            if section in EXCEPT_KEYS:
                own = [dict(old_exceptions.get(old_name) or {}) for old_name in old_names]
                entries[name] = self._with_exceptions(pattern, before, after, own)
                exceptions |= {name: keys for name, keys in zip(names, own, strict=True) if keys}
            else:
                entries[name] = self._pattern(pattern, before, after)
            self.taken += [(section, name) for name in names]
        return entries, exceptions

    def _pattern(self, pattern: Any, before: Sequence[Any], after: Sequence[Any]) -> Any:
        try:
            return changed_pattern(pattern, before, after, self.each)
        except NoPatternError:
            changed = [number for number, old in enumerate(before) if old != after[number]]
            raise _UnevenError(changed) from None

    def _with_exceptions(
        self, pattern: Any, before: Sequence[Any], after: Sequence[Any], exceptions: list[Keys]
    ) -> Any:
        """The pattern of a unit or a stream, key by key. `exceptions`, one for each instance, are updated."""
        for key in dict.fromkeys(key for keys in (*before, *after) for key in keys or ()):
            old, new = ([(keys or {}).get(key) for keys in side] for side in (before, after))
            changed = [number for number in range(len(old)) if old[number] != new[number]]
            regular = [number for number, keys in enumerate(exceptions) if key not in keys]
            # The last regular instance alone must not make its own column, say, that of the block.
            is_shared = len(regular) > 1 or len(changed) == len(old)
            if set(regular) & set(changed) and is_shared and not isinstance(pattern, str):
                sides = [old[number] for number in regular], [new[number] for number in regular]
                each = [self.each[number] for number in regular]
                try:
                    shared = changed_pattern((pattern or {}).get(key), *sides, each)
                    pattern = updated(pattern, {key: shared}) or None
                except NoPatternError:
                    pass
                else:
                    changed = [number for number in changed if number not in regular]
            for number in changed:
                exceptions[number][key] = pattern_of([new[number]], [self.each[number]])
        return pattern
