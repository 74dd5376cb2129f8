"""Typed values out of the tree. A wrong one is recorded as a mistake, and reading goes on."""

import math
import re
from collections.abc import Collection, Iterable
from typing import TypeVar

from plantgraph.errors import suggestion
from plantgraph.layout.measures import DEFAULT_UNIT, Quantity, factor, unknown_unit
from plantgraph.layout.tree import Items, Mistakes, Node, Pairs, Scalar

MAX_NAME = 200
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?"
COMMA_REMEDY = "A comma ends a value here: write numbers as 2.5 or 8000, and quote text with commas."
_AMOUNT = re.compile(rf"({NUMBER})\s*([^\d\s.,'_].*)?")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

Choice = TypeVar("Choice", bound=str)


class Field:
    """One value of the layout, or its absence, with the words that name it in a message."""

    def __init__(self, node: Node | None, what: str, line: int | None, mistakes: Mistakes) -> None:
        self.node = None if isinstance(node, Scalar) and node.empty else node
        self.written = node
        self.what = what
        self.line = line
        self.mistakes = node.mistakes if node and node.mistakes else mistakes

    def __bool__(self) -> bool:
        return self.node is not None

    def __getitem__(self, key: str) -> "Field":
        what = f'"{key}" of {self.what}'
        if isinstance(self.node, Pairs) and key in self.node.entries:
            name, value = self.node.entries[key]
            return Field(value, what, name.line, self.mistakes)
        return Field(None, what, self.line, self.mistakes)

    def called(self, what: str) -> "Field":
        """The same value, under other words in messages."""
        return Field(self.written, what, self.line, self.mistakes)

    def wrong(self, message: str) -> None:
        """Record a mistake. The message continues a sentence whose subject is this field."""
        self.mistakes.add(self.line, f"{self.what} {message}")

    def entries(self) -> dict[str, "Field"]:
        """A mapping with keys of the user's choice."""
        if isinstance(self.node, Pairs):
            return {key: self[key] for key in self.node.entries}
        if self:
            self.wrong('must be a mapping: write "name: value", with a space after the colon.')
        return {}

    def allow(self, keys: Collection[str], required: Iterable[str] = ()) -> None:
        """Record a mistake for each key that is not among `keys`, and each `required` one that is missing."""
        for key, value in self.entries().items():
            if key in keys:
                continue
            remedy = suggestion(key, keys)
            if ":" in key:
                remedy = "Put a space after the colon."
            elif key[:1].isdigit():
                remedy = COMMA_REMEDY
            self.mistakes.add(value.line, f'{self.what} has the unknown key "{key}". {remedy}')
        for key in required:
            if not self[key]:
                self.wrong(f'needs "{key}". Add it.')

    def items(self) -> list["Field"]:
        """A list. A single value counts as a list of one."""
        if isinstance(self.node, Items):
            return [Field(item, self.what, item.line, self.mistakes) for item in self.node.items]
        return [self] if self else []

    def text(self) -> str | None:
        if isinstance(self.node, Scalar):
            return self.node.text.strip()
        if self:
            self.wrong("must be one value, not a list or a mapping. Quote text that has [ ] { } or : in it.")
        return None

    def names(self, known: Collection[str] | None = None, kind: str = "") -> tuple[str, ...]:
        """A list of different names, all of them among the `known` ones of their `kind`."""
        names: dict[str, None] = {}
        for item in self.items():
            text = item.written.text.strip() if isinstance(item.written, Scalar) else item.text() or ""
            for name in [part.strip() for part in text.split(",")] if item is self else [text]:
                if name in names:
                    item.wrong(f'lists "{name}" twice. Remove one.')
                elif known is not None and name not in known:
                    item.wrong(f'names "{name}", which is not {kind}. {suggestion(name, known)}')
                elif item.is_name(name):
                    names[name] = None
        return tuple(names)

    def is_name(self, name: str) -> bool:
        """Whether the text can serve as a name. If not, that is recorded as a mistake."""
        is_valid = 0 < len(name) <= MAX_NAME and name.isprintable()
        if not is_valid:
            self.wrong(f"needs a name of 1 to {MAX_NAME} printable characters on one line.")
        return is_valid

    def choice(self, options: Collection[Choice], default: Choice) -> Choice:
        text = self.text()
        if text is None:
            return default
        for option in options:
            if option.casefold() == text.casefold():
                return option
        self.wrong(f'is "{text}", which is not known. {suggestion(text, options)}')
        return default

    def flag(self) -> bool | None:
        text = self.text()
        if text is not None and text.lower() not in _FLAGS:
            self.wrong(f'is "{text}". Write true or false.')
        return _FLAGS.get((text or "").lower())

    def number(self, *, least: float = 0.0, exclusive: bool = True) -> float | None:
        """A plain number above `least` or, if not `exclusive`, at least that."""
        parts = self.number_and_unit(least=least, exclusive=exclusive)
        if parts and parts[1]:
            self.wrong(f'must be a plain number. Remove "{parts[1]}".')
        return parts[0] if parts else None

    def numbers(self) -> tuple[float, ...]:
        """A list of plain numbers of either sign."""
        numbers = (item.number(least=-math.inf) for item in self.items())
        return tuple(number for number in numbers if number is not None)

    def amount(
        self, quantity: Quantity, unit: str | None = None, *, least: float = 0.0, exclusive: bool = True
    ) -> float | None:
        """A number with a unit, as a coherent value. A bare number is in `unit`, or else the default unit."""
        parts = self.number_and_unit(least=least, exclusive=exclusive)
        if parts is None:
            return None
        size = factor(parts[1] or unit or DEFAULT_UNIT[quantity], quantity)
        if size is None:
            self.wrong(f"has a wrong unit: {unknown_unit(parts[1], quantity)}")
            return None
        return parts[0] * size

    def number_and_unit(self, *, least: float = 0.0, exclusive: bool = True) -> tuple[float, str] | None:
        text = self.text()
        if text is None:
            return None
        match = _AMOUNT.fullmatch(text.replace("−", "-")) if len(text) < 100 else None
        if match is None or not math.isfinite(value := float(match[1])):
            self.wrong(f'is "{text}". Write a number with a decimal point and no thousands marks: 8000, 2.5.')
        elif value < least or (exclusive and value == least):
            self.wrong(f"is {text}, but must be {'more than' if exclusive else 'at least'} {least:g}.")
        else:
            if re.fullmatch(r"[1-9]\d{0,2}\.\d00", match[1]):
                message = f"{self.what} is read as {value:g}. If you mean {value * 1000:g}, remove the point."
                self.mistakes.warn(self.line, message)
            return value, match[2] or ""
        return None
