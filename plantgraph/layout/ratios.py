"""Known ratios, written as `line1.Q = 0.4 * total.Q`. The text is matched, never evaluated."""

import re
from collections.abc import Collection
from fractions import Fraction

from plantgraph.errors import suggestion
from plantgraph.layout.fields import MAX_NAME, NUMBER, Field
from plantgraph.layout.measures import Quantity
from plantgraph.layout.model import Plant, Ratio

_RIGHT_SIDE = re.compile(rf"(?:({NUMBER})\s*(%|/\s*[1-9]\d{{0,8}})?\s*[*×]\s*)?(.+)")


def read_ratios(field: Field, plant: Plant) -> tuple[Ratio, ...]:
    sides: dict[str, tuple[Quantity, tuple[str, ...]]] = {}
    if field:
        for stream in plant.streams.values():
            for compound in stream.carries:
                sides[f"{stream.name}.{compound}_load"] = ("load", plant.carried(stream.name, compound))
        sides |= {name: (variable.quantity, (name,)) for name, variable in plant.variables.items()}
    ratios = (_ratio(item.called("the ratio"), sides) for item in field.items())
    return tuple(ratio for ratio in ratios if ratio)


def _alike(name: str, names: Collection[str]) -> list[str]:
    """The names of the same stream or quantity. Comparing with all would take long in a large plant."""
    stream, _, key = name.rpartition(".")
    alike = [other for other in names if other.startswith(f"{stream}.") or other.endswith(f".{key}")]
    return (alike or list(names))[:2000]


def _ratio(field: Field, sides: dict[str, tuple[Quantity, tuple[str, ...]]]) -> Ratio | None:
    text = field.text() or ""
    left, _, rest = (part.strip() for part in text.partition("="))
    match = _RIGHT_SIDE.fullmatch(rest) if len(rest) < 3 * MAX_NAME else None
    if match is None or (match[3] not in sides and re.search("[*×/]", match[3])):
        field.wrong('must read like "line1.Q = 0.4 * total.Q", with a decimal point.')
        return None
    right = match[3]
    unknown = [name for name in (left, right) if name not in sides]
    for name in unknown:
        field.wrong(f'names "{name}", which is not a variable. {suggestion(name, _alike(name, sides))}')
    if unknown:
        return None
    size = Fraction(match[1] or 1) / (100 if match[2] == "%" else int((match[2] or "/1")[1:]))
    if sides[left][0] != sides[right][0]:
        field.wrong(
            f"relates a {sides[left][0]} to a {sides[right][0]}. Both sides must be of one kind; for a load "
            'that is measured as a volume flow, give its sensor a "content".'
        )
    elif size <= 0 or left == right:
        field.wrong("needs two different variables and a factor above zero.")
    else:
        return Ratio(sides[left][1], size, sides[right][1], text)
    return None
