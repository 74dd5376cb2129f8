"""Units that are products and quotients of others, such as lb/d/ft2, for figures of any dimension."""

import re
from typing import NamedTuple

from plantgraph.layout.measures import Quantity, factor, steps_per_day


class Dimension(NamedTuple):
    """The powers of kg, m and d."""

    mass: float = 0
    length: float = 0
    time: float = 0

    def times(self, other: "Dimension", power: float = 1) -> "Dimension":
        """The dimension of this quantity times another that is raised to `power`."""
        return Dimension(*(round(mine + power * theirs, 9) for mine, theirs in zip(self, other, strict=True)))

    def coherent_unit(self) -> str:
        """`kg/m3/d`, `1/d`, or nothing for a pure number."""
        above: list[str] = []
        below: list[str] = []
        for name, power in zip(("kg", "m", "d"), self, strict=True):
            if power:
                (above if power > 0 else below).append(name if abs(power) == 1 else f"{name}{abs(power):g}")
        if below and not above:
            above = ["1"]
        return "/".join(["*".join(above), *below])


PURE = Dimension()
DIMENSIONS: dict[Quantity, Dimension] = {
    "flow": Dimension(0, 3, -1),
    "concentration": Dimension(1, -3, 0),
    "load": Dimension(1, 0, -1),
    "volume": Dimension(0, 3, 0),
    "area": Dimension(0, 2, 0),
    "length": Dimension(0, 1, 0),
}
_YEAR = 365.25
_NAMED = {
    "1": (1.0, PURE), "-": (1.0, PURE), "%": (0.01, PURE),
    **dict.fromkeys(("a", "y", "yr", "year"), (_YEAR, Dimension(time=1))),
    **dict.fromkeys(("week", "wk"), (7.0, Dimension(time=1))),
}  # fmt: skip


def compound_unit(unit: str) -> tuple[float, Dimension] | None:
    """Its size in coherent units and its dimension; None if a part of it is unknown.

    All that follows the first stroke divides, so kg/m3/d, kg/m3*d and kg/(m3·d) are the same.
    """
    size, dimension = 1.0, PURE
    for place, side in enumerate(re.sub(r"[()]", "", unit.replace(" per ", "/")).split("/")):
        for text in re.split(r"[*·×]", side):
            part = _part(text.strip())
            if part is None:
                return None
            power = -1 if place else 1
            size, dimension = size * part[0] ** power, dimension.times(part[1], power)
    return size, dimension


def _part(text: str) -> tuple[float, Dimension] | None:
    """A unit, perhaps with a number before it and a substance after it: 1000 ft3, kg VSS, m3 CH4."""
    number, word, remark = re.fullmatch(r"(?:([1-9]\d{0,8}) +)?(\S*) *(.*)", text, re.DOTALL).groups()  # type: ignore[union-attr]
    # In "m3 d", the second word is no remark.
    parsed = None if remark and _word(remark) else _word(word)
    return parsed and (parsed[0] * int(number or 1), parsed[1])


def _word(word: str) -> tuple[float, Dimension] | None:
    """The size and dimension of a unit that is a single word, such as `h`, `lb` or `MGD`."""
    if word in _NAMED:
        return _NAMED[word]
    if word and (per_day := steps_per_day(word)):
        return 1 / per_day, Dimension(time=1)
    if size := factor(f"{word}/d", "load"):
        return size, Dimension(mass=1)
    sizes = ((factor(word, quantity), dimension) for quantity, dimension in DIMENSIONS.items())
    return next(((size, dimension) for size, dimension in sizes if size), None)
