"""Numbers as people write them: with either decimal mark, thousands marks, a limit or a unit."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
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


def numeral(text: str) -> Numeral | None:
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
    proofs, grouping = _evidence(columns)
    return _majority(proofs if proofs or proven_only else grouping)


def mark_notes(name: str, columns: Sequence[Iterable[str]]) -> tuple[Note, ...]:
    """A note if the decimal mark is only suggested."""
    proofs, grouping = _evidence(columns)
    if proofs or not (mark := _majority(grouping)):
        return ()
    example = next(text for texts in columns for text in texts if (read := numeral(text)) and read.doubtful)
    text = f"numbers such as {example} are taken for thousands, like the whole numbers beside them."
    return (replace(_assumed_mark(example, mark, text), table=name),)


def _assumed_mark(example: str, mark: str, text: str) -> Note:
    advice = f'If that is wrong, add data: {{decimal: "{_OTHER[mark]}"}} to the layout.'
    return Note("decimal_mark", text, Remedy(advice, "data.decimal", (_OTHER[mark], mark)), cell=example)


def sampled_texts(columns: Iterable[Cells]) -> list[Texts]:
    samples = (one.sample(100).texts for one in columns if one.texts is not None)
    return [texts for texts in samples if texts is not None]


def read_numbers(cells: Cells, stated: str | None, usual: str | None, separator: str | None) -> Numbers:
    """Numbers from cells. Words are missing values, and so is a number above a limit.

    A text such as 1.234 is read by the `stated` mark, else as the column's other cells prove, else by the
    `usual` mark of its table, else by the custom that goes with the separator. Failing all, it is an error.
    """
    values, notes, units = cells.numbers, [], cells.units
    below = np.zeros(len(cells), dtype=bool)
    if cells.texts is not None:
        codes, texts = pd.factorize(cells.texts)
        found = [numeral(text) if text else None for text in texts]
        mark = "."
        if doubtful := [code for code, one in enumerate(found) if one and one.doubtful]:
            example = texts[doubtful[0]]
            settled = stated or _column_mark(found, usual, len(doubtful))
            mark = settled or _customary_mark(example, separator, int(np.argmax(codes == doubtful[0])))
            if not settled and (mark, "," in example) != (".", False):
                notes.append(
                    _assumed_mark(
                        example, mark, f'"{example}" is read as {_value(found[doubtful[0]], mark):g}.'
                    )
                )
        read = np.array([_value(one, mark) for one in found], dtype=float)
        values = np.where(cells.texts == "", values, read[codes])
        below = np.array([bool(one and one.limit == "<") for one in found], dtype=bool)[codes]
        if any(one and one.unit for one in found):
            behind = np.array([one.unit if one else "" for one in found], dtype=object)[codes]
            units = behind if units is None else np.where(behind == "", units, behind)
    words = (values > _LARGEST) | (values < -_LARGEST)
    if words.any():
        values = np.where(words, np.nan, values)
    if cells.texts is not None or cells.moments is not None:
        words = np.isnan(values) & cells.filled()
    elif cells.words is not None:
        words |= cells.words.codes >= 0
    return Numbers(values, below, words, None if units is None else pd.Categorical(units), notes)


def _evidence(columns: Iterable[Iterable[str]]) -> tuple[Counter[str | None], Counter[str | None]]:
    """Many numbers such as 5.274 beside 435, with no 5274 and no 5.27 anywhere, suggest a thousands mark.

    That holds only if the whole numbers are nearer to the 5274 than to the 5.274: 207.371 beside 215 is none.
    """
    proofs: Counter[str | None] = Counter()
    grouping: Counter[str | None] = Counter()
    for texts in columns:
        found = [one for text in texts if (one := numeral(text))]
        proofs.update(filter(None, (one.mark for one in found)))
        whole = [abs(one.point) for one in found if one.point == one.comma]
        # One number that recurs, such as 999, is a code and no reading.
        small = [min(abs(one.point), abs(one.comma)) for one in found if one.doubtful]
        fits = bool(small) and bool(whole) and max(whole) > math.sqrt(1000) * min(small)
        if len(set(whole) - {0}) > 1 and 100 <= max(whole) < 1000 and fits:
            grouping.update("." if abs(one.point) > abs(one.comma) else "," for one in found if one.doubtful)
    return proofs, grouping if grouping.total() >= _CLEAR_MAJORITY else Counter()


def _value(one: Numeral | None, mark: str) -> float:
    if one is None or one.limit == ">":
        return math.nan
    value = one.point if (one.mark or mark) == "." else one.comma
    return value / 2 if one.limit else value


def _majority(proofs: Counter[str | None]) -> str | None:
    return next((m for m in ".," if proofs[m] and proofs[m] >= _CLEAR_MAJORITY * proofs[_OTHER[m]]), None)


def _column_mark(found: list[Numeral | None], usual: str | None, doubtful: int) -> str | None:
    proofs: Counter[str | None] = Counter(one.mark for one in found if one and one.mark)
    if not proofs:
        return usual
    own = _majority(proofs)
    # A stray 12.5 among many 5.274 must not overrule the rest of the table.
    return None if usual not in (None, own) and proofs.total() * _CLEAR_MAJORITY < doubtful else own


def _customary_mark(example: str, separator: str | None, row: int) -> str:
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
