"""Tables that have one column for the same period: a repeated export, a correction, or another thing.

Values of different tables are never averaged. One table counts, or the layout must pick one.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import PurePath

import numpy as np

from plantgraph.data.cells.date_forms import month_number
from plantgraph.data.cells.table import Floats, Mask, Table, when
from plantgraph.data.columns.finder import Finder
from plantgraph.data.columns.pieces import SAME_TIME, Piece
from plantgraph.data.columns.series import run_starts
from plantgraph.data.notes import Note, Notes, Remedy, UndecidedError
from plantgraph.prose import counted, figure

# Two exports of the same reading may be rounded differently.
_ROUNDING = 1e-3
_FEWEST_READINGS = 3
_LEVEL_RATIO = 1.5


@dataclass(frozen=True)
class _Comparison:
    """Two pieces within the period that both cover.

    shared: the times at which both have a reading, and `differing` those at which these differ.
    coextensive: the period is at least half of each piece.
    other_level: their medians are 1.5 times apart, and their middle halves do not meet.
    """

    first: Piece
    second: Piece
    shared: int
    differing: Floats
    coextensive: bool
    other_level: bool

    @property
    def agree(self) -> bool:
        """Whether at least half of their shared times have the same value."""
        return self.shared > 0 and 2 * len(self.differing) <= self.shared

    @property
    def unlike(self) -> bool:
        """Whether they are surely no one series, unless one corrects the other throughout."""
        contradict = self.coextensive and len(self.differing) >= _FEWEST_READINGS
        return not self.agree and (contradict or self.other_level)


class Precedence:
    """Which table counts: the first that the layout names under `prefer`, or else the one given last."""

    def __init__(self, finder: Finder, prefer: Sequence[str]) -> None:
        def is_named(table: Table, name: str) -> bool:
            return any(finder.is_called(table, key, name) for key in ("file", "sheet"))

        def place(table: Table) -> int:
            return next((index for index, name in enumerate(prefer) if is_named(table, name)), len(prefer))

        # Tables that stand side by side on one sheet have one name, and one rank.
        self._stated = {table.name: place(table) for table in finder.tables}
        names = sorted(self._stated, key=lambda name: -self._stated[name])
        self._ranks = {name: rank for rank, name in enumerate(names)}

    def rank(self, piece: Piece) -> int:
        """The highest counts."""
        return self._ranks[piece.table.name]

    def is_stated(self, first: Piece, second: Piece) -> bool:
        """Whether the layout's `prefer` decides between the two."""
        return self._stated[first.table.name] != self._stated[second.table.name]

    def note(self, kept: Piece, dropped: Piece, days: Floats, dated: bool) -> Note:
        """That the two differ on these `days`, and which counts."""
        text = (
            f"{kept.table.name} and {dropped.table.name} differ at {counted(len(days), 'time')}, first on "
            f"{when(days[0], dated)}. The values of {kept.table.name} count"
        )
        if self.is_stated(kept, dropped):
            return Note("rows_left_out", f"{text}, as the layout says.")
        names = _names(kept.table, dropped.table)[1]
        advice = f'To choose, add data: {{prefer: ["{names[0]}"]}} to the layout, or name the other.'
        return Note("correction", f"{text}, as it is given last.", Remedy(advice, "data.prefer", names))


def settled(
    name: str, pieces: Sequence[Piece], precedence: Precedence, dated: bool, notes: Notes
) -> Sequence[Piece]:
    """The pieces without the values that another table replaces. Pieces of different things are refused."""
    comparisons = [*_comparisons(pieces)]
    for comparison in comparisons:
        if not precedence.is_stated(comparison.first, comparison.second):
            _check_same_thing(name, comparison, dated, notes)
    if not any(comparison.shared for comparison in comparisons):
        return pieces
    pieces = _without_unfinished(name, pieces, precedence, notes)
    return _without_corrected(name, pieces, precedence, dated, notes)


def distinct_tables(pieces: Sequence[Piece], precedence: Precedence, finder: Finder) -> list[dict[str, str]]:
    """A `where` for each different thing that the tables hold under one name; an empty one if they are one.

    The tables of successive periods share a `where` with a pattern, such as `influent_*.csv`.
    """
    pairs = [
        (comparison.first.table, comparison.second.table)
        for comparison in _comparisons(pieces)
        if comparison.unlike and not precedence.is_stated(comparison.first, comparison.second)
    ]
    if not pairs:
        return [{}]
    for keys in (("sheet",), ("file",), ("file", "sheet")):
        for by_pattern in (True, False):
            wheres = {piece.table: _where(piece.table, keys, by_pattern) for piece in pieces}
            mixes = any(
                all(finder.is_called(other, key, name) for key, name in wheres[table])
                for pair in pairs
                for table, other in (pair, pair[::-1])
            )
            if all(wheres.values()) and not mixes:
                return [dict(where) for where in dict.fromkeys(wheres.values())]
    return [{}]


def _where(table: Table, keys: Sequence[str], by_pattern: bool) -> tuple[tuple[str, str], ...]:
    """The names of a table under these keys. As a pattern, they have * for numbers and months."""

    def without_period(word: re.Match[str]) -> str:
        # "out" is short for October in Portuguese.
        is_month = month_number(word[0]) and word[0].casefold() != "out"
        return "*" if word[0].isdigit() or is_month else word[0]

    names = {"sheet": table.sheet or "", "file": PurePath(table.file).name}
    if by_pattern:
        names = {key: re.sub(r"\d+|[^\W\d_]+", without_period, name) for key, name in names.items()}
        names = {key: re.sub(r"\*[\W_]*\*", "*", name) for key, name in names.items()}
    return tuple((key, names[key]) for key in keys if names[key])


def _names(first: Table, second: Table) -> tuple[str, tuple[str, str]]:
    """The key of `where` that tells two tables apart, and their names under it."""
    if first.sheet and second.sheet and first.file == second.file:
        return "sheet", (first.sheet, second.sheet)
    paths = PurePath(first.file), PurePath(second.file)
    # Files of one name are told apart by their folders.
    depth = 1 if paths[0].name != paths[1].name else 2
    return "file", ("/".join(paths[0].parts[-depth:]), "/".join(paths[1].parts[-depth:]))


def _comparisons(pieces: Sequence[Piece]) -> Iterator[_Comparison]:
    """Each piece against the one that starts before it and the one that reaches furthest, if they overlap.

    So the comparisons grow in line with the files, and not with their square.
    """
    if len(pieces) < 2:
        return
    ordered = sorted(
        (piece for piece in pieces if piece.readings.count), key=lambda piece: piece.readings.days[0]
    )
    furthest = None
    for previous, piece in pairwise(ordered):
        if furthest is None or previous.readings.days[-1] > furthest.readings.days[-1]:
            furthest = previous
        for other in dict.fromkeys((previous, furthest)):
            if other.readings.days[-1] >= piece.readings.days[0] - SAME_TIME:
                yield _compared(other, piece)


def _compared(first: Piece, second: Piece) -> _Comparison:
    both = first.readings, second.readings
    start, end = max(series.days[0] for series in both), min(series.days[-1] for series in both)
    shared, differs = _matched(first, second, _ROUNDING)
    within = [series.values[(series.days >= start) & (series.days <= end)] for series in both]
    other_level = False
    if min(map(len, within)) >= _FEWEST_READINGS:
        low, high = sorted(
            (np.quantile(values, (0.25, 0.5, 0.75)) for values in within), key=lambda quartiles: quartiles[1]
        )
        other_level = bool(high[0] > low[2] and high[1] > _LEVEL_RATIO * low[1])
    coextensive = all(2 * (end - start) >= np.ptp(series.days) for series in both)
    # A few days that two monthly reports share say nothing of what they hold.
    contained = any(2 * (end - start) >= np.ptp(series.days) for series in both)
    return _Comparison(
        first, second, int(shared.sum()), first.days[differs], coextensive, other_level and contained
    )


def _matched(piece: Piece, other: Piece, tolerance: float) -> tuple[Mask, Mask]:
    """The rows of `piece` at whose time both have a reading, and those at which the readings differ."""
    readings = other.readings
    nearest = np.minimum(np.searchsorted(readings.days, piece.days - SAME_TIME), len(readings.days) - 1)
    shared = (np.abs(readings.days[nearest] - piece.days) <= SAME_TIME) & ~np.isnan(piece.values)
    if not other.distinct:
        # Of replicates at one time, each has its twin somewhere among the other table's.
        pairs = set(zip(readings.days.tolist(), readings.values.tolist(), strict=True))
        twins = [pair in pairs for pair in zip(piece.days.tolist(), piece.values.tolist(), strict=True)]
        unmatched = shared & ~np.array(twins)
    else:
        unmatched = shared
    return shared, unmatched & ~np.isclose(readings.values[nearest], piece.values, rtol=tolerance, atol=0)


def _check_same_thing(name: str, comparison: _Comparison, dated: bool, notes: Notes) -> None:
    """Refuse two pieces that cannot be one series, and note those that overlap at different times."""
    first, second = comparison.first, comparison.second
    key, names = _names(first.table, second.table)
    both = f"{first.table.name} and {second.table.name}"
    pick = f'pick one in the layout, as in where: {{{key}: "{names[0]}"}}.'
    if first.table.name == second.table.name:
        both = f'"{first.column.name}" and "{second.column.name}" of {first.table.name}'
        pick = "name one of them as its column."
    if not comparison.unlike:
        if comparison.coextensive and not comparison.shared:
            text = f"joined from {both}, whose periods overlap."
            notes.add(Note("overlap", text, Remedy(f"If these hold different things, {pick}")), name)
        return
    remedy = Remedy(pick[0].upper() + pick[1:])
    if not comparison.shared:
        # Coherent units mean little to the reader, but their ratio does.
        low, high = sorted(abs(float(np.median(piece.readings.values))) for piece in (first, second))
        how = f"one is {figure(high / low, 2)} times the other" if low else "one is mostly zero"
        text = f"{both} both have {name} for one period, and {how}."
    else:
        moment = when(comparison.differing[0], dated)
        text = f"{both} both have {name}, with different values, as on {moment}."
        if first.table.name != second.table.name:
            advice = f'If one corrects the other, name it, as in data: {{prefer: ["{names[1]}"]}}.'
            remedy = Remedy(f"{remedy.sentence} {advice}", "data.prefer", names[::-1])
    note = Note("correction" if remedy.key else "overlap", text, remedy, name)
    raise UndecidedError(note.sentence, note)


def _without_unfinished(
    name: str, pieces: Sequence[Piece], precedence: Precedence, notes: Notes
) -> list[Piece]:
    """The pieces without their last values, where a table that goes on has others at those times.

    A report may end with an unfinished day, or with formulas' zeros. This does not hold for a correction,
    which lies within the other table or differs before its end too.
    """
    pieces = [piece for piece in pieces if piece.readings.count]
    firsts, lasts = np.array([piece.readings.days[[0, -1]] for piece in pieces]).T
    kept = []
    for piece, first, last in zip(pieces, firsts, lasts, strict=True):
        days, values = piece.readings.days, piece.readings.values
        tail = piece.days >= days[min(np.flatnonzero(values).max(initial=-1) + 1, len(days) - 1)]
        for later in np.flatnonzero((firsts >= first) & (firsts <= last) & (lasts > last)):
            differs = _matched(piece, pieces[later], 1e-9)[1]
            if differs.any() and tail[differs].all() and not precedence.is_stated(piece, pieces[later]):
                piece = replace(piece, values=np.where(differs, np.nan, piece.values))
                text = "where a report's last rows differ from a report that goes on, the later one counts."
                notes.add(Note("rows_left_out", text), name)
                break
        kept.append(piece)
    return kept


def _without_corrected(
    name: str, pieces: Sequence[Piece], precedence: Precedence, dated: bool, notes: Notes
) -> list[Piece]:
    """At each time at which tables differ, only the values of the highest rank stay."""
    lengths = [len(piece.days) for piece in pieces]
    days = np.concatenate([piece.days for piece in pieces])
    order = np.argsort(days, kind="stable")
    days, values = days[order], np.concatenate([piece.values for piece in pieces])[order]
    ranks = np.repeat([precedence.rank(piece) for piece in pieces], lengths)[order]
    starts = run_starts(days, SAME_TIME)

    def at_each_time(reduce: np.ufunc, rows: Floats) -> Floats:
        """For each row, the reduction over all rows of its time."""
        return np.repeat(reduce.reduceat(rows, starts), np.diff(starts, append=len(days)))

    top = at_each_time(np.fmax, np.where(np.isnan(values), np.nan, ranks))
    outranked = (ranks < top) & ~np.isnan(values)
    counting = np.where(outranked, np.nan, values)
    low, high = at_each_time(np.fmin, counting), at_each_time(np.fmax, counting)
    margin = 1e-9 * np.abs(high)
    corrected = outranked & ((values < low - margin) | (values > high + margin))
    by_rank = {precedence.rank(piece): piece for piece in pieces}
    for kept, dropped in np.unique(np.stack([top[corrected], ranks[corrected]], axis=1), axis=0):
        times = np.unique(days[corrected & (top == kept) & (ranks == dropped)])
        notes.add(precedence.note(by_rank[int(kept)], by_rank[int(dropped)], times, dated), name)
    # Replicates that both tables have must not weigh twice in their mean.
    values[corrected | (outranked & (high - low > margin))] = np.nan
    parts = np.split(values[np.argsort(order)], np.cumsum(lengths)[:-1])
    return [replace(piece, values=part) for piece, part in zip(pieces, parts, strict=True)]
