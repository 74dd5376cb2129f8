"""The text with placeholders that gives each instance of a `repeat` block its own value.

This is anti-unification (Plotkin 1970): the values are walked side by side, and where they differ, a
placeholder must account for the difference.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

# For each instance, the text of each placeholder.
Each = Sequence[Mapping[str, str]]


class NoPatternError(Exception):
    """The values differ in a way that no placeholder explains."""


def pattern_of(values: Sequence[Any], each: Each) -> Any:
    """`values` are plain values, one for each instance. The cost is linear in their size."""
    first = values[0]
    if all(value is None for value in values):
        return None
    if all(isinstance(value, str) for value in values):
        return _text_pattern(values, each)
    if all(isinstance(value, list) and len(value) == len(first or ()) for value in values):
        return [pattern_of(items, each) for items in zip(*values, strict=True)]
    if _have_same_keys(values):
        return {_escaped(key): pattern_of([value[key] for value in values], each) for key in first}
    raise NoPatternError


def changed_pattern(pattern: Any, before: Sequence[Any], after: Sequence[Any], each: Each) -> Any:
    """As `pattern_of(after)`, but the parts of the `pattern` of `before` stay where nothing has changed."""
    if before == after:
        return pattern
    if not (isinstance(pattern, dict) and _have_same_keys(before) and _have_same_keys(after)):
        return pattern_of(after, each)
    changed = {}
    for key in after[0]:
        values = [value[key] for value in after]
        if key in pattern and key in before[0]:
            changed[key] = changed_pattern(pattern[key], [value[key] for value in before], values, each)
        else:
            changed[_escaped(key)] = pattern_of(values, each)
    return changed


def _have_same_keys(values: Sequence[Any]) -> bool:
    return all(isinstance(value, dict) for value in values) and len({*map(frozenset, values)}) == 1


def _escaped(text: str) -> str:
    return text.replace("$", "$$")


def _text_pattern(texts: Sequence[str], each: Each) -> str:
    varying = [
        name
        for name in each[0]
        if all(name in values for values in each) and len({values[name] for values in each}) > 1
    ]
    varying.sort(key=lambda name: -sum(len(values[name]) for values in each))
    pattern, rests = "", list(texts)
    while len(set(rests)) > 1:
        pairs = list(zip(rests, each, strict=True))
        name = next((n for n in varying if all(rest.startswith(values[n]) for rest, values in pairs)), None)
        if name is not None:
            rests = [rest.removeprefix(values[name]) for rest, values in pairs]
            pattern += f"${{{name}}}" if any(re.match(r"\w", rest) for rest in rests) else f"${name}"
        elif len({rest[:1] for rest in rests}) == 1:
            pattern += _escaped(rests[0][0])
            rests = [rest[1:] for rest in rests]
        else:
            raise NoPatternError
    return pattern + _escaped(rests[0])
