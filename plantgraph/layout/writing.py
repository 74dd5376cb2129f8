"""Plain values as YAML that reads back as the same text, in the style of the examples."""

import json
import re
from typing import TypeAlias

Plain: TypeAlias = "str | list[Plain] | dict[str, Plain] | None"

WIDTH = 110
# What needs no quotes in any context. The reader takes every scalar for text, so `NO` and `010` are safe.
_BARE = re.compile(r"(?:\w|-\d)(?:[\w./%()+=*± -]*[\w.%)])?")


def scalar(text: str) -> str:
    if _BARE.fullmatch(text) and text.lower() != "null":
        return text
    return printable(json.dumps(text, ensure_ascii=False))


def printable(text: str) -> str:
    """No character of a user's file may end the line that it stands in."""
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in text)


def flow(value: Plain) -> str:
    """On one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{scalar(key)}: {flow(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    return "null" if value is None else scalar(value)


def after_key(value: Plain, column: int, used: int, step: int = 2) -> str:
    """What follows the colon of a key at this `column`, on a line of which so much is `used`.

    A mapping of mappings, a list of them, and what would not fit get a line for each entry.
    """
    if value is None:
        return ""
    if isinstance(value, str) or not value:
        return f" {flow(value)}"
    parts = value.values() if isinstance(value, dict) else value
    if used + len(line := f" {flow(value)}") <= WIDTH and not all(isinstance(one, dict) for one in parts):
        return line
    indent = "\n" + " " * (column + step)
    if isinstance(value, list):
        return "".join(f"{indent}- {flow(one)}" for one in value)
    return "".join(indent + entry(key, one, column + step, step) for key, one in value.items())


def entry(key: str, value: Plain, column: int, step: int = 2) -> str:
    return f"{scalar(key)}:{after_key(value, column, column + len(scalar(key)) + 1, step)}"
