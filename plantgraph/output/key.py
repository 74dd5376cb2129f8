"""A key below a text, which gives the plant's own tags and labels for the layout's names."""

import re
from collections.abc import Iterable, Iterator

from plantgraph.layout.model import Plant
from plantgraph.output.terminal import paragraph
from plantgraph.prose import listed


def key_to_names(plant: Plant, text: str) -> str:
    """The key for the tags and labels that a text lacks, as its formulas and options cannot hold them."""
    words = " ".join(text.split())
    return key(pair for pair in _own_names(plant, words) if " ".join(pair[1].split()) not in words)


def key(pairs: Iterable[tuple[str, str]]) -> str:
    """From pairs of a name and the plant's word for it, a sentence such as: Here PC is "Primaries"."""
    entries = [
        f'{name} is "{word}"' for name, word in dict(pairs).items() if word.casefold() != name.casefold()
    ]
    return paragraph(f"Here {listed(entries)}.") if entries else ""


def _own_names(plant: Plant, text: str) -> Iterator[tuple[str, str]]:
    for name, variable in plant.variables.items():
        stream, tag = plant.streams[variable.stream], variable.sensor and variable.sensor.tag
        if (tag or stream.label != stream.name) and _mentions(text, name):
            yield stream.name, stream.label
            yield name, tag or name


def _mentions(text: str, name: str) -> bool:
    return name in text and bool(re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", text))
