"""Concentrations that are given as a share of another on their stream, such as `% of TSS` or `g/kg TS`."""

import re
from collections.abc import Collection
from typing import NamedTuple

from plantgraph.layout.measures import factor

_SIZES = {"%": 1e-2, "g/kg": 1e-3, "mg/g": 1e-3, "mg/kg": 1e-6, "ug/g": 1e-6, "g/g": 1.0, "kg/kg": 1.0}
_SHARE = re.compile(
    r"(?:(?P<percent>%)|(?P<part>[mku]?g)[ -]?\w*?/(?P<whole>kg|g))"
    r" ?(?P<of>(?:of|von|vom|der|d\.|v\.|van|de) ?)?(?P<base>[^\W\d_][\w. ]*)",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"(?:total |dry )?solids|dry(?: ?(?:wt|weight|matter|mass|basis))?\.?|dw|"
    r"(?:ML|T)?SS|[TD][SM]|TR|MS|MES|SST",
    re.IGNORECASE,
)
_VOLATILE = re.compile(r"(?:ML|T)?VSS?|o[TD][SRM]|GV|MVS?|SSV", re.IGNORECASE)


class Share(NamedTuple):
    """A reading times `size` is the fraction of the concentration that the unit calls `base`."""

    size: float
    base: str

    def unit(self) -> str:
        """As a layout writes it."""
        name = next(name for name, size in _SIZES.items() if size == self.size)
        return f"% of {self.base}" if name == "%" else f"{name} {self.base}"


def share_in(unit: str, analyte: str, others: Collection[str]) -> Share | None:
    """The share that a unit of `analyte` states, given the `others` of its stream. None if it states none.

    `base` is one of the others if one fits, such as TSS for `% of TS`. `% TS` is also how the solids
    themselves are given, so it is a share only of something else.
    """
    match = _SHARE.fullmatch(" ".join(unit.replace("µ", "u").split())) if len(unit) < 250 else None
    size = match and _SIZES.get(match["percent"] or f"{match['part']}/{match['whole']}".lower())
    if not match or not size:
        return None
    word = match["base"]
    solids_kind = next((pattern for pattern in (_TOTAL, _VOLATILE) if pattern.fullmatch(word)), None)
    fitting = [key for key in others if key.casefold() == word.casefold()]
    fitting = fitting or [key for key in others if solids_kind and solids_kind.fullmatch(key)]
    if factor(unit, "concentration") is not None:
        solids = _TOTAL.fullmatch(analyte) or word.casefold() == "solids"
        if solids or not (fitting or is_volatile(analyte)):
            return None
    return Share(size, fitting[0] if fitting else word) if fitting or solids_kind or match["of"] else None


def is_volatile(key: str) -> bool:
    return bool(_VOLATILE.fullmatch(key))


def is_total_solids(key: str) -> bool:
    return bool(_TOTAL.fullmatch(key))
