"""The names of columns that hold quality flags, or the names of places and substances.

Their cells stay text, even if they look like numbers, until `columns/` reads them.
"""

import re
from functools import lru_cache

SIGNS = {"<", "<=", "=", ">", ">=", "", "ND", "DNQ"}
QUALITY = re.compile(
    r"quality ?(code|detail|flag)?|qualität|qualité|kwaliteit|calidad|güte|status ?(code)?|validity|"
    r"gültigkeit|questionable|qualifier|(?<![a-z])(opc|(is ?)?(valid|good)|gültig|flags?|qc|qual)(?![a-z])",
    re.IGNORECASE,
)
_NAMING = re.compile(
    r"((sampl|monitor|measur)\w+ ?)?(location|site|station|point|stream|outfall)|"
    r"(tag|parameter|sensor|signal|var) ?(name|id)?|analyte|determinand|variable|"
    r"mess(stelle|punkt|grösse)|probe(nahme)?(stelle|ort)|locatie|meetpunt"
)


@lru_cache(maxsize=4096)
def is_quality(name: str) -> bool:
    """Whether a column of this name says how good the values of another are."""
    return bool(QUALITY.search(name))


def is_naming(name: str) -> bool:
    """Whether a column of this name tells which place or substance a row is about."""
    return bool(_NAMING.fullmatch(" ".join(name.casefold().replace("_", " ").split())))
