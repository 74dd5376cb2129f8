"""Which column of numbers a column of units, signs or quality speaks of.

A companion is named after its column (`flow_unit` beside `flow`), or stands next to it, or holds for the one
result of each row of a long table.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache

import pandas as pd

from plantgraph.data.cells.header import has_numbers
from plantgraph.data.cells.header_units import is_stream_unit, is_unit, split_unit
from plantgraph.data.cells.roles import QUALITY, is_quality
from plantgraph.data.cells.table import Column, Table
from plantgraph.data.columns.finder import folded

BELOW, ABOVE = {"<", "<=", "≤", "＜", "lt", "less than"}, {">", ">=", "≥", "＞", "gt", "greater than"}
_UNIT_WORD = re.compile(
    r"units?|uom|e[gn]*u|(ma(ss|ß))?einheit|eenheid|unit[éàa]s?|unidad(es)?|dim(ension)?|単位|단위|单位"
)
_PLAIN_UNIT_NAME = re.compile(r"(result ?)?(units?|uom|unit of measure\w*)|einheit|eenheid|unit[éàa]|unidad")
# Words that say what kind of column it is, and not of what.
_FILLER = re.compile(
    rf"{_UNIT_WORD.pattern}|code|cd|desc|description|label|name|notation|id|type|text|of|measure(ment)?|data|"
    r"value|val|va|wert|pv|result|nmbr|number|sign|symbol|operator|prefix|remark|rmk|zeichen|eng(ineering)?"
)
_FACTOR_NAME = re.compile(r"multipl|(?<![a-z])(scal(e|ing)|fa[ck]tor|exponent|dilution|verdünnung)(?![a-z])")
_MOST_LABELS = 200


class Companions:
    """The columns of one table that hold no values themselves, by their role.

    times: the columns that hold the table's time, which are neither.
    """

    def __init__(self, table: Table, times: Sequence[Column]) -> None:
        self._columns = table.columns
        self._others = [column for column in table.columns if column not in times]
        self.labels = cache(_labels)

    @cached_property
    def texts(self) -> list[Column]:
        """The columns that have words or signs, and no numbers."""
        return [column for column in self._others if column.cells.texts is not None and self.labels(column)]

    @cached_property
    def values(self) -> list[Column]:
        """The columns of numbers, apart from codes of quality, of a unit or of detection."""
        numeric = (
            column for column in self._others if column not in self.texts and has_numbers(column.cells)
        )
        return [
            column
            for column in numeric
            if not (is_quality(column.name) or is_unit_code(column)) and detection_flag(column) is None
        ]

    @cached_property
    def units(self) -> list[Column]:
        """By their cells or, where these are no known units, by their names."""
        return [
            column
            for column in self.texts
            if _holds_units(column, self.labels(column))
            or (_has_unit_word(column.name) and self.namesakes(column))
        ]

    @cached_property
    def signs(self) -> list[Column]:
        """Those that mark some values as below or above a limit."""
        return [column for column in self.texts if (BELOW | ABOVE) & set(map(folded, self.labels(column)))]

    @cached_property
    def candidates(self) -> list[Column]:
        """All that might speak of another column: texts, codes of a unit, factors and detection flags."""
        return [
            other
            for other in self._others
            if other in self.texts
            or is_unit_code(other)
            or is_factor(other)
            or detection_flag(other) is not None
        ]

    def unit_column(self, column: Column, *, long: bool) -> Column | None:
        # `flow_standard_units` is the value of `flow` in another unit than `flow_unit`.
        units = [other for other in self.units if not self.restates(column, other)]
        known_first = sorted(units, key=lambda other: not any(map(is_unit, self.labels(other))))
        return self._companion(column, known_first, lambda: 1, long)

    def restates(self, column: Column, companion: Column) -> bool:
        """Whether the column is a companion's own value once more, converted to another unit."""
        words, namesakes = set(subject_words(companion.name)), self.namesakes(companion)
        is_exact = [set(subject_words(other.name)) == words for other in namesakes]
        return column in namesakes and any(is_exact) and not is_exact[namesakes.index(column)]

    def sign_column(self, column: Column, *, long: bool) -> Column | None:
        return self._companion(column, self.signs, self._side_of_signs, long)

    def is_spoken_for(self, companion: Column) -> bool:
        """Whether its name or its place gives it to some column of numbers."""
        if self.namesakes(companion):
            return True
        choose = self.unit_column if companion in self.units else self.sign_column
        neighbours = (self._neighbour(companion, side) for side in (-1, 1))
        return any(
            other in self.values and choose(other, long=False) is companion for other in neighbours if other
        )

    def namesakes(self, companion: Column) -> list[Column]:
        """The columns of numbers that it is named after: those with just its words, else more, else fewer."""
        words = set(subject_words(companion.name))
        if not words:
            return []
        subjects = {column: set(subject_words(column.name)) for column in self.values}
        exact = [column for column, subject in subjects.items() if subject == words]
        longer = [column for column, subject in subjects.items() if words < subject]
        if exact:
            # In `flow_standard_units`, the word "units" says that it is the same value once more.
            return exact + [column for column in longer if _has_unit_word(column.name)]
        if len(longer) > 1 and not all(_has_unit_word(column.name) for column in longer):
            # `Effluent sign` fits all of the effluent's columns, so its place must tell which it is for.
            return []
        shorter = [column for column, subject in subjects.items() if subject and subject < words]
        most = max((len(subjects[column]) for column in shorter), default=0)
        return longer or [column for column in shorter if len(subjects[column]) == most]

    def _companion(
        self, column: Column, candidates: Sequence[Column], side: Callable[[], int], long: bool
    ) -> Column | None:
        """The candidate named after the column, else its neighbour on that `side`, else the row's own."""
        if not candidates:
            return None
        if named := [other for other in candidates if column in self.namesakes(other)]:
            return max(named, key=lambda other: len(subject_words(other.name)))
        free = [other for other in candidates if not self.namesakes(other)]
        if (neighbour := self._neighbour(column, side())) in free:
            return neighbour
        if not long and self.values != [column]:
            return None
        # One that names a subject of its own, such as the unit of a limit, is less likely the result's.
        plain = [other for other in free if not subject_words(other.name) or len(free) == 1]
        return min(
            plain,
            key=lambda other: (
                bool(subject_words(other.name)),
                abs(other.position - column.position - side() / 2),
            ),
            default=None,
        )

    def _side_of_signs(self) -> int:
        """1 if signs follow their numbers, as a sign with no number after it shows. Otherwise -1."""
        precede, follow = (
            all(self._neighbour(sign, side) in self.values for sign in self.signs) for side in (1, -1)
        )
        return 1 if follow and not precede else -1

    def _neighbour(self, column: Column, side: int) -> Column | None:
        position = self._columns.index(column) + side
        return self._columns[position] if 0 <= position < len(self._columns) else None


@lru_cache(maxsize=4096)
def subject_words(name: str) -> tuple[str, ...]:
    """What a column's name says that it is about: `ResultMeasure/FlowUnitCode #2` is about flow."""
    spaced = " ".join(_words(re.sub(r" #\d+$", "", split_unit(name)[0])))
    return tuple(word for word in QUALITY.sub("", spaced).split() if not _FILLER.fullmatch(word))


def is_unit_code(column: Column) -> bool:
    """Whether its name is that of a column of units, or of their codes."""
    words = _words(column.name)
    is_code = _has_unit_word(column.name) and bool({"code", "cd", "id"} & set(words))
    return is_code or bool(words and _UNIT_WORD.fullmatch(words[-1]) and not subject_words(column.name))


def is_factor(column: Column) -> bool:
    return bool(_FACTOR_NAME.search(folded(column.name)))


def detection_flag(column: Column) -> bool | None:
    """For a column of yes and no that marks results below a limit, which of the two does. Else None."""
    name = " ".join(_words(column.name))
    if re.search(r"\b(censor(ed)?|non ?detect(ed)?|below (the )?(limit|lo[dq]|[dr]l|mdl)|bdl)\b", name):
        return True
    return False if re.fullmatch(r"(is )?detect(ed)?( flag| yn)?", name) else None


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)))


def _has_unit_word(name: str) -> bool:
    return any(map(_UNIT_WORD.fullmatch, _words(name)))


def _labels(column: Column) -> list[str]:
    """The first 200 different texts of a column. One that has numbers has none."""
    if column.cells.texts is None or has_numbers(column.cells):
        return []
    return [text for text in pd.unique(column.cells.texts)[:_MOST_LABELS] if text]


def _holds_units(column: Column, labels: Sequence[str]) -> bool:
    if any(_PLAIN_UNIT_NAME.fullmatch(folded(label)) for label in column.labels):
        return True
    if _has_unit_word(column.name):
        return any(map(is_unit, labels))
    return 2 * sum(map(is_stream_unit, labels)) > len(labels)
