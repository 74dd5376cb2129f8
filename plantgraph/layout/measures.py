"""Units of measure. Every conversion in the package goes through this table.

Computation uses coherent units, in which load = flow × concentration needs no factor: m3/d, kg/m3, kg/d, m3,
m2, m and Hz. Users write and read the default units, which differ only in g/m3.
"""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Literal, TypeAlias

Quantity: TypeAlias = Literal["flow", "concentration", "load", "volume", "area", "length", "frequency"]

DEFAULT_UNIT: dict[Quantity, str] = {
    "flow": "m3/d",
    "concentration": "g/m3",
    "load": "kg/d",
    "volume": "m3",
    "area": "m2",
    "length": "m",
    "frequency": "Hz",
}

_FOOT = 0.3048
_GALLON = 3.785411784e-3
_POUND = 0.45359237
_VOLUMES = {
    "m3": 1.0, "L": 1e-3, "kL": 1.0, "ML": 1e3, "Ml": 1e3, "mL": 1e-6, "ml": 1e-6, "Nm3": 1.0, "Sm3": 1.0,
    "gal": _GALLON, "kgal": 1e3 * _GALLON, "Mgal": 1e6 * _GALLON, "MG": 1e6 * _GALLON,
    "ft3": _FOOT**3, "cf": _FOOT**3,
}  # fmt: skip
_MASSES = {"ug": 1e-9, "mg": 1e-6, "g": 1e-3, "kg": 1.0, "t": 1e3, "Mg": 1e3, "lb": _POUND, "lbs": _POUND}
_PER_DAY = {
    "d": 1.0, "day": 1.0, "Tag": 1.0, "dag": 1.0, "j": 1.0, "h": 24.0, "hr": 24.0, "hour": 24.0,
    "min": 1440.0, "s": 86400.0, "sec": 86400.0,
}  # fmt: skip


def _rates(amounts: dict[str, float]) -> dict[str, float]:
    return {
        f"{name}/{time}": size * often for name, size in amounts.items() for time, often in _PER_DAY.items()
    }


_FACTORS: dict[Quantity, dict[str, float]] = {
    "flow": _rates(_VOLUMES) | {
        "MGD": 1e6 * _GALLON, "MLD": 1e3, "gpm": 1440 * _GALLON, "gph": 24 * _GALLON, "gpd": _GALLON,
        "cfs": 86400 * _FOOT**3, "cfm": 1440 * _FOOT**3, "scfm": 1440 * _FOOT**3, "lps": 86.4, "lpm": 1.44,
    },
    # Per cent and parts per million take sludge to weigh as much as water.
    "concentration": {
        f"{mass}/{volume}": _MASSES[mass] / _VOLUMES[volume]
        for mass in ("ug", "mg", "g", "kg", "lb") for volume in ("m3", "L", "mL", "gal", "ft3")
    } | {"%": 10.0, "%solids": 10.0, "%TS": 10.0, "%DS": 10.0, "%TR": 10.0, "ppm": 1e-3, "g/kg": 1.0},
    "load": _rates(_MASSES) | {"ppd": _POUND},
    "volume": _VOLUMES,
    "area": {"m2": 1.0, "ft2": _FOOT**2, "ha": 1e4},
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": _FOOT, "in": _FOOT / 12},
    "frequency": {"Hz": 1.0},
}  # fmt: skip

USUAL_UNITS: dict[Quantity, tuple[str, ...]] = {
    "flow": ("m3/d", "m3/h", "m3/s", "L/s", "ML/d", "MGD", "gpm", "cfs"),
    "concentration": ("g/m3", "mg/L", "g/L", "kg/m3", "ug/L", "%"),
    "load": ("kg/d", "kg/h", "t/d", "g/d", "lb/d"),
    "volume": ("m3", "L", "ML", "gal", "MG", "ft3"),
    "area": ("m2", "ft2"),
    "length": ("m", "cm", "mm", "ft", "in"),
    "frequency": ("Hz",),
}

# In mgP/L or kg COD/d, the substance is a remark and not a part of the unit.
_SUBSTANCE = re.compile(
    r"(?<=[gtb])-?(?:COD|CSB|BOD5?|BSB5?|O2|TSS|VSS|NVSS|MLSS|SS|TS|VS|DS|TR|TKN|TN|TP|TOC|Fe|[NPC]"
    r"|NH[34]-?N|NO[23]-?N|PO4-?P)(?=/)"
)
# As journals write it: m3 d-1, g·m⁻³.
_INVERSE = re.compile(r"[ .·*]([A-Za-z]{1,4})\^?-([13])$")


def factor(unit: str, quantity: Quantity) -> float | None:
    """What a reading in `unit` is multiplied by to be coherent; None if it is no unit of `quantity`.

    Case is ignored, except where it decides (mL and ML, mg and Mg).
    """
    spelled = _spelled(unit)
    if spelled in _FACTORS[quantity]:
        return _FACTORS[quantity][spelled]
    sizes = _caseless(quantity).get(spelled.casefold(), set())
    return next(iter(sizes)) if len(sizes) == 1 else None


def quantity_of(unit: str) -> Quantity | None:
    """What a unit measures, if it is known."""
    return next((quantity for quantity in _FACTORS if factor(unit, quantity) is not None), None)


def steps_per_day(unit: str) -> float | None:
    """How many of a unit of time, such as `h` or `minutes`, make a day."""
    return _PER_DAY.get(unit) or _PER_DAY.get(unit.removesuffix("s").replace("ute", "").replace("ond", ""))


@lru_cache(maxsize=1024)
def _spelled(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).replace("μ", "u").replace("−", "-").replace(" per ", "/")
    text = re.sub(r"[\s^]", "", _INVERSE.sub(lambda match: f"/{match[1]}{match[2].strip('1')}", text))
    return _SUBSTANCE.sub("", text)


@cache
def _caseless(quantity: Quantity) -> dict[str, set[float]]:
    sizes: dict[str, set[float]] = {}
    for name, size in _FACTORS[quantity].items():
        sizes.setdefault(name.casefold(), set()).add(size)
    return sizes


def default_factor(quantity: Quantity) -> float:
    """A value in the default unit times this is coherent; a coherent value over this is what users read."""
    return _FACTORS[quantity][DEFAULT_UNIT[quantity]]


def unknown_unit(unit: str, quantity: Quantity) -> str:
    """The message for a unit that `factor` does not know."""
    other = quantity_of(unit)
    what = f"a unit of {other}, not of {quantity}" if other else f"not a known unit of {quantity}"
    return f'"{unit}" is {what}. Use for example {", ".join(USUAL_UNITS[quantity])}.'
