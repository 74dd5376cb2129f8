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
# Gas counts at 0 °C and 101.325 kPa, as Nm3 does. Sm3 is at 15 °C (ISO 13443), and scf at 60 °F.
_SCF = _FOOT**3 * 273.15 / (273.15 + (60 - 32) / 1.8)
_GASES = {"Nm3": 1.0, "Sm3": 273.15 / 288.15, "scf": _SCF, "kscf": 1e3 * _SCF, "MMscf": 1e6 * _SCF}
_US_VOLUMES = {
    "gal": _GALLON, "kgal": 1e3 * _GALLON, "Mgal": 1e6 * _GALLON, "MG": 1e6 * _GALLON, "ft3": _FOOT**3,
    "cf": _FOOT**3, "kcf": 1e3 * _FOOT**3, "ccf": 100 * _FOOT**3, "yd3": 27 * _FOOT**3,
    "acre-ft": 43_560 * _FOOT**3,
}  # fmt: skip
_VOLUMES = {
    "m3": 1.0, "L": 1e-3, "kL": 1.0, "ML": 1e3, "Ml": 1e3, "mL": 1e-6, "ml": 1e-6, **_US_VOLUMES, **_GASES,
}  # fmt: skip
SHORT_TON = 2000 * _POUND
_MASSES = {
    "ug": 1e-9, "mg": 1e-6, "g": 1e-3, "kg": 1.0, "t": 1e3, "Mg": 1e3, "tonne": 1e3, "lb": _POUND,
    "klb": 1e3 * _POUND, "ton": SHORT_TON, "shortton": SHORT_TON,
}  # fmt: skip
DAYS_PER_MONTH = 365.25 / 12
_TIMES = {
    "d day days tag dag j jour dia día 일 日": 1.0, "h hr hrs hour hours std uur": 24.0,
    "min mins minute minutes": 1440.0, "s sec secs second seconds": 86400.0, "wk week weeks woche": 1 / 7,
    "mo month months monat": 1 / DAYS_PER_MONTH, "a yr year years jahr": 1 / 365.25,
}  # fmt: skip
_PER_DAY = {name: per_day for names, per_day in _TIMES.items() for name in names.split()}
# Rates that are written as one word.
_SHORT_RATES = {
    "mgd": "MG/d", "mld": "ML/d", "gpm": "gal/min", "gph": "gal/h", "gpd": "gal/d", "kgpd": "kgal/d",
    "cfs": "cf/s", "cfm": "cf/min", "cfh": "cf/h", "cfd": "cf/d", "scfm": "scf/min", "scfh": "scf/h",
    "scfd": "scf/d", "lps": "L/s", "lpm": "L/min", "lph": "L/h", "lpd": "L/d", "cumecs": "m3/s",
    "ppd": "lb/d", "tpd": "ton/d",
}  # fmt: skip
_LONG_NAMES = {
    r"million ?gal(?:lon)?s?|mil ?gal": "MG", r"(?:1,?000|thousand) ?gal(?:lon)?s?": "kgal",
    r"(?:us ?)?gal(?:lon)?s?": "gal", r"megalit(?:er|re)s?": "ML", r"lit(?:er|re)s?": "L",
    r"cubic ?met(?:er|re)s?|cbm|cu\.? ?m": "m3", r"cubic ?f[eo]+t|cu\.? ?ft": "ft3",
    r"cubic ?yards?|cu\.? ?yds?": "yd3", r"lbs|pounds?": "lb", r"metric ?tons?|tonnes|tonnen": "tonne",
    r"(?:short|us) ?tons?": "shortton", r"(?:wet |dry )?tons?": "ton", r"feet": "ft", r"inch(?:es)?": "in",
    r"percent|pct": "%",
}  # fmt: skip


# For a flow and a load, these are the amounts that a time divides.
_FACTORS: dict[Quantity, dict[str, float]] = {
    "flow": _VOLUMES,
    # Per cent and parts per million take sludge to weigh as much as water.
    "concentration": {
        f"{mass}/{volume}": _MASSES[mass] / _VOLUMES[volume]
        for mass in ("ug", "mg", "g", "kg", "lb")
        for volume in ("m3", "L", "mL", "gal", "ft3", "cf", *_GASES)
    } | {"%": 10.0, "%solids": 10.0, "%TS": 10.0, "%DS": 10.0, "%TR": 10.0, "ppm": 1e-3, "g/kg": 1.0},
    "load": _MASSES,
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
    r"(?<=[gtbn])-?(?:COD|CSB|BOD5?|BSB5?|O2|TSS|VSS|NVSS|MLSS|SS|TS|VS|DS|TR|TKN|TN|TP|TOC|Fe|[NPC]"
    r"|NH[34]-?N|NO[23]-?N|PO4-?P)(?=/)"
)
# As journals write it: m3 d-1, g·m⁻³.
_INVERSE = re.compile(r"[ .·*]([A-Za-z]{1,4})\^?-([13])$")
# As in 1000 m3/d, or gal x100.
_MULTIPLE = re.compile(
    r"[x×*]? ?(?P<first>10{1,6}|1(?:,000){1,2}) ?(?P<after>[^\W\d].{0,40})"
    r"|(?P<before>[^\W\d].{0,40}?) ?[xX×*] ?(?P<last>10{1,6}|1(?:,000){1,2})"
)
_RATE = re.compile(r"(?P<amount>[^/]+)/(?P<count>[1-9]\d{0,3})?-?(?P<time>[^\W\d]+)\.?")


def factor(unit: str, quantity: Quantity) -> float | None:
    """What a reading in `unit` is multiplied by to be coherent; None if it is no unit of `quantity`.

    Case is ignored, except where it decides (mL and ML, mg and Mg).
    """
    if scaled := _MULTIPLE.fullmatch(unit.replace("10³", "1000").replace("10^3", "1000").strip()):
        size = factor(scaled["after"] or scaled["before"], quantity)
        return size and size * float((scaled["first"] or scaled["last"]).replace(",", ""))
    amount, per_day = _rate(unit) if quantity in ("flow", "load") else (_spelled(unit), 1.0)
    sizes = _caseless(quantity).get(amount.casefold(), set())
    size = _FACTORS[quantity].get(amount) or (next(iter(sizes)) if len(sizes) == 1 else None)
    return size * per_day if size and per_day else None


def amount_of(unit: str) -> str:
    """The `gal` of `gpm`, `gal/d` and `gallons`."""
    return _rate(unit)[0]


def is_daily(unit: str) -> bool:
    return _rate(unit)[1] == 1


def is_monthly(unit: str) -> bool:
    return _rate(unit)[1] == _PER_DAY["month"]


def is_standard_gas(unit: str) -> bool:
    """Whether the unit counts gas at a reference state other than 0 °C."""
    return bool(re.search("Sm3|scf", _spelled(unit), re.IGNORECASE))


def with_amount(unit: str, amount: str) -> str:
    """`t/d` with the amount `ton` is `ton/d`."""
    return amount + _spelled(unit).removeprefix(amount_of(unit))


def is_us(unit: str) -> bool | None:
    """Whether a flow, a load or an amount is in US units; None if the unit does not tell."""
    amount = amount_of(unit).casefold()
    if amount in ("lb", "klb", "scf", *map(str.casefold, _US_VOLUMES)):
        return True
    return False if amount in ("m3", "l", "kl", "ml", "nm3", "kg") else None


def quantity_of(unit: str) -> Quantity | None:
    """What a unit measures, if it is known."""
    return next((quantity for quantity in _FACTORS if factor(unit, quantity) is not None), None)


def steps_per_day(unit: str) -> float | None:
    """How many of a day, or of a shorter unit of time such as `h` or `minutes`, make a day."""
    per_day = _PER_DAY.get(unit.casefold(), 0.0)
    return per_day if per_day >= 1 else None


@lru_cache(maxsize=1024)
def _rate(unit: str) -> tuple[str, float | None]:
    """The amount, and how many of the unit's intervals make a day: 96 for `m3/15 min`."""
    spelled = _spelled(unit)
    match = _RATE.fullmatch(spelled)
    if match is None or match["time"].casefold() not in _PER_DAY:
        return spelled, None
    return match["amount"], _PER_DAY[match["time"].casefold()] / int(match["count"] or 1)


@lru_cache(maxsize=1024)
def _spelled(unit: str) -> str:
    """A unit in the tables' spelling: `Million Gallons per Day` and `mgd` become `MG/Day` and `MG/d`."""
    text = unicodedata.normalize("NFKC", unit[:100]).replace("μ", "u").replace("−", "-").replace("∕", "/")
    text = re.sub(" (?:per|pro) ", "/", " ".join(text.split()), flags=re.IGNORECASE)
    for pattern, short in _LONG_NAMES.items():
        text = re.sub(rf"(?<![^/])(?:{pattern})(?!\w)", short, text, flags=re.IGNORECASE)
    text = re.sub(r"[\s^]", "", _INVERSE.sub(lambda match: f"/{match[1]}{match[2].strip('1')}", text))
    return _SHORT_RATES.get(text.casefold()) or _SUBSTANCE.sub("", text)


@cache
def _caseless(quantity: Quantity) -> dict[str, set[float]]:
    """The sizes that a unit may have once its case is lost. `ml` has two."""
    sizes: dict[str, set[float]] = {}
    for name, size in _FACTORS[quantity].items():
        sizes.setdefault(name.casefold(), set()).add(size)
    return sizes


def default_factor(quantity: Quantity) -> float:
    """A value in the default unit times this is coherent; a coherent value over this is what users read."""
    return factor(DEFAULT_UNIT[quantity], quantity) or 1.0


def unknown_unit(unit: str, quantity: Quantity) -> str:
    """The message for a unit that `factor` does not know."""
    other = quantity_of(unit)
    what = f"a unit of {other}, not of {quantity}" if other else f"not a known unit of {quantity}"
    return f'"{unit}" is {what}. Use for example {", ".join(USUAL_UNITS[quantity])}.'
