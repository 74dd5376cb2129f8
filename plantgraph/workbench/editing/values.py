"""The layout's plain values: its short forms, and changes that keep a form for as long as it serves."""

from collections.abc import Mapping, Sequence
from typing import Any

Keys = dict[str, Any]


def as_list(value: Any) -> list[Any]:
    """A list of one item needs no brackets."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def names_of(value: Any) -> list[str]:
    """A list of names, which may also be one text with commas."""
    names = value.split(",") if isinstance(value, str) else as_list(value)
    return [str(name).strip() for name in names]


def with_names(value: Any, names: Sequence[str]) -> Any:
    """What takes the place of the list of names `value`."""
    if list(names) == names_of(value):
        return value
    if isinstance(value, str) and len(names) == 1 and "," not in names[0]:
        return names[0]
    return list(names)


def replace_names(keys: Keys, key: str, replacements: Mapping[str, str | None]) -> None:
    """In the list of names under `key`, if there is one. A name that maps to None is removed."""
    if keys.get(key) is not None:
        names = (replacements.get(name, name) for name in names_of(keys[key]))
        keys[key] = with_names(keys[key], [name for name in dict.fromkeys(names) if name is not None])


def replace_keys(mapping: Keys, replacements: Mapping[str, str | None]) -> None:
    """In place, and without changing the order. A key that maps to None is removed."""
    entries = [(replacements.get(key, key), value) for key, value in mapping.items()]
    mapping.clear()
    mapping.update((key, value) for key, value in entries if key is not None)


def updated(old: Keys | None, changes: Keys) -> Keys:
    """A key that is changed to None or to empty text is removed."""
    merged = (old or {}) | changes
    return {key: value for key, value in merged.items() if key not in changes or value not in (None, "")}
