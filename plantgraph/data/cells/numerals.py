"""Numbers as people write them: with either decimal mark, thousands marks, a limit or a unit."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from plantgraph.data.cells.table import CellError, Cells, Floats, Mask, Texts
from plantgraph.data.notes import Note, Remedy
from plantgraph.layout.measures import quantity_of

_PLAIN = str.maketrans(
    "０１２３４５６７８９．，－＋＜＞−–‐‑’´\xa0\u202f\u2009≤≥",
    "0123456789.,-+<>----''   <>",
    "\u200b\u200e\ufeff",
)
_SIMPLE = re.compile(r"-?[0-9]{1,30}([.,][0-9]{1,30})?")
_NUMBER = re.compile(
    r"(?:(?P<limit>[<>])=? *)?(?P<sign>[-+])? ?(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    r"(?P<power>[eE][-+]?[0-9]{1,3})?(?P<minus>-)? *(?P<unit>[%a-zA-Zµμ].*)?"
)
_WRITTEN_WITH = {
    mark: re.compile(
        rf"(?=.*\d)(?:\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_OTHER = {".": ",", ",": "."}
_LARGEST = 1e30
_CLEAR_MAJORITY = 10


class Numeral(NamedTuple):
    """What a text is worth with a decimal point and with a decimal comma; NaN where it cannot be so read."""

    point: float
    comma: float
    limit: str = ""
    unit: str = ""

    @property
    def mark(self) -> str | None:
        """The decimal mark that the text proves."""
        return "," if math.isnan(self.point) else "." if math.isnan(self.comma) else None

    @property
    def doubtful(self) -> bool:
        """Whether its value depends on the decimal mark, as that of 1.234 does."""
        return self.mark is None and self.point != self.comma


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's values, NaN where there is none. Those `below` a limit are half of that limit.

    words: the cells that are neither empty nor a number.
    units: the unit that each cell has behind its number, if any has.
    """

    values: Floats
    below: Mask
    words: Mask
    units: "pd.Categorical | None" = None
    notes: list[Note] = field(default_factory=list)


@lru_cache(maxsize=10_000)
def numeral(text: str) -> Numeral | None:
    """A text as a number, or None.

    It may have thousands marks, an exponent, a limit such as <, and a unit.
    """
    if simple := _SIMPLE.fullmatch(text):
        if not simple[1]:
            return Numeral(float(text), float(text))
        # Unless three digits follow it, a mark is no thousands mark.
        if len(simple[1]) != 4:
            value = float(text.replace(",", "."))
            return Numeral(value, math.nan) if "." in text else Numeral(math.nan, value)
    if len(text) > 60:
        return None
    # Spreadsheets guard a cell as '12 or ="12", and accountants write a negative number as (12).
    text = text.translate(_PLAIN).lstrip("'=").strip('" ')
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    match = _NUMBER.fullmatch(text)
    if match is None or (match["unit"] and not quantity_of(match["unit"])):
        return None
    sign = "-" if "-" in (match["sign"], match["minus"]) else ""
    values = []
    for mark, pattern in _WRITTEN_WITH.items():
        fits = pattern.fullmatch(match["digits"]) and not (match["power"] and _OTHER[mark] in match["digits"])
        bare = re.sub(f"[^0-9{mark}]", "", match["digits"]).replace(mark, ".")
        values.append(
            float(sign + bare + (match["power"] or "")) if fits and bare.count(".") < 2 else math.nan
        )
    if all(map(math.isnan, values)):
        return None
    return Numeral(values[0], values[1], match["limit"] or "", match["unit"] or "")


def decimal_mark(columns: Iterable[Iterable[str]], *, proven_only: bool = False) -> str | None:
    """The mark that samples of a table's columns prove or suggest, if they agree."""
    proofs, grouping = _mark_evidence(columns)
    return _majority(proofs if proofs or proven_only else grouping)


def mark_notes(name: str, columns: Sequence[Iterable[str]]) -> tuple[Note, ...]:
    """A note if the decimal mark is only suggested."""
    proofs, grouping = _mark_evidence(columns)
    if proofs or not (mark := _majority(grouping)):
        return ()
    example = next(text for texts in columns for text in texts if (read := numeral(text)) and read.doubtful)
    text = f"numbers such as {example} are taken for thousands, like the whole numbers beside them."
    return (replace(_assumed_mark(example, mark, text), table=name),)


def _assumed_mark(example: str, mark: str, text: str) -> Note:
    advice = f'If that is wrong, add data: {{decimal: "{_OTHER[mark]}"}} to the layout.'
    return Note("decimal_mark", text, Remedy(advice, "data.decimal", (_OTHER[mark], mark)), cell=example)


def sampled_texts(columns: Iterable[Cells]) -> list[Texts]:
    """About a hundred texts of each column that has any."""
    samples = (column.sample(100).texts for column in columns if column.texts is not None)
    return [texts for texts in samples if texts is not None]


def read_numbers(cells: Cells, stated: str | None, table_mark: str | None, separator: str | None) -> Numbers:
    """Numbers from cells. Words are missing values, and so is a number above a limit.

    A text such as 1.234 is read by the `stated` mark, else as the column's other cells prove, else by the
    `table_mark`, else by the custom that goes with the separator. Failing all, it is an error.
    """
    values, notes, units = cells.numbers, [], cells.units
    below = np.zeros(len(cells), dtype=bool)
    if cells.texts is not None:
        codes, texts = pd.factorize(cells.texts)
        numerals = [numeral(text) if text else None for text in texts]
        mark = "."
        if doubtful := [code for code, number in enumerate(numerals) if number and number.doubtful]:
            example = texts[doubtful[0]]
            settled = stated or _column_mark(numerals, table_mark, len(doubtful))
            mark = settled or _customary_mark(example, separator, int(np.argmax(codes == doubtful[0])))
            if not settled and (mark, "," in example) != (".", False):
                notes.append(
                    _assumed_mark(
                        example, mark, f'"{example}" is read as {_value(numerals[doubtful[0]], mark):g}.'
                    )
                )
        read = np.array([_value(number, mark) for number in numerals], dtype=float)
        values = np.where(cells.texts == "", values, read[codes])
        below = np.array([bool(number and number.limit == "<") for number in numerals], dtype=bool)[codes]
        if any(number and number.unit for number in numerals):
            cell_units = np.array([number.unit if number else "" for number in numerals], dtype=object)[codes]
            units = cell_units if units is None else np.where(cell_units == "", units, cell_units)
    words = (values > _LARGEST) | (values < -_LARGEST)
    if words.any():
        values = np.where(words, np.nan, values)
    if cells.texts is not None or cells.moments is not None:
        words = np.isnan(values) & cells.filled()
    elif cells.words is not None:
        words |= cells.words.codes >= 0
    return Numbers(values, below, words, None if units is None else pd.Categorical(units), notes)


def _mark_evidence(columns: Iterable[Iterable[str]]) -> tuple[Counter[str | None], Counter[str | None]]:
    """How many numbers prove each decimal mark, and how many only suggest it.

    Many numbers such as 5.274 beside 435, with no 5274 anywhere, suggest that the point marks thousands. That
    holds only if the whole numbers are nearer to 5274 than to 5.274, as a ratio.
    """
    proofs: Counter[str | None] = Counter()
    grouping: Counter[str | None] = Counter()
    for texts in columns:
        numerals = [number for text in texts if (number := numeral(text))]
        proofs.update(filter(None, (number.mark for number in numerals)))
        whole = [abs(number.point) for number in numerals if number.point == number.comma]
        # One number that recurs, such as 999, is a code and no reading.
        small = [min(abs(number.point), abs(number.comma)) for number in numerals if number.doubtful]
        fits = bool(small) and bool(whole) and max(whole) > math.sqrt(1000) * min(small)
        if len(set(whole) - {0}) > 1 and 100 <= max(whole) < 1000 and fits:
            grouping.update(
                "." if abs(number.point) > abs(number.comma) else ","
                for number in numerals
                if number.doubtful
            )
    return proofs, grouping if grouping.total() >= _CLEAR_MAJORITY else Counter()


def _value(number: Numeral | None, mark: str) -> float:
    """With this decimal mark, unless the number proves the other. `<x` is x/2, and `>x` is missing."""
    if number is None or number.limit == ">":
        return math.nan
    value = number.point if (number.mark or mark) == "." else number.comma
    return value / 2 if number.limit else value


def _majority(proofs: Counter[str | None]) -> str | None:
    """The mark with at least ten times the votes of the other."""
    return next(
        (mark for mark in ".," if proofs[mark] and proofs[mark] >= _CLEAR_MAJORITY * proofs[_OTHER[mark]]),
        None,
    )


def _column_mark(numerals: list[Numeral | None], table_mark: str | None, doubtful: int) -> str | None:
    """The mark that a column proves, else that of its table. None if the two are at odds."""
    proofs: Counter[str | None] = Counter(number.mark for number in numerals if number and number.mark)
    if not proofs:
        return table_mark
    proven = _majority(proofs)
    # A stray 12.5 among many 5.274 must not overrule the rest of the table.
    return (
        None if table_mark not in (None, proven) and proofs.total() * _CLEAR_MAJORITY < doubtful else proven
    )


def _customary_mark(example: str, separator: str | None, row: int) -> str:
    """Files with commas between cells have decimal points, and those with semicolons decimal commas."""
    if separator == ",":
        return "."
    if separator == ";" and "," in example:
        return ","
    text = (
        f'"{example}" may have a decimal mark or a thousands mark, and the other numbers do not tell which.'
    )
    remedy = Remedy(
        'Add data: {decimal: "."} or data: {decimal: ","} to the layout.', "data.decimal", (".", ",")
    )
    raise CellError.undecided(row, Note("decimal_mark", text, remedy, cell=example))
