"""The words and abbreviations of plants' exports, in English and German, reduced to what they mean."""

import re
import unicodedata
from functools import lru_cache

FLOW, OTHER = "Q", "?"

# What a column holds. Those under OTHER are in no balance, unless the layout has a compound of that name.
_SUBSTANCES = {
    FLOW: "q flow flows flowrate rate volume durchfluss menge zahlerstand "
    "debit caudal debiet fit ft fqi fir fi",
    "tss": "tss ts ss mlss solids ds tr afs mes sst",
    "vss": "vss vs mlvss volatile otr ots gv",
    "cod": "cod tcod codtot csb dco dqo czv",
    "bod": "bod cbod bsb dbo bzv",
    "n": "n tn tkn nkj nitrogen stickstoff nges ntot gesn",
    "p": "p tp phosphor pges ptot gesp",
    OTHER: "nh nh4 nh3 ammonia ammonium nox no3 no2 nitrate nitrite po4 op ortho scod codsol ec ph do "
    "oxygen temp temperature temperatur level lit lt stand depth pressure hours runtime speed hz power kwh "
    "rain rainfall alkalinity conductivity turbidity svi methane ch4 chlorine coli min max peak",
}
# Where it is. A word may stand for several.
_PLACES = {
    "influent": "inf infl influent raw inlet inflow in intake sewage incoming zulauf zu feed",
    "effluent": "eff effl effluent outlet outflow outfall discharge out outgoing ablauf ab fe",
    "primary": "pri prim primary primaries pc vk vorklarung primar",
    "secondary": "sec secondary nk nachklarung",
    "sludge": "sludge sldg slg schlamm underflow",
    "return": "return returned rucklauf",
    "waste": "waste wasted wasting surplus excess uberschuss",
    "liquor": "ml mlss mlvss mixed liquor",
    "thick": "thick thk thickened eingedickt dickschlamm",
    "digest": "dig digest digested faulschlamm",
    "cake": "cake biosolids dewatered kuchen",
    "overflow": "overflow supernatant decant subnatant trubwasser uberlauf",
    "filtrate": "filtrate centrate reject pressate zentrat filtrat",
    "gas": "gas biogas faulgas klargas",
    "hauled": "hauled haul hauling truck trucked tanker abfuhr",
    "primary effluent": "pe",
    "secondary effluent": "se",
    "primary sludge": "ps primarschlamm",
    "return sludge": "ras rs rucklaufschlamm",
    "waste sludge": "was sas us ues uss uberschussschlamm",
    "thick waste sludge": "twas tsas",
    "thick primary sludge": "tps",
}
_FILLERS = (
    "the of to from and total totalizer daily day avg average mean plant meter conc concentration value "
)
_FILLERS += "result lab ka wwtp sample composite comp grab ges load pv net"
SUBSTANCES = {word: meaning for meaning, words in _SUBSTANCES.items() for word in words.split()}
PLACES = {word: meaning.split() for meaning, words in _PLACES.items() for word in words.split()}
KNOWN_PLACES = frozenset(meaning for meanings in PLACES.values() for meaning in meanings)


@lru_cache(maxsize=20_000)
def substance(word: str) -> str | None:
    """What a word says is measured. In a compound word, such as Ammoniumstickstoff, the first part counts."""
    if word in SUBSTANCES or word in PLACES:
        return SUBSTANCES.get(word)
    return min(
        ((word.find(part), SUBSTANCES[part]) for part in SUBSTANCES if len(part) > 4 and part in word),
        default=(0, None),
    )[1]


@lru_cache(maxsize=20_000)
def words(text: str) -> tuple[str, ...]:
    """In small letters, without accents. Words part at capitals and at digits, but not within NH4."""
    plain = unicodedata.normalize("NFKD", text[:200].replace("ß", "ss"))
    all_words: list[str] = []
    for part in re.findall(
        r"[^\W_]+", "".join(letter for letter in plain if not unicodedata.combining(letter))
    ):
        pieces = re.sub(
            r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", part
        )
        all_words += [part.lower()] if part.lower() in SUBSTANCES else pieces.lower().split()
    return tuple(all_words)


@lru_cache(maxsize=20_000)
def places(text: str, without: frozenset[str] = frozenset()) -> frozenset[str]:
    """The words that say where it is."""
    ignored = (*_FILLERS.split(), *without)
    kept = (word for word in words(text) if word in PLACES or not (substance(word) or word in ignored))
    return frozenset(meaning for word in kept for meaning in PLACES.get(word, [word]))
