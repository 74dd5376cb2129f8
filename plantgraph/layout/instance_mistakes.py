"""Mistakes and warnings in a block of `repeat`: each is told once, with the instances that have it."""

import re
from collections import Counter
from dataclasses import dataclass, field

from plantgraph.errors import PlantgraphError, located, shortened
from plantgraph.layout.tree import Mistakes
from plantgraph.prose import counted

# Each mistake costs a search for the nearest name, so reading stops when so many have only recurred.
_MOST_RECURRENCES = 150
# What differs between the instances' messages: quoted text, names of variables, and words with a digit.
_PARTICULARS = re.compile(r'"[^"]*"|[^\s"]*(?:\d|\.\w)[^\s"]*(?<!\.)')


@dataclass
class _Message:
    """A message as the first instance that has it words it. `text` is what stands in the list now."""

    message: str
    instance: str
    text: str = ""
    recurrences: int = 0

    def worded(self) -> str:
        others = f"; likewise in {counted(self.recurrences, 'more instance')}" if self.recurrences else ""
        return f'{shortened(self.message, 440)} (In "repeat", for {self.instance}{others}.)'


@dataclass
class BlockMistakes:
    """What the instances of one block have told so far, by the kind of message."""

    layout: Mistakes
    told: dict[tuple[object, ...], _Message] = field(default_factory=dict)
    recurrences: int = 0


class InstanceMistakes(Mistakes):
    """Adds to the layout's own lists. `instance` names the instance for people, as in `n = 2`."""

    def __init__(self, block: BlockMistakes, instance: str) -> None:
        super().__init__(block.layout.file, block.layout.lines, block.layout.found, block.layout.warnings)
        self._block, self._instance = block, instance
        self._seen: set[tuple[int | None, str]] = set()
        self._kinds: Counter[tuple[object, ...]] = Counter()

    def add(self, line: int | None, message: str) -> None:
        if (told := self._record("mistake", line, message)) is None:
            return
        self.found.pop((line or 0, told.text), None)
        told.text = told.worded()
        super().add(line, told.text)
        if told.recurrences:
            self._block.recurrences += 1
        if self._block.recurrences >= _MOST_RECURRENCES:
            raise PlantgraphError(f"{self.error()}\nStopped here: further instances were not read.")

    def warn(self, line: int | None, message: str) -> None:
        if (told := self._record("warning", line, message)) is None:
            return
        if told.text:
            self.warnings.remove(told.text)
        told.text = located(self.file, line, told.worded())
        self.warnings.append(told.text)

    def _record(self, severity: str, line: int | None, message: str) -> _Message | None:
        """None if this instance has said so before.

        Messages of two instances are the same if they are on one line, and their first sentences differ only
        in names and numbers. Several of one kind, such as two unknown keys, are paired in their order.
        """
        if (line, message) in self._seen:
            return None
        self._seen.add((line, message))
        kind = severity, line, _PARTICULARS.sub("", message).split(". ")[0]
        self._kinds[kind] += 1
        key = (*kind, self._kinds[kind])
        if key in self._block.told:
            self._block.told[key].recurrences += 1
        return self._block.told.setdefault(key, _Message(message, self._instance))
