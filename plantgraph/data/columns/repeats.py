"""Several values at one time: from overlapping files, doubled rows, or the night the clocks go back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from plantgraph.data.cells.table import Column, Floats, Integers, Mask, Table, when
from plantgraph.data.columns.selection import Selector
from plantgraph.data.columns.series import Series, run_starts
from plantgraph.data.notes import Note, Notes, Remedy
from plantgraph.errors import PlantgraphError
from plantgraph.prose import counted, listed

_SAME_TIME = 1e-9


@dataclass(frozen=True, eq=False)
class Piece:
    """What one table has of a signal, in order of time. If `distinct`, none of its times repeats.

    span: the first and the last time of the whole table.
    clocked: whether its times are written with a time of day.
    units: what each row states, if any does.
    empty: the rows whose cell is empty, as against those with a word or a value that is left out.
    """

    table: Table
    column: Column
    rows: Integers
    days: Floats
    values: Floats
    distinct: bool
    span: tuple[float, float] = (0.0, 0.0)
    clocked: bool = False
    units: "pd.Categorical | None" = None
    empty: Mask | None = None

    def part(self, kept: Mask) -> "Piece":
        return replace(
            self,
            rows=self.rows[kept],
            days=self.days[kept],
            values=self.values[kept],
            units=None if self.units is None else self.units[kept],
            empty=None if self.empty is None else self.empty[kept],
        )

    def lost(self) -> Floats:
        """The times at which a cell says that there is no value."""
        return self.days[np.isnan(self.values) & (True if self.empty is None else ~self.empty)]


def is_distinct(days: Floats) -> bool:
    return len(days) < 2 or bool(np.diff(days).min() > _SAME_TIME)


def joined(
    name: str,
    pieces: Sequence[Piece],
    dated: bool,
    notes: Notes,
    selector: Selector,
    remedy: Remedy | None = None,
) -> Series:
    """Equal values at one time count once; different ones are averaged and reported, with the `remedy`."""
    check_one_thing(name, pieces, notes, selector)
    pieces = _without_unfinished(name, pieces, notes)
    days, values = pieces[0].days, pieces[0].values
    if len(pieces) > 1:
        days = np.concatenate([piece.days for piece in pieces])
        order = np.argsort(days, kind="stable")
        days, values = days[order], np.concatenate([piece.values for piece in pieces])[order]
    if (len(pieces) == 1 and pieces[0].distinct) or is_distinct(days):
        return Series(days, values)
    starts, known = run_starts(days, _SAME_TIME), ~np.isnan(values)
    counts = np.add.reduceat(known, starts, dtype=np.int64)
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    conflicts = high - low > 1e-9 * np.abs(high)
    if twins := int((counts - 1)[(counts > 1) & ~conflicts].sum()):
        notes.add(
            Note("repeats", f"{counted(twins, 'repeated row')} with the same value counted once."), name
        )
    if not conflicts.any():
        return Series(days[starts], low)
    first = int(np.argmax(conflicts))
    moment = when(days[starts[first]], dated)
    if conflicts.sum() > max(2, (counts > 0).sum() / 2):
        _refuse_two_tables(name, pieces, days[starts[first]], moment)
        refuse_mixture(name, pieces, dated, selector, remedy)
    times = counted(int(conflicts.sum()), "time")
    text = f"{times} with different values, such as {moment}; their mean is used."
    if dated and _is_clock_change(days[starts[conflicts]]):
        notes.add(Note("times_changed", f"{text} The clocks went back then."), name)
    else:
        notes.add(Note("conflict", text, remedy), name)
    means = np.add.reduceat(np.where(known, values, 0.0), starts) / np.maximum(counts, 1)
    return Series(days[starts], np.where(conflicts, means, low))


def _without_unfinished(name: str, pieces: Sequence[Piece], notes: Notes) -> Sequence[Piece]:
    """A report ends with an unfinished day, or with formulas' zeros. One that goes on knows better."""
    if len(pieces) < 2:
        return pieces
    readings = [Series(piece.days, piece.values).readings for piece in pieces]
    firsts, lasts = np.array([one.days[[0, -1]] if len(one.days) else (np.nan,) * 2 for one in readings]).T
    kept = []
    for piece, own in zip(pieces, readings, strict=True):
        tail = own.days[min(np.flatnonzero(own.values).max(initial=-1) + 1, len(own.days) - 1) :]
        end = tail[-1] if len(tail) else np.nan
        for other in (readings[at] for at in np.flatnonzero((firsts <= end) & (lasts > end))):
            at = np.minimum(np.searchsorted(other.days, piece.days), len(other.days) - 1)
            known = (piece.days >= tail[0]) & (other.days[at] == piece.days) & ~np.isnan(piece.values)
            if (stale := known & (other.values[at] != piece.values)).any():
                piece = replace(piece, values=np.where(stale, np.nan, piece.values))
                text = "where a report's last rows differ from a report that goes on, the later one counts."
                notes.add(Note("rows_left_out", text), name)
        kept.append(piece)
    return kept


def check_one_thing(
    name: str, pieces: Sequence[Piece], notes: Notes, selector: Selector, *, refuse: bool = True
) -> None:
    """Rows of different places or substances must not pass for one series because their times differ."""
    for piece in (piece for piece in pieces if selector.has_names(piece.table)):
        known = ~np.isnan(piece.values)
        if found := selector.mixture(piece.table, piece.rows[known]):
            key, names, changes = found
            where = f'where: {{"{key}": "{names[0]}"}}'
            advice = f"If these are different things, pick one in the layout, as in {where}."
            note = Note(
                "mixed_rows", f'its rows have several of "{key}": {listed(names, most=4)}.', Remedy(advice)
            )
            if refuse and (np.diff(np.floor(piece.days[known])) == 0)[changes].mean() > 0.3:
                raise piece.table.error(f"for {name}, {note.sentence}")
            notes.add(note, name)
    in_order = sorted(pieces, key=lambda piece: piece.days[0])
    for first, second in pairwise(in_order):
        if second.days[0] < (first.days[0] + first.days[-1]) / 2:
            text = f"joined from {first.table.name} and {second.table.name}, whose periods overlap."
            remedy = Remedy('If these hold different things, pick one with "where" by "sheet" or "file".')
            notes.add(Note("overlap", text, remedy), name)


def _refuse_two_tables(name: str, pieces: Sequence[Piece], time: float, moment: str) -> None:
    """Where most times have several values, these are different things under one name."""
    there = [piece.table for piece in pieces if (np.abs(piece.days - time) <= _SAME_TIME).any()]
    if len(there) > 1:
        key, value = ("sheet", there[0].sheet) if there[0].file == there[1].file else ("file", there[0].file)
        raise PlantgraphError(
            f"{there[0].name} and {there[1].name} both have {name}, with different values, as on {moment}. "
            f'Pick one in the layout, as in where: {{{key}: "{value}"}}.'
        )


def refuse_mixture(
    name: str, pieces: Sequence[Piece], dated: bool, selector: Selector, remedy: Remedy | None
) -> None:
    for piece in pieces:
        repeats = np.diff(piece.days) <= _SAME_TIME
        if repeats.any() and (found := selector.distinction(piece.table, piece.rows, repeats)):
            moment = when(piece.days[repeats.argmax()], dated)
            raise piece.table.error(
                f'{name} has several values at most times, as on {moment}, and the column "{found[0]}" '
                f'tells them apart. Pick its rows in the layout, as in where: {{"{found[0]}": "{found[1]}"}}.'
                + (f" {remedy.sentence}" if remedy else "")
            )


def _is_clock_change(days: Floats) -> bool:
    months = np.floor(days).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    sunday = np.floor(days) % 7 == 3
    return bool((sunday & (days % 1 > 0.04) & (days % 1 < 0.17) & np.isin(months % 12, (3, 8, 9, 10))).all())
