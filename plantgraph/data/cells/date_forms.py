"""The ways of writing a date or a time of day, taken apart into numbers.

Texts that differ only in their digits share a form. Each form is parsed once, and the digits of all its texts
are then read together, so that a year of minutes costs little.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plantgraph.data.cells.table import Floats, Integers, Texts

Span: TypeAlias = tuple[int, int]
# An "open" date has day and month in an order that only its whole column can tell.
Kind: TypeAlias = Literal["date", "open", "month", "clock"]

_MONTH_NAMES = (
    "january januar janner janvier januari enero gennaio janeiro",
    "february februar feber fevrier februari febrero febbraio fevereiro",
    "march marz maerz mrz mars maart mrt marzo marco marts",
    "april avril abril aprile",
    "may mai mei mayo maggio maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout augustus agosto augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag "
    "samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche maandag dinsdag woensdag donderdag "
    "vrijdag zaterdag zondag lunes martes miercoles jueves viernes sabado domingo"
)
_FILLERS = {name[:length] for name in _WEEKDAYS.split() for length in range(2, len(name) + 1)} | {
    "d", "t", "st", "nd", "rd", "th", "er", "of", "de", "at", "um", "uhr", "h", "年", "月", "日", "号",
    "년", "월", "일",
}  # fmt: skip
_EASTERN_WEEKDAY = re.compile(
    r"[(（][월화수목금토일月火水木金土日一二三四五六][)）]|[월화수목금토일]요일|[月火水木金土日]曜日?|(?:星期|周|週)[一二三四五六日天]"
)
_EASTERN_HALF = re.compile(r"(?P<a>오전|午前|上午|凌晨)|오후|午後|下午|晚上")
# The year before the first of a Japanese era, or of the calendar of Taiwan.
_ERAS = {"令和": 2018, "R": 2018, "平成": 1988, "H": 1988, "民國": 1911}
_ERA = re.compile(rf"({'|'.join(_ERAS)}) ?(?=0+[年./])")
# Hours ahead of UTC. Names with several meanings, such as CST and IST, are left out.
ZONE_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "BST": 1, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2,
    "EET": 2, "EEST": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "EDT": -4,
    "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8, "AKDT": -8, "AKST": -9, "HST": -10,
    "AWST": 8, "ACST": 9.5, "ACDT": 10.5,
}  # fmt: skip
# The shape of a text has 0 for each digit, so the patterns below match 0 where a time has a digit.
_TO_SHAPE = str.maketrans("123456789\xa0\u202f–", "000000000  -")
_ZONE = (
    r"\s*(?:(?P<zone>Z|UTC|GMT|[A-Z]{1,3}[TZ])\b)?"
    r"(?: ?(?P<sign>[-+])(?P<zh>00?)(?::?(?P<zm>00))?(?![-/.:0]))?"
)
_HALF = r"\s*(?P<half>[AaPp])\.? ?[Mm]\b\.?"
_CLOCKS = [
    re.compile(pattern + _ZONE)
    for pattern in (
        rf"(?<!0)(?P<h>00?)[:h](?P<m>00)(?::(?P<s>00)(?:[.,:](?P<f>0{{1,9}}))?)?(?: ?- ?00?:00(?= |$))??"
        rf"(?:{_HALF})?(?!0)(?: - 00?:00)?",
        rf"(?<!0)(?P<h>00?){_HALF}",
        r"(?<!0)(?P<h>00?) ?[시時时点](?: ?(?P<m>00?) ?[분分](?: ?(?P<s>00?) ?[초秒])?)?",
        r"(?<=0[ T])(?P<h>00?)[.-](?P<m>00)(?:[.-](?P<s>00))?$",
        r"(?<=^0{8})[T _]?(?P<h>00)(?P<m>00)(?P<s>00)?",
    )
]
_LONGEST = 60


@dataclass(frozen=True)
class DateForm:
    """How to read all texts of one shape.

    An open date has its first number as `day` and its second as `month`.

    spans: where each number stands: year, month, day; h, m, s and f for the fraction of a second; zh and zm
        for the offset from UTC.
    month: its number, if it is written as a name.
    half: "a" or "p" on a clock of twelve hours.
    zone: the hours that a zone's name stands for.
    sign: that of the offset from UTC, or 0.
    dotted: whether dots part the numbers, which hints at the day first.
    era: what to add to the year of a Japanese or Taiwanese date.
    """

    kind: Kind
    spans: dict[str, Span]
    month: int = 0
    half: str = ""
    zone: float = math.nan
    sign: int = 0
    dotted: bool = False
    era: int = 0


@dataclass(frozen=True, eq=False)
class DateParts:
    """Texts taken apart. `kind` is "" for a text that is no time, and `clock` and `offset` are in days."""

    kind: NDArray[np.str_]
    year: Floats
    month: Floats
    day: Floats
    clock: Floats
    offset: Floats
    forms: list[DateForm]


def month_number(word: str) -> int:
    """1 to 12 for a month's name or its abbreviation, in the main European languages; else 0."""
    return _MONTHS.get(_bare(word.rstrip(".")), 0)


def kind_of(text: str) -> Kind | None:
    """What kind of date or time a text is, or None."""
    form = _form(text.translate(_TO_SHAPE)) if len(text) <= _LONGEST else None
    return form.kind if form else None


def is_yearless_date(text: str) -> bool:
    """Whether it has a day and a month alone, as `4 Mar`, `03/04`, `4.3.` and `3月4日` have."""
    if len(text) > 20 or kind_of(text) or not any(map(str.isdigit, text)):
        return False
    if pair := re.fullmatch(r"(\d\d?)[-/.](\d\d?)\.?", text):
        low, high = sorted(map(int, pair.groups()))
        return 1 <= low <= 12 and high <= 31
    has_month = re.search("[月월]", text) or any(map(month_number, re.findall(r"[^\W\d]+", text)))
    return bool(has_month) and "date" in (kind_of(f"{text} 2000"), kind_of(f"2000年{text}"))


def date_parts(texts: Texts) -> DateParts:
    """The numbers in a column of dates. The cost is linear in the texts, plus one parse for each shape."""
    size = len(texts)
    year, month, day, clock, offset = np.full((5, size), np.nan)
    parts = DateParts(np.full(size, "", dtype="U5"), year, month, day, clock, offset, [])
    for shape, rows, joined in _groups(texts):
        form = _form(shape) if len(shape) <= _LONGEST else None
        if form is None:
            continue
        # Each other character becomes one question mark, so that all digits keep their places.
        letters = np.frombuffer(joined.encode("ascii", "replace"), dtype=np.uint8).reshape(-1, len(shape) + 1)
        number = {name: _number(letters[:, start:end]) for name, (start, end) in form.spans.items()}
        parts.forms.append(form)
        parts.kind[rows] = form.kind
        parts.year[rows] = number.get("year", np.nan) + form.era
        parts.month[rows] = number.get("month", form.month)
        parts.day[rows] = number.get("day", 1)
        parts.clock[rows] = _fraction_of_day(number, form) if "h" in number else 0.0
        hours = form.sign * (number.get("zh", 0.0) + number.get("zm", 0.0) / 60) if form.sign else form.zone
        parts.offset[rows] = hours / 24
    return parts


def _groups(texts: Texts) -> Iterator[tuple[str, Integers | slice, str]]:
    """Each shape with its rows, and with their texts in one string in which each ends in a newline."""
    joined = "\n".join([*texts.tolist(), ""])
    shapes = joined.translate(_TO_SHAPE)
    first = shapes[: shapes.find("\n") + 1]
    if len(texts) and shapes == first * len(texts):
        yield first[:-1], slice(None), joined
    elif len(texts):
        each = shapes.split("\n")[:-1]
        each = each if len(each) == len(texts) else [text.translate(_TO_SHAPE) for text in texts]
        codes, distinct = pd.factorize(np.array(each, dtype=object))
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        for shape, rows in zip(distinct, groups, strict=True):
            yield shape, rows, "\n".join([*texts[rows].tolist(), ""])


def _number(digits: NDArray[np.uint8]) -> Floats:
    """The number that each row of ASCII digits spells. There are at most nine digits."""
    number = np.zeros(len(digits), dtype=np.int32)
    for digit in digits.T:
        number *= 10
        number += digit & 15
    return number.astype(np.float64)


def _fraction_of_day(number: dict[str, Floats], form: DateForm) -> Floats:
    """NaN where the clock has no such time."""
    hour, minute, second = number["h"], number.get("m", 0.0), number.get("s", 0.0)
    if form.half:
        hour = np.where(hour > 12, hour, hour % 12 + (12 if form.half == "p" else 0))
    if "f" in number:
        second = second + number["f"] / 10.0 ** (form.spans["f"][1] - form.spans["f"][0])
    clock = (hour * 3600 + minute * 60 + second) / 86_400
    # A shift or a day that starts in the morning may count its hours on past 24:00.
    return np.where(
        (clock <= (2 if form.kind == "clock" else 1)) & (minute < 60) & (second < 61), clock, np.nan
    )


def _bare(word: str) -> str:
    """In lower case, and without accents."""
    return "".join(
        letter
        for letter in unicodedata.normalize("NFKD", word.casefold())
        if not unicodedata.combining(letter)
    )


@lru_cache(maxsize=4096)
def _form(shape: str) -> DateForm | None:
    """The time of day is found and blanked out first. What is left must be a date, or nothing."""
    if "0" not in shape or "\0" in shape:
        return None
    spans: dict[str, Span] = {}
    half, zone, sign, era = "", math.nan, 0, 0
    shape = _EASTERN_WEEKDAY.sub(_blanked, shape)
    if eastern := _EASTERN_HALF.search(shape):
        half, shape = "a" if eastern["a"] else "p", _EASTERN_HALF.sub(_blanked, shape)
    if named := _ERA.match(shape):
        era, shape = _ERAS[named[1]], _ERA.sub(_blanked, shape, count=1)
    if clock := next(filter(None, (pattern.search(shape) for pattern in _CLOCKS)), None):
        groups = clock.groupdict()
        spans = {name: clock.span(name) for name in ("h", "m", "s", "f", "zh", "zm") if groups.get(name)}
        half = half or (groups.get("half") or "").lower()
        zone, sign = ZONE_HOURS.get(groups["zone"], math.nan), {"+": 1, "-": -1}.get(groups["sign"], 0)
        shape = shape[: clock.start()] + " " * len(clock[0]) + shape[clock.end() :]
    words = [
        word
        for word in re.findall(r"[^\W0_]+", shape)
        if month_number(word) or not {word, _bare(word)} & _FILLERS
    ]
    if not all(map(month_number, words)) or re.search(r"[^\w\s.,/:'()-]", shape):
        return None
    numbers = [match.span() for match in re.finditer("0+", shape)]
    if not numbers:
        return None if words or not spans else DateForm("clock", spans, 0, half, zone, sign)
    # Where there are two names, the first is a weekday: "mar" is also a Tuesday.
    month = month_number(words[-1]) if words else 0
    if (date := _date_spans(shape, numbers, bool(month), bool(era))) is None:
        return None
    return DateForm(date[0], spans | date[1], month, half, zone, sign, "0.0" in shape.replace(" ", ""), era)


def _blanked(match: re.Match[str]) -> str:
    """Spaces in its place, so that the digits keep theirs."""
    return " " * len(match[0])


def _date_spans(
    shape: str, numbers: list[Span], named: bool, era: bool
) -> tuple[Kind, dict[str, Span]] | None:
    """Which number is which, told by their lengths. With a `named` month, one number fewer is needed."""
    lengths = "".join(str(min(end - start, 9)) for start, end in numbers)
    kind: Kind
    if named:
        orders = {"[12][24]": "day year", "4[12]": "year day", "4": "year"}
    elif era or re.search("0 ?[年년]", shape):
        orders = {"[1-4][12][12]": "year month day", "[1-4][12]": "year month"}
    elif lengths == "8":
        start = numbers[0][0]
        numbers = [(start, start + 4), (start + 4, start + 6), (start + 6, start + 8)]
        orders = {"8": "year month day"}
    elif len(numbers) == 2 and re.search("0[-/]0", shape):
        orders = {"4[12]": "year month", "[12]4": "month year"}
    elif re.search("0[-./] ?0+[-./] ?0", shape) or "4" in lengths:
        orders = {"4[12][12]": "year month day", "[12][12][24]": "day month year"}
    else:
        return None
    order = next((names for pattern, names in orders.items() if re.fullmatch(pattern, lengths)), None)
    if order is None:
        return None
    kind = "open" if order == "day month year" else "date" if "day" in order else "month"
    return kind, dict(zip(order.split(), numbers, strict=True))
