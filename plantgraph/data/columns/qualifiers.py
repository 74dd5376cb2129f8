"""What other columns say about a number: that it is a limit, or that it is not to be trusted."""

import re
from dataclasses import replace

import numpy as np

from plantgraph.data.cells.header_units import split_unit
from plantgraph.data.cells.numerals import Numbers
from plantgraph.data.cells.roles import QUALITY, is_quality
from plantgraph.data.cells.table import Column, Integers, Table
from plantgraph.data.columns.companions import ABOVE, BELOW, Companions, subject_words
from plantgraph.data.columns.finder import folded
from plantgraph.data.notes import Note, Remedy
from plantgraph.prose import counted, listed

_BAD = re.compile(
    r"bad|invalid|uncertain|questionable|suspect|doubtful|reject|stale|not? ?(valid|good|ok|connect|data)|"
    r"comm\w*[ _]?(fail|err|lo[s])|.*time ?out|.*(sensor|device|scan)[ _]?(fail|off)|out of serv|"
    r"ungültig|schlecht|gestört|unsicher|ongeldig|mauvais|inv[aá]lid|nok$|r$",
    re.IGNORECASE,
)
# A status such as "Fault" may be that of the pump, whose meter then rightly reads zero.
_FAILED = re.compile(r"err|fail|fault|fehler|störung", re.IGNORECASE)
# Marks of laboratories and loggers whose meaning differs between them: U is mostly "not detected".
_DOUBTFUL = re.compile(
    r"[B-FHIJMQSUX]|UJ|ND|DNQ|BDL|[<>]\w+|(estim|interpol|substit|ersatz|manual|calib|maint|held|hold|froz|"
    r"not? ?detect|non.?detect|below|above|over.?range|under.?range).*",
    re.IGNORECASE,
)
_ONE_IS_GOOD = re.compile(r"valid|good|gültig", re.IGNORECASE)
_FLAGS = {
    "true": 1,
    "yes": 1,
    "y": 1,
    "wahr": 1,
    "ja": 1,
    "false": 0,
    "no": 0,
    "n": 0,
    "falsch": 0,
    "nein": 0,
}
_CODE = re.compile(r"-?[0-9]{1,10}(?:[.,]0+)?|(?:0x|16#)(?P<hex>[0-9a-f]{1,8})", re.IGNORECASE)
_VALUE_WORD = re.compile(r"(value|wert|pv|result)$")
_MOST_CODES = 16
_CLEAR_MAJORITY = 0.7


def qualified(
    numbers: Numbers,
    table: Table,
    companions: Companions,
    column: Column,
    rows: Integers,
    *,
    long: bool = False,
) -> Numbers:
    """The numbers of a column's `rows`, with limits halved and bad values left out."""
    if signs := companions.sign_column(column, long=long):
        numbers = _with_signs(numbers, signs, rows)
    for quality in quality_columns(table, companions, column, long):
        numbers = _with_quality(numbers, table, quality, rows)
    return numbers


def says_bad(mark: str) -> bool:
    return bool(_BAD.match(mark))


def quality_columns(table: Table, companions: Companions, column: Column, long: bool) -> list[Column]:
    """The columns of quality that are named after a column, else those that follow it, else the row's own."""
    stems = {
        other: _stem(other.name) for other in table.columns if other is not column and is_quality(other.name)
    }
    if not stems:
        return []
    own_stem = _stem(column.name)
    named = [other for other, stem in stems.items() if stem and stem == own_stem]
    if named := named or [other for other in stems if column in companions.namesakes(other)]:
        return named
    taken = {_stem(other.name) for other in table.columns if other not in stems} - {""}
    following = []
    for other in table.columns[table.columns.index(column) + 1 :]:
        if other not in stems or stems[other] in taken or companions.namesakes(other):
            break
        following.append(other)
    plain = [other for other in stems if not subject_words(other.name)]
    return plain if long or (len(stems) == 1 and not following) else following


def _stem(name: str) -> str:
    """A name without its unit and words such as "value": `FIT101.Value [m3/h]` and `FIT101_Quality` agree."""
    bare = QUALITY.sub("", re.sub(r" #\d+$", "", folded(split_unit(name)[0]).replace("_", " ")))
    return _VALUE_WORD.sub("", "".join(filter(str.isalnum, bare)).removeprefix("data"))


def _with_signs(numbers: Numbers, column: Column, rows: Integers) -> Numbers:
    """Halve the values that a column of signs marks as below a limit, and leave out those above one."""
    codes, signs = column.cells[rows].distinct()
    known = ~np.isnan(numbers.values)
    below = np.array([folded(sign) in BELOW for sign in signs], dtype=bool)[codes] & known & ~numbers.below
    above = np.array([folded(sign) in ABOVE for sign in signs], dtype=bool)[codes] & known
    values = np.where(above, np.nan, np.where(below, numbers.values / 2, numbers.values))
    notes = (
        [Note("above_limit", f"{counted(int(above.sum()), 'value')} above a limit left out.")]
        if above.any()
        else []
    )
    return replace(numbers, values=values, below=numbers.below | below, notes=numbers.notes + notes)


def _with_quality(numbers: Numbers, table: Table, column: Column, rows: Integers) -> Numbers:
    """Leave out the values that a column of quality marks as bad, by words or by codes.

    A historian writes a zero or the last value for a failed sensor, so only the mark tells.
    """
    places, marks = _marks(column)
    codes = [mark_code(mark) for mark in marks]
    status = "status" in column.name.casefold()
    bad = [bool(_BAD.match(mark) or (not status and _FAILED.match(mark))) for mark in marks]
    notes = list(numbers.notes)
    if known := {code for code in codes if code is not None}:
        counts = np.bincount(places, minlength=len(marks))
        shares = {code: counts[[other == code for other in codes]].sum() / len(places) for code in known}
        if (good := _good_codes(table, column, shares)) is not None:
            bad = [
                word or (code is not None and code not in good) for word, code in zip(bad, codes, strict=True)
            ]
        elif len(known) > 1:
            usual = marks[int(np.argmax(np.where([code is None for code in codes], 0, counts)))]
            shown = listed(map(str, sorted(known)), most=4)
            text = f'"{column.name}" has the codes {shown}, which are not known, so all rows count.'
            remedy = Remedy(f'If only {usual} is good, add where: {{"{column.name}": {usual}}}.')
            notes.append(Note("quality_codes", text, remedy))
    row_marks = places[rows]
    left_out = np.array(bad, dtype=bool)[row_marks] & ~np.isnan(numbers.values)
    if left_out.any():
        examples = listed(
            (f'"{marks[place][:30]}"' for place in np.unique(row_marks[left_out])), "or", most=3
        )
        count = counted(int(left_out.sum()), "value")
        notes.append(Note("bad_quality", f'{count} left out that "{column.name}" marks as bad: {examples}.'))
        numbers = replace(numbers, values=np.where(left_out, np.nan, numbers.values))
    doubtful = np.array([bool(_DOUBTFUL.fullmatch(mark)) for mark in marks])[row_marks] & ~np.isnan(
        numbers.values
    )
    if doubtful.any():
        examples = listed(
            (f'"{marks[place][:30]}"' for place in np.unique(row_marks[doubtful])), "or", most=3
        )
        text = (
            f'"{column.name}" marks {counted(int(doubtful.sum()), "value")} as {examples}; kept as written.'
        )
        notes.append(Note("unused", text, Remedy('If they are not to count, pick the others with "where".')))
    return replace(numbers, notes=notes)


def _marks(column: Column) -> tuple[Integers, list[str]]:
    """A code for each row, and the mark that each code stands for.

    Measurements, such as an index, are none.
    """
    places, marks = column.cells.distinct()
    numeric = [mark for mark in marks if re.fullmatch(r"[-+0-9.,eE]+", mark)]
    if len(numeric) > _MOST_CODES or any(mark_code(mark) is None for mark in numeric):
        return np.zeros(len(places), dtype=np.int64), [""]
    return places, marks


def mark_code(mark: str) -> int | None:
    """A mark as a whole number: decimal, hexadecimal, or yes and no."""
    if match := _CODE.fullmatch(mark):
        return int(match["hex"], 16) if match["hex"] else int(re.split("[.,]", mark)[0])
    return _FLAGS.get(mark.casefold())


def _good_codes(table: Table, column: Column, shares: dict[int, float]) -> set[int] | None:
    """The codes that mean "good", or None if that cannot be told. `shares` are the codes' shares of the rows.

    Zero is bad in OPC DA and good in OPC UA, so the other codes must tell the system.
    """
    codes, name = set(shares), column.name.casefold()
    beside = codes
    if codes == {0}:
        alike = (other for other in table.columns if is_quality(other.name) and _kind(other) == _kind(column))
        beside = {mark_code(mark) or 0 for other in alike for mark in _marks(other)[1]}
    # OPC UA: the two highest of 32 bits are zero if it is good.
    if any(abs(code) >= 1 << 30 for code in beside):
        return {code for code in codes if 0 <= code < 1 << 30}
    # OPC DA: bits 7 and 6 are both set if it is good. WinCC and PROFIBUS also call 10 good.
    if any(code & 0xFF in (128, 192, 216) for code in beside if code > 0):
        return {code for code in codes if code > 0 and code & 0x80}
    if _ONE_IS_GOOD.search(name):
        return codes & {1, -1}
    if "questionable" in name:
        return {0}
    if max(beside) == 100:
        return {100}
    usual = max(shares, key=lambda code: shares[code])
    # The PI System gives a good value the status 0, and each kind of bad one a negative number.
    if (
        ("status" not in name or (usual == 0 and max(codes) == 0))
        and shares[usual] >= _CLEAR_MAJORITY
        and not re.search("flag|qualifier", name)
    ):
        return {usual}
    return None


def _kind(column: Column) -> list[str]:
    """The words that make it a column of quality, such as "status"."""
    return [match[0] for match in QUALITY.finditer(column.name.casefold())]
