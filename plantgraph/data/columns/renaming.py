"""A column that one export has and the next lacks, while that has a new one: it may have been renamed."""

from collections.abc import Callable, Iterator, Sequence
from difflib import SequenceMatcher

import numpy as np

from plantgraph.data.cells.header import has_numbers
from plantgraph.data.cells.table import Column, Floats, Table
from plantgraph.data.columns.finder import Finder, folded
from plantgraph.data.columns.pieces import Piece
from plantgraph.data.notes import Note, Remedy
from plantgraph.prose import listed

_MOST_CANDIDATES = 4


def renaming_notes(
    name: str, pieces: Sequence[Piece], finder: Finder, days_of: Callable[[Table], Floats]
) -> Iterator[Note]:
    """A note for each table like those of the `pieces` that lacks the column and covers another period."""
    noted = set()
    for table in finder.tables:
        if finder.answering(table, name):
            continue
        reference = next((piece for piece in (pieces[-1], pieces[0]) if _is_alike(piece.table, table)), None)
        if reference is None:
            continue
        candidates = _new_columns(table, reference, finder)
        if not candidates or candidates in noted or not len(days := days_of(table)):
            continue
        covered = np.any([(days >= piece.span[0]) & (days <= piece.span[1]) for piece in pieces], axis=0)
        if covered.mean() < 0.5:
            noted.add(candidates)
            shown = listed((f'"{candidate}"' for candidate in candidates), most=2)
            text = f'{table.name} covers another period and has no column "{name}", but it has {shown}.'
            advice = (
                f'If it is the same, add data: {{renamed: {{"{name}": "{candidates[0]}"}}}} to the layout.'
            )
            yield Note("renamed", text, Remedy(advice, "data.renamed", candidates), cell=name)


def _is_alike(first: Table, second: Table) -> bool:
    """Whether two tables share most of their names, or have as many columns and the same first one."""
    names = [{folded(column.name) for column in table.columns} for table in (first, second)]
    shared = len(names[0] & names[1])
    if shared > max(1, len(names[0]) / 2):
        return True
    same_start = folded(first.columns[0].name) == folded(second.columns[0].name)
    return same_start and len(first.columns) == len(second.columns) and first.sheet == second.sheet


def _new_columns(table: Table, reference: Piece, finder: Finder) -> tuple[str, ...]:
    """The columns of numbers that the reference's table lacks and no sensor reads, the likeliest first."""
    old = {folded(column.name) for column in reference.table.columns}

    def likeness(column: Column) -> float:
        names = SequenceMatcher(None, folded(reference.column.name), folded(column.name)).ratio()
        return names + 0.25 * (column.position == reference.column.position)

    new = [column for column in table.columns if folded(column.name) not in old]
    new = [column for column in new if column not in finder.in_use(table) and has_numbers(column.cells)]
    return tuple(column.name for column in sorted(new, key=likeness, reverse=True)[:_MOST_CANDIDATES])
