"""The unit that a column's name states, wherever in the name it stands."""

import re
from collections.abc import Iterator
from functools import lru_cache

from plantgraph.layout.measures import quantity_of
from plantgraph.layout.shares import share_in

_OTHER_UNITS = re.compile(
    r"-|°.|deg ?[CF]|k?Wh?|m?bar|NTU|FNU|[mµu]S/c?m|d|h|s|min|k?g|t|rpm|mg/kg", re.IGNORECASE
)
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\}")
_LEAD_IN = re.compile(r"(.*?\S)\s*(?:, ?| in | en )([^,]+)")
_RATE = re.compile(r".*/ ?(d|day|h|hr|min|s|l|m[3³])", re.IGNORECASE)
_WORD = re.compile(
    r"(?<![0-9])%|(?:MGD|MLD|GP[DHM]|CFS)\b|(?:(?!(?<=[a-z])(?:MGD|MLD|GP[DHM]|CFS)\b)[^\s_.,;:|%()\[\]{}-])+"
)
_DIVISOR = re.compile(r"d|day|h|hr|hour|min|s|sec|l|m[3³]|[0-9]+(min|h)", re.IGNORECASE)
_RUN_TOGETHER = re.compile(
    r"((?i:N?m[3³]|kg|lbs?|gal)|[Mk]L|L(?=[a-z]))p?((?i:d|day|h|hr|min|s))|((?i:[mku]?g))p?((?i:l|m3))"
)
# On its own, a word such as L, t, CF or M3 more often names a pump or a line than a unit.
_PLAIN_AMOUNT = re.compile(
    r"(?i:(million |thousand |1,?000 )?[km]?gal(lon)?s?|ft[3³]|k?scf|kg|lbs?|pounds|(\w+ )?ton(ne)?s|"
    r"lit(er|re)s|cubic \w+|cbm|ft|cm|mm|hz)|[NS]?m[3³]|MG|ML|kL|ton"
)
_STATISTIC = re.compile(
    r"[\W_]*(?:(?:total|today|daily|day|sum|avg|average|mean|value)[\W_]*)*", re.IGNORECASE
)
_MULTIPLIER = re.compile(r"[\W_]*(?<![^\W_])[x×*] ?10[,0]*(?![^\W_])", re.IGNORECASE)
_OF_STREAMS = ("flow", "concentration", "load")
_MOST_WORDS = 5


@lru_cache(maxsize=20_000)
def is_unit(text: str) -> bool:
    """Whether it is a unit of any kind, also of what no sensor reads, such as °C."""
    return len(text) < 40 and bool(
        quantity_of(text) or _OTHER_UNITS.fullmatch(text) or share_in(text, "", ())
    )


@lru_cache(maxsize=20_000)
def is_stream_unit(text: str) -> bool:
    """Whether it is surely a unit of flow, concentration, load or amount, and no name like `In` or `ML`."""
    if len(text) >= 40 or not text or text == "ML":
        return False
    quantity = quantity_of(text)
    is_amount = quantity == "volume" and (len(text) > 2 or bool(_PLAIN_AMOUNT.fullmatch(text)))
    is_mass = bool(re.fullmatch(r"(?i)kg|lbs?|(\w+ )?ton(ne)?s", text))
    return quantity in _OF_STREAMS or is_amount or is_mass or bool(share_in(text, "", ()))


@lru_cache(maxsize=20_000)
def split_unit(name: str) -> tuple[str, str | None]:
    """The name without its unit, and the unit.

    `Flow [m³/h]` is `Flow` in `m³/h`. So are `Flow (m³/h)`, `Flow in m³/h`, `Flow_m3_h`, `Flow..m3.h.` and,
    apart from its last words, `Flow m³/h Daily Avg`.
    """
    if len(name) >= 300:
        return name, None
    for start, end, unit in _candidates(name):
        rest = f"{name[:start].rstrip(' _.,-')} {name[end:].lstrip(' _.,-')}".strip()
        # In `Flow x1000 gal`, the factor belongs to the unit.
        times = _MULTIPLIER.search(rest)
        return rest or name, unit if times is None else f"{unit} x{re.sub('[^0-9]', '', times[0])}"
    return name, None


def _candidates(name: str) -> Iterator[tuple[int, int, str]]:
    """Where a unit may stand and how it is written, the surest first."""
    brackets = [(*match.span(), match[match.lastindex or 0].strip()) for match in _BRACKETS.finditer(name)][
        ::-1
    ]
    yield from (bracket for bracket in brackets if is_unit(bracket[2]))
    if (lead := _LEAD_IN.fullmatch(name)) and is_unit(lead[2].strip()):
        yield lead.end(1), len(name), lead[2].strip()
    # An unknown unit, such as 10*3 m3/d, must not pass for the known one within it.
    yield from (
        bracket for bracket in brackets if _RATE.fullmatch(bracket[2]) and re.search(r"\b10", bracket[2])
    )
    yield from _among_words(name)
    for start, end, unit in brackets:
        if start and end == len(name) and unit and (name[start] == "[" or _RATE.fullmatch(unit)):
            yield start, end, unit


def _among_words(name: str) -> Iterator[tuple[int, int, str]]:
    """Runs of words in a name that spell a unit: rates and concentrations first, and then amounts."""
    words = list(_WORD.finditer(name))[-30:]
    runs = [
        words[first : first + size]
        for size in range(_MOST_WORDS, 0, -1)
        for first in range(len(words) - size, -1, -1)
    ]
    for run in runs:
        start, end = run[0].start(), run[-1].end()
        last = bool(_STATISTIC.fullmatch(name[end:]))
        for unit in _spellings([word[0] for word in run], name[start:end], last):
            if quantity_of(unit) in _OF_STREAMS or (
                (unit[0] != "%" or " of " in unit) and share_in(unit, "", ())
            ):
                yield start, end, unit
    for run in runs:
        start, end = run[0].start(), run[-1].end()
        unit = " ".join(word[0] for word in run)
        placed = start and (len(unit) > 2 or _STATISTIC.fullmatch(_MULTIPLIER.sub("", name[end:])))
        if placed and _PLAIN_AMOUNT.fullmatch(unit) and is_unit(unit):
            yield start, end, unit


def _spellings(words: list[str], written: str, last: bool) -> Iterator[str]:
    """The units that words may stand for, as `m3 h` for m3/h. `last` tells that they end the name."""
    if len(words) == 1 or words[0][0] not in "0123456789":
        yield " ".join(words)
    if len(words) > 2 and words[0].casefold() in ("pct", "percent") and words[1].casefold() == "of":
        yield " ".join(["% of", *words[2:]])
    if len(words) == 1 and (both := _RUN_TOGETHER.fullmatch(words[0])) and words[0] not in ("GL", "Gl"):
        yield "/".join(filter(None, both.groups()))
    if len(words) == 2 and (last or " " not in written) and _DIVISOR.fullmatch(words[1]):
        yield "/".join(words)
