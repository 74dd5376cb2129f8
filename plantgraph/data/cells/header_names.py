"""Each column's name and unit, from the rows of a header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from plantgraph.data.cells.header_units import is_stream_unit, is_unit, split_unit


@dataclass(frozen=True)
class Heading:
    """What a header says of one column.

    labels: all that the column may be called.
    unit: the one in a cell of its own or in a label, if any.
    lender: the heading further left from which the unit is taken, if the column has none of its own.
    skipped: its cells in lines of the header that are left out.
    """

    name: str
    labels: tuple[str, ...]
    unit: str | None = None
    lender: str = ""
    skipped: tuple[str, ...] = ()


def headings(
    rows: Sequence[Sequence[str]], main: int, unit_row: int | None = None, skipped: Sequence[int] = ()
) -> list[Heading]:
    """The heading of each column. Its name is that in the `main` row or, if that recurs, all its texts.

    A unit is taken from whichever row has it, also from the `skipped` ones, whose other cells are no names.
    """
    label_rows = [row for row in range(len(rows)) if row not in skipped]
    groups = _groups(rows, [row for row in label_rows[:-1] if row <= main and row != unit_row])
    counts = Counter(rows[main])
    columns = []
    for position, cells in enumerate(zip(*rows, strict=True)):
        unit, unit_rows = _unit_cells(cells, main, unit_row)
        written = {row: cells[row] for row in label_rows if cells[row] and row not in unit_rows}
        lent = {row: groups[row][position] for row in groups if groups[row][position] and not cells[row]}
        parts = [text for _, text in sorted((written | lent).items())] if any(cells) else []
        is_unique = main in written and counts[cells[main]] == 1
        name = cells[main] if is_unique else " ".join(parts) or cells[main]
        with_unit = [" ".join(filter(None, (*parts, cells[row]))) for row in unit_rows if row != unit_row]
        names = [name, *written.values(), *map(" ".join, pairwise(parts)), " ".join(parts), *with_unit]
        unit = unit or next(
            filter(None, (split_unit(text)[1] for text in (cells[main], *written.values()))), None
        )
        lender = (
            "" if unit or not parts else next((text for text in lent.values() if split_unit(text)[1]), "")
        )
        columns.append(
            Heading(
                name,
                tuple(filter(None, dict.fromkeys(names))),
                split_unit(lender)[1] if lender else unit,
                lender,
                tuple(cells[row] for row in skipped if cells[row] and row not in unit_rows),
            )
        )
    return columns


def _groups(rows: Sequence[Sequence[str]], spanning: Sequence[int]) -> dict[int, list[str]]:
    """For each of these rows, the text that stands over each column.

    A merged cell has its text in its first column only. It ends where a row above starts a new group. A
    unit alone is no group: it is that of its own column.
    """
    groups: dict[int, list[str]] = {}
    for row in spanning:
        texts, current = [], ""
        for position, cell in enumerate(rows[row]):
            if cell or any(rows[above][position] for above in groups):
                current = "" if _is_unit_cell(cell) else cell
            texts.append(current)
        groups[row] = texts
    return groups


def _bare(cell: str) -> str:
    return cell.strip("[]() ")


def _is_unit_cell(cell: str) -> bool:
    """Whether it is a unit wherever it stands. Without brackets, `min`, `In` or `ML` may be a name."""
    is_bracketed = cell[:1] + cell[-1:] in ("[]", "()")
    return is_stream_unit(_bare(cell)) or (is_bracketed and is_unit(_bare(cell)))


def _unit_cells(cells: Sequence[str], main: int, unit_row: int | None) -> tuple[str | None, list[int]]:
    """The unit that a column has in cells of their own, and the rows of these."""
    filled = [row for row, cell in enumerate(cells) if cell]
    for upper, lower in pairwise(filled):
        # A narrow column has its unit on two lines, as `m3/` over `day`, or `gal` over `x1000`.
        joined = _bare(f"{_bare(cells[upper])} {_bare(cells[lower])}")
        if len(filled) > 2 and is_stream_unit(joined) and not re.fullmatch(r"[\d,]+", cells[upper]):
            return joined, [upper, lower]
    known = [row for row in filled if _is_unit_cell(cells[row]) and (row != main or len(filled) > 1)]
    if unit_row in filled and (is_unit(_bare(cells[unit_row])) or (not known and len(filled) > 1)):
        known.insert(0, unit_row)
    # Of `M3` over `gpm`, the first is a pump's name.
    row = next((row for row in known if row != main), None)
    if row is None and known:
        row = known[0]
    return (None, []) if row is None else (_bare(cells[row]) or None, [row])
