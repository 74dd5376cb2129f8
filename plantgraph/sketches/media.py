"""Whether the name of a line or of a machine speaks of a liquid, or of gas, air, energy or a signal.

The words are English, German, Dutch, French and Spanish.
"""

import re

_LIQUID = (
    r"water|sludge|liquor|sewage|[ei]n?ff?luent|condensate|filtrate|centrate|supernatant|permeate|digestate"
    r"|cake|solids|scum|liquid|overflow|underflow|\b(ras|was|mlss|eau|agua)\b|wasser|schlamm|kondensat|slib"
    r"|\b(boue|lodo|fango)s?\b|air ?lift"
)
_DRY = (
    r"gas(es)?\b|\b(bio)?(gaz|gás)\b|methane?\b|\b(ch4|co2|o2|air|aire|lucht|vent|exhaust|odou?r)\b|luft\b"
    r"|oxygen|sauerstoff|ozone?\b|steam|dampf|\bheat(ing)?\b|wärme|warmte|chaleur|\bcalor\b"
    r"|(hot|heating|cooling) water|heizwasser|power|[eé]le[ck]tri|energ(y|ie|ía)|^(netz|eigen)?stroo?m\b"
    r"|\b[km]wh?\b|signal|\bcontrol\b|set ?point|\b4 ?- ?20\b"
)
_DRY_MACHINE = (
    r"blower|compressor|\bfan\b|flare|gas ?(holder|storage|tank|engine|speicher|motor)|\b(chp|bhkw|wkk)\b"
    r"|\bengine|generator|cogen|turbine|boiler|transformer|(power|electric\w*) grid|^grid$|switchgear"
    r"|solar (panel|array|power|farm)|photovolt"
    r"|\b(plc|scada|sps|mcc|vfd|controller|atmosphere)\b|gebläse|verdichter|fackel|kessel|soplante"
    r"|surpresseur|torchère"
)
# As ISA 5.1 tags them: a letter for the quantity, then for what is done with it. FIT is a flow transmitter.
_INSTRUMENT = re.compile(r"[FLPTAQD][QD]?(I?R?C|IT|I|T|E|IR|S[HL])[ -]?\d{1,5}[A-Z]?")
_DRY_SYMBOL = re.compile(
    r"compressor|blower|\.electrical\.|pid2inst\.(disc|shared|comp|prog|logic)|\.instruments\."
)
# What follows these words is where the medium comes from or goes to, as in "gas from sludge".
_PLACE = re.compile(r"\b(?:from|to|for|vom|von|zum|zur|naar|van|vers)\b")


def carries_liquid(label: str) -> bool | None:
    """What the name of a line says, or None. The last word counts: "sludge gas" is gas."""
    medium, *places = _PLACE.split(label.casefold().replace("_", " "))
    liquid, dry = (
        max((word.end() for word in re.finditer(words, medium)), default=0) for words in (_LIQUID, _DRY)
    )
    if liquid or dry:
        return liquid > dry
    return False if any(re.search(_DRY_MACHINE, place) for place in places) else None


def handles_no_liquid(label: str, symbol: str = "") -> bool:
    """Whether a shape is a machine such as a blower or a flare, or an instrument."""
    words = label.casefold()
    if re.search(_DRY_MACHINE, words):
        return carries_liquid(label) is not True or bool(re.search(rf"({_DRY_MACHINE})\w*\W*\d*$", words))
    return bool(_DRY_SYMBOL.search(symbol))


def names_dry_medium(label: str) -> bool:
    """Whether a shape's name ends in a medium that is no liquid: "Process air", but not "Air stripper"."""
    return carries_liquid(label) is False and bool(re.search(rf"({_DRY})\w*\W*$", label.casefold()))


def is_instrument(label: str) -> bool:
    return bool(_INSTRUMENT.fullmatch(label))
