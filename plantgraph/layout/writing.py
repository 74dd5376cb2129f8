"""Plain values as YAML that reads back as the same text, in the style of the examples."""

import json
import re
from typing import TypeAlias

Plain: TypeAlias = "str | list[Plain] | dict[str, Plain] | None"

WIDTH = 110
# What needs no quotes in any context. The reader takes every scalar for text, so `NO` and `010` are safe.
_BARE = re.compile(r"(?:[\w$]|-\d)(?:[\w$./%()+=*± -]*[\w.%)])?")


def scalar(text: str) -> str:
    if _BARE.fullmatch(text) and text.lower() != "null":
        return text
    return printable(json.dumps(text, ensure_ascii=False))


def printable(text: str) -> str:
    """With control characters escaped, so that text from a user's file cannot start a new line."""
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in text)


def flow(value: Plain) -> str:
    """In YAML's flow style, on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{scalar(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    return "null" if value is None else scalar(value)


def after_key(value: Plain, column: int, used: int, step: int = 2) -> str:
    """The text after the colon of a key that starts at `column`, on a line with `used` characters so far.

    A mapping of mappings, a list of them, and what would not fit get a line for each entry.
    """
    if value is None:
        return ""
    if isinstance(value, str) or not value:
        return f" {flow(value)}"
    parts = value.values() if isinstance(value, dict) else value
    if used + len(line := f" {flow(value)}") <= WIDTH and not all(isinstance(part, dict) for part in parts):
        return line
    indent = "\n" + " " * (column + step)
    if isinstance(value, list):
        return "".join(f"{indent}- {flow(item)}" for item in value)
    return "".join(indent + entry(key, item, column + step, step) for key, item in value.items())


def entry(key: str, value: Plain, column: int, step: int = 2) -> str:
    return f"{scalar(key)}:{after_key(value, column, column + len(scalar(key)) + 1, step)}"
