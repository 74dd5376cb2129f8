"""What is known of the usual analytes, under their English and German names.

A name is matched whole, without regard to case, spaces and punctuation: `NH4-N` is `nh4_n`. Any other
name is an unknown analyte, of which nothing is assumed but a middling share of particles.
"""

import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

UNKNOWN_PARTICULATE_SHARE = 0.5


@dataclass(frozen=True)
class _Analyte:
    """`names` are separated by spaces. `part_of` has the first name of each analyte that includes it."""

    names: str
    particulate_share: float
    part_of: tuple[str, ...] = ()


# The shares are round values for raw municipal sewage. Total solids count as particles, as they are measured
# on sludges. Volatile solids include dissolved matter, so they may exceed the suspended solids.
_ANALYTES = (
    _Analyte("ts tr ds totalsolids drysolids trockensubstanz trockenruckstand", 1.0),
    _Analyte("tss ss mlss afs suspendedsolids totalsuspendedsolids abfiltrierbarestoffe", 1.0, ("ts",)),
    _Analyte("vs tvs ots otr volatilesolids", 1.0, ("ts",)),
    _Analyte("vss mlvss oafs volatilesuspendedsolids", 1.0, ("tss", "vs", "ts")),
    _Analyte("iss fss inertsolids", 1.0, ("tss", "ts")),
    _Analyte("cod tcod codt codtot codtotal totalcod csb csbges csbhom", 0.6),
    _Analyte("scod cods codsol codf fcod solublecod csbf csbfil csbfilt csbgel csbgelost", 0.0, ("cod",)),
    _Analyte("pcod codp xcod particulatecod csbpart", 1.0, ("cod",)),
    _Analyte("bod bod5 bod7 tbod cbod cbod5 bsb bsb5", 0.5, ("cod",)),
    _Analyte("sbod sbod5 scbod scbod5 solublebod", 0.0, ("bod", "cod")),
    _Analyte("tn n ntot totn totaln nitrogen totalnitrogen tnb nges gesn stickstoff gesamtstickstoff", 0.25),
    _Analyte("tkn kn nkj kjeldahl kjeldahln kjeldahlstickstoff", 0.25, ("tn",)),
    _Analyte("tin nanorg anorgn", 0.0, ("tn",)),
    _Analyte(
        "nh4 nh4n nh3 nh3n nhx nhxn snh tan ammonium ammoniumn ammonia ammonian ammoniumstickstoff",
        0.0,
        ("tkn", "tin", "tn"),
    ),
    _Analyte("nox noxn sno no23 no2no3 no3no2", 0.0, ("tin", "tn")),
    _Analyte("no3 no3n nitrate nitraten nitrat nitratn nitratstickstoff", 0.0, ("nox", "tin", "tn")),
    _Analyte("no2 no2n nitrite nitriten nitrit nitritn nitritstickstoff", 0.0, ("nox", "tin", "tn")),
    _Analyte("tp p ptot totp totalp phosphorus totalphosphorus pges gesp phosphor gesamtphosphor", 0.4),
    _Analyte(
        "po4 po4p op opo4 opo4p orthop srp phosphate phosphatep orthophosphate phosphat orthophosphat",
        0.0,
        ("tp",),
    ),
    _Analyte("cl chloride chlorid", 0.0),
    _Analyte("tds", 0.0),
    _Analyte("alk alkalinity saurekapazitat ks43", 0.0),
)
_BY_NAME = {name: analyte for analyte in _ANALYTES for name in analyte.names.split()}
_SOLIDS = frozenset(_BY_NAME[name] for name in ("ts", "tss", "vs", "vss", "iss"))


def is_solids(name: str) -> bool:
    """Whether it is a measure of solids, such as TSS, VSS or oTR."""
    return _analyte(name) in _SOLIDS


def particulate_share(name: str) -> float:
    """How much of it is usually bound to particles in raw sewage: 1 for solids, 0 for what is dissolved."""
    analyte = _analyte(name)
    return analyte.particulate_share if analyte else UNKNOWN_PARTICULATE_SHARE


def parts_and_wholes(names: Collection[str]) -> list[tuple[str, str]]:
    """The pairs of these analytes in which the first is included in the second, such as BOD in COD."""
    known = {name: analyte for name in names if (analyte := _analyte(name))}
    return [
        (part, whole)
        for part in known
        for whole in known
        if any(_BY_NAME[including] is known[whole] for including in known[part].part_of)
    ]


def usual_basis(name: str) -> str | None:
    """`N` or `P` for a form of nitrogen or phosphorus, which is stated as the mass of that element."""
    analyte = _analyte(name)
    wholes = analyte.part_of if analyte else ()
    return "N" if "tn" in wholes else "P" if "tp" in wholes else None


def _analyte(name: str) -> _Analyte | None:
    """Decomposition turns a subscript into a digit, and parts an umlaut from its dots."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return _BY_NAME.get("".join(letter for letter in letters if letter.isalnum()))
