"""Several values at one time in one table: from doubled rows, replicates, or the night the clocks go back."""

from collections.abc import Sequence

import numpy as np

from plantgraph.data.cells.table import Floats, when
from plantgraph.data.columns.pieces import SAME_TIME, Piece, is_distinct
from plantgraph.data.columns.selection import Selector
from plantgraph.data.columns.series import Series, run_starts
from plantgraph.data.notes import Note, Notes, Remedy
from plantgraph.prose import counted, listed

# A mixture is refused if the name changes within a day at more than this share of its changes.
_MIXED_WITHIN_DAYS = 0.3


def joined(
    name: str,
    pieces: Sequence[Piece],
    dated: bool,
    notes: Notes,
    selector: Selector,
    remedy: Remedy | None = None,
) -> Series:
    """The pieces as one series with rising times.

    Equal values at one time count once. Different ones are averaged, and noted with the `remedy`.
    """
    check_unmixed(name, pieces, notes, selector)
    days, values = pieces[0].days, pieces[0].values
    if len(pieces) > 1:
        days = np.concatenate([piece.days for piece in pieces])
        order = np.argsort(days, kind="stable")
        days, values = days[order], np.concatenate([piece.values for piece in pieces])[order]
    if (len(pieces) == 1 and pieces[0].distinct) or is_distinct(days):
        return Series(days, values)
    starts, known = run_starts(days, SAME_TIME), ~np.isnan(values)
    counts = np.add.reduceat(known, starts, dtype=np.int64)
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    conflicts = high - low > 1e-9 * np.abs(high)
    if twins := int((counts - 1)[(counts > 1) & ~conflicts].sum()):
        text = f"{counted(twins, 'repeated row')} with the same value counted once."
        notes.add(Note("repeats", text), name)
    if not conflicts.any():
        return Series(days[starts], low)
    if conflicts.sum() > max(2, (counts > 0).sum() / 2):
        refuse_mixture(name, pieces, dated, selector, remedy)
    times, moment = counted(int(conflicts.sum()), "time"), when(days[starts[conflicts.argmax()]], dated)
    text = f"{times} with different values, such as {moment}; their mean is used."
    if dated and _is_clock_change(days[starts[conflicts]]):
        notes.add(Note("times_changed", f"{text} The clocks went back then."), name)
    else:
        notes.add(Note("conflict", text, remedy), name)
    means = np.add.reduceat(np.where(known, values, 0.0), starts) / np.maximum(counts, 1)
    return Series(days[starts], np.where(conflicts, means, low))


def check_unmixed(
    name: str, pieces: Sequence[Piece], notes: Notes, selector: Selector, *, refuse: bool = True
) -> None:
    """Note it if the rows are those of several places or substances, as where a `where` is forgotten.

    With `refuse`, that is an error if they take turns within days.
    """
    for piece in (piece for piece in pieces if selector.has_names(piece.table)):
        known = ~np.isnan(piece.values)
        if mixture := selector.mixture(piece.table, piece.rows[known]):
            key, names, changes = mixture
            where = f'where: {{"{key}": "{names[0]}"}}'
            remedy = Remedy(f"If these are different things, pick one in the layout, as in {where}.")
            note = Note("mixed_rows", f'its rows have several of "{key}": {listed(names, most=4)}.', remedy)
            if refuse and (np.diff(np.floor(piece.days[known])) == 0)[changes].mean() > _MIXED_WITHIN_DAYS:
                raise piece.table.error(f"for {name}, {note.sentence}")
            notes.add(note, name)


def refuse_mixture(
    name: str, pieces: Sequence[Piece], dated: bool, selector: Selector, remedy: Remedy | None
) -> None:
    """Refuse rows of one time if another column tells them apart."""
    for piece in pieces:
        repeats = np.diff(piece.days) <= SAME_TIME
        if repeats.any() and (distinction := selector.distinction(piece.table, piece.rows, repeats)):
            key, value = distinction
            moment = when(piece.days[repeats.argmax()], dated)
            raise piece.table.error(
                f'{name} has several values at most times, as on {moment}, and the column "{key}" '
                f'tells them apart. Pick its rows in the layout, as in where: {{"{key}": "{value}"}}.'
                + (f" {remedy.sentence}" if remedy else "")
            )


def _is_clock_change(days: Floats) -> bool:
    """Whether all are between 1:00 and 4:00 on a Sunday of a month in which summer time ends somewhere."""
    months = np.floor(days).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    # Day 0, 1 January 1970, was a Thursday. Months count from 0.
    sunday = np.floor(days) % 7 == 3
    return bool((sunday & (days % 1 > 0.04) & (days % 1 < 0.17) & np.isin(months % 12, (3, 8, 9, 10))).all())
