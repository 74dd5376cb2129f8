"""What the name of a unit or a stream says about the line that it belongs to."""

import re
from dataclasses import replace

from plantgraph.layout.model import Line, Stream, Unit

# In English, German, Dutch, French and Spanish.
_RETURN = (
    r"\b(ras|rej|imlr|rezi|liquors|centrate?)\b|return|recycl|recirc|reject|filtrat(?!i)"
    r"|su(b|per)natant|decantate|pressate"
    r"|(sludge|press) liquor|backwash|rezirk|rück|rueck|trüb|zentrat|retour|retorno"
)
_SLUDGE = (
    r"\b(ds|ad|gbt|bfp|daft|press|presses)\b|(?<!activated )(?<!granular )sludge(?! blanket)|waste activated"
    r"|thick|digest|dewater|centrifug|dryer|drying|cake|biosolids|(?<!belebt)schlamm|faul|eindick|entwässer"
    r"|(?<!actief )slib|gisting|\b(boue|lodo|fango)s?\b(?! activ)"
)
# A grit chamber is on the water line, and a unit called PS may be a pumping station.
_SLUDGE_STREAM = (
    r"\b(t?was|sas|t?ps)\b|\bgrit\b(?! (chamber|tank|channel|trap|basin|removal))"
    r"|surplus|solids|screenings|scum|underflow"
)
_SIDE_STREAM = r"\b(dose|dosing|alum|lime|carbon|imports?)\b|bypass|septage|ferri|polymer|methanol|chlor"
_WATER = (
    r"\b(inf|eff|raw)\b|influent|inflow|inlet|sewage|wastewater|eff?luent|outfall|discharge|river|permeate"
    r"|storm|zulauf|ablauf"
)


def named_line(item: Unit | Stream) -> Line | None:
    """`PS_th` and `Raw sludge` are sludge, `RAS2` and `Return sludge` are returns, and `Eff1` is water."""
    words = _words(item)
    if re.search(_RETURN, words):
        return "return"
    if re.search(_SLUDGE, words) or (
        isinstance(item, Stream) and re.search(_SLUDGE_STREAM, _own_words(item))
    ):
        return "sludge"
    if isinstance(item, Stream) and re.search(_SIDE_STREAM, words) and not re.search(_WATER, words):
        return "side"
    return "water" if re.search(_WATER, words) else None


def named_liquor(stream: Stream) -> bool:
    """Whether a stream that leaves a sludge unit is its water. Elsewhere these words mean other things."""
    return bool(re.search(r"overflow|liquor|decant|drain|überlauf", _words(stream)))


def _own_words(stream: Stream) -> str:
    """Without the names of its units: `Screens_grit_to_Primary` carries no grit. `Grit` from `Grit` does."""
    name = stream.name
    for end in (stream.source, stream.target):
        name = re.sub(rf"(^|_)(to|from)_{re.escape(end)}(_\d+)?$|^{re.escape(end)}(?=_to_)", "", name)
    return _words(replace(stream, name=name, label=name if stream.label == stream.name else stream.label))


def _words(item: Unit | Stream) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{item.label} , {item.name}")
    return " ".join(re.findall(r"[^\W\d_]+|,", spaced)).lower()
