"""Which of a table's first rows are titles, column names, units and data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from plantgraph.data.cells.date_forms import is_yearless_date, kind_of
from plantgraph.data.cells.header_names import Heading, headings
from plantgraph.data.cells.header_units import is_stream_unit, is_unit
from plantgraph.data.cells.numerals import numeral
from plantgraph.data.cells.table import Cells, Column, on_lines
from plantgraph.data.notes import Note
from plantgraph.errors import PlantgraphError
from plantgraph.layout.data_options import MAX_HEADER_LINE
from plantgraph.layout.measures import quantity_of

SAMPLE_ROWS = 2 * MAX_HEADER_LINE
TOTALS = re.compile(
    r"\b((sub)?tota\w*|sum|summe|\w+summe|gesamt|somme|som|mean|average|avg|mittel\w*|durchschnitt|moyenne|"
    r"gemiddeld\w*|media\w*|promedio|min|max|minim\w+|maxim\w+|count|anzahl|std\w*)\b|^[Σ∑Ø]",
    re.IGNORECASE,
)
_GAPS = re.compile(r"\W*|#.*|bad|n\W?[ad]\W?|nan|null|none|nil|no data|error", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(?:[.,][0-9]{1,20})?")
_MOST_LABEL_ROWS = 6
_FEWEST_DAYS_ACROSS = 7
# Texts that differ only in these digits are of one kind. The 2 and the 3 may be powers in a unit.
_SHAPE = str.maketrans("456789", "111111")


@dataclass(frozen=True)
class Header:
    """What stands above the data.

    start: the first row of data.
    width: the number of cells in the row of names.
    form: where the header was found, in a few words each.
    titles: the texts above the names.
    present: False if the table has no header, so that its columns are numbered.
    """

    start: int
    width: int
    headings: Sequence[Heading]
    form: tuple[str, ...]
    titles: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    present: bool = True


def cell_kind(text: str) -> str:
    """What a cell holds: "number", "time", "word", "gap" for a sign such as n.a., or "" for nothing."""
    if not text:
        return ""
    return "number" if _PLAIN_NUMBER.fullmatch(text) else _kind_of_shape(text.translate(_SHAPE))


def has_numbers(cells: Cells) -> bool:
    """Whether a sample of the column has any number, also one that is written as text."""
    sample = cells.sample(20)
    return any(cell_kind(sample.shown(row)) == "number" for row in range(len(sample)))


@lru_cache(maxsize=10_000)
def _kind_of_shape(text: str) -> str:
    if numeral(text):
        return "number"
    return "time" if kind_of(text) else "gap" if _GAPS.fullmatch(text) else "word"


def find_header(name: str, rows: Sequence[Sequence[str]], lines: Sequence[int], stated: int | None) -> Header:
    """The header among the first rows, none of which is blank. `stated` is its line, or 0 for none."""
    width = max(map(len, rows))
    grid = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in rows]
    kinds = [[cell_kind(cell) for cell in row] for row in grid]
    _drop_dates_in_header(grid, kinds)
    if stated and stated not in lines:
        raise PlantgraphError(f'{name}:{stated}: this line is empty, but "header" of the layout names it.')
    below = lines.index(stated) + 1 if stated else 0
    start = below + _first_data_row(kinds[below:])
    main = below - 1 if stated else None if stated == 0 else _names_row(grid[:start], kinds)
    if main is None:
        width = Counter(len(row) for row in rows[start:] or rows).most_common(1)[0][0]
        numbered = [
            Heading(f"column {number}", (f"column {number}", str(number))) for number in range(1, width + 1)
        ]
        return Header(
            start, width, numbered, ("no header",), (), _left_out(name, lines[:start]), present=False
        )
    return _header_around(name, grid, kinds, lines, main, start, len(rows[main]))


def _header_around(
    name: str,
    grid: Sequence[Sequence[str]],
    kinds: Sequence[Sequence[str]],
    lines: Sequence[int],
    main: int,
    start: int,
    row_width: int,
) -> Header:
    """The header whose names are in the row `main`, with the rows of groups and units above and under it."""
    width = len(grid[0])
    under = [row for row in range(main + 1, start) if not _has_values(kinds[row][1:])]
    # A blank line parts titles from the header, unless the line above it is as wide as a row of names.
    above = [
        row
        for row in range(main)
        if (lines[main] - lines[row] == main - row and any(grid[row][1:]))
        or sum(map(bool, grid[row])) > max(3, width / 2)
    ]
    above = [row for row in above[-2:] if not _has_values(kinds[row])]
    unit_row = next((row for row in [*under, *above] if _is_unit_row(grid[row])), None)
    label_rows = [*above, main, *under][:_MOST_LABEL_ROWS]
    # A line with a number is no line of names, but it may still hold units.
    skipped = [row for row in range(main + 1, start) if row not in (*label_rows, unit_row)]
    used = sorted({*label_rows, *skipped[:_MOST_LABEL_ROWS], main if unit_row is None else unit_row})
    columns = headings(
        [grid[row] for row in used],
        used.index(main),
        None if unit_row is None else used.index(unit_row),
        [used.index(row) for row in skipped if row in used],
    )
    left_out = [lines[row] for row in range(main) if _is_record(kinds[row])]
    left_out += [
        lines[row] for row in skipped if row not in under and not any(map(is_stream_unit, grid[row]))
    ]
    return Header(
        start,
        row_width,
        columns,
        (
            f"header on line {lines[main]}",
            *([] if unit_row is None else [f"units on line {lines[unit_row]}"]),
        ),
        tuple(cell for row in grid[:main] for cell in row if cell),
        _left_out(name, left_out),
    )


def plain_header(names: Sequence[Sequence[str]]) -> Header:
    """The header of a frame, which has one row of names for each level of its columns."""
    columns = headings([[" ".join(cell.split()) for cell in row] for row in names], len(names) - 1)
    return Header(0, len(columns), columns, ())


def named_columns(header: Header, cells: Sequence[Cells]) -> tuple[Column, ...]:
    """The columns that have a name or a cell. Equal names are told apart as `Flow #1` and `Flow #2`."""
    counts, seen = Counter(heading.name for heading in header.headings), Counter[str]()
    columns = []
    for position, column_cells in enumerate(cells):
        heading = header.headings[position] if position < len(header.headings) else Heading("", ())
        if not heading.name and not column_cells.filled().any():
            continue
        seen[heading.name] += 1
        name = heading.name or f"column {position + 1}"
        if heading.name and counts[heading.name] > 1:
            name = f"{name} #{seen[name]}"
        columns.append(
            Column(
                name, heading.labels, heading.unit, column_cells, position, heading.lender, heading.skipped
            )
        )
    return tuple(columns)


def sideways_start(rows: Sequence[Sequence[str]]) -> int | None:
    """The row of the dates or of a month's days, if these are in one row and not in a column."""
    dated = [[_is_date(cell.strip()) for cell in row[:100]] for row in rows[:50]]
    counts = list(map(sum, dated))
    most = max(counts)
    if len(rows) > 1 and most >= max(3, max(map(len, dated)) / 2) and sum(counts) - most <= 2:
        return counts.index(most)
    start = next((index for index, row in enumerate(rows[:50]) if _counts_days(row)), None)
    if start is None or sum(counts[start:]) > 1:
        return None
    before = next(column for column, cell in enumerate(rows[start]) if cell_kind(cell.strip()) == "number")
    named = [any(cell_kind(cell.strip()) == "word" for cell in row[:before]) for row in rows[start + 1 : 50]]
    return start if 2 * sum(named) > len(named) else None


def _is_date(text: str) -> bool:
    """Dates without a year count, so that the table is turned and their lack of one is told."""
    return kind_of(text) in ("date", "open", "month") or (
        cell_kind(text) == "word" and is_yearless_date(text)
    )


def _counts_days(row: Sequence[str]) -> bool:
    """Whether the numbers of a row rise within 1 to 31, like the days of a month."""
    days = [cell.strip().rstrip(".") for cell in row if cell_kind(cell.strip()) == "number"]
    if not _FEWEST_DAYS_ACROSS <= len(days) <= 31 or not all(day.isdecimal() for day in days):
        return False
    return all(day < later for day, later in pairwise([0, *map(int, days), 32]))


def _drop_dates_in_header(grid: list[list[str]], kinds: list[list[str]]) -> None:
    """Blank the dates that a historian's add-in keeps beside the units: the start and end of its query."""
    first_number = next((index for index, row in enumerate(kinds) if "number" in row), 0)
    units = [
        index
        for index in range(first_number)
        if any(map(quantity_of, grid[index])) and "time" in kinds[index]
    ]
    for index in range(first_number) if units and first_number < 2 * _MOST_LABEL_ROWS else ():
        if kinds[index].count("time") == 1 and "word" in kinds[index]:
            place = kinds[index].index("time")
            grid[index][place] = kinds[index][place] = ""


def _left_out(name: str, lines: Sequence[int]) -> tuple[Note, ...]:
    if not lines:
        return ()
    text = f"{on_lines(lines)} left out, above the first row that is read as data."
    return (Note("rows_left_out", text, table=name),)


def _is_record(kinds: Sequence[str]) -> bool:
    """Whether a row has a time and numbers, and no word."""
    return "time" in kinds and "number" in kinds and "word" not in kinds


def _has_values(kinds: Sequence[str]) -> bool:
    return "number" in kinds or "time" in kinds


def _is_unit_row(row: Sequence[str]) -> bool:
    """Whether at least half of its filled cells are units, or stand in brackets."""
    cells = [cell for cell in row if cell]
    units = [cell for cell in cells if is_unit(cell.strip("[]() ")) or cell[0] + cell[-1] in ("[]", "()")]
    return 2 * len(units) >= len(cells) > 0


def _first_data_row(kinds: Sequence[Sequence[str]]) -> int:
    """The first row with a value in the leading column, which is that of the times if there are any.

    `kinds` has the `cell_kind` of each cell. The lower half of the rows shows which columns hold values.
    """
    lower = [Counter(column) for column in zip(*kinds[len(kinds) // 2 :], strict=True)]
    whole = [Counter(column) for column in zip(*kinds, strict=True)]
    valued = [column for column, count in enumerate(lower) if count["time"] + count["number"] > count["word"]]
    valued = valued or [column for column, count in enumerate(whole) if count["time"] + count["number"]]
    if not valued:
        return min(1, len(kinds))
    timed = [column for column in valued if whole[column]["time"] > whole[column]["number"]]
    lead = max(timed or valued, key=lambda column: lower[column]["time"] + lower[column]["number"])
    words = [sum(row[column] == "word" for column in valued) for row in kinds]
    rows = range(len(kinds))
    names_row = next(
        (row for row in rows if words[row] >= 0.7 * len(valued) and kinds[row][lead] in ("word", "")), 0
    )
    candidates = [row for row in rows if kinds[row][lead] in ("time", "number")]
    # A date or a number in a title is no data, but three rows of values above a line of words are.
    if sum(row < names_row and not words[row] for row in candidates) < 3:
        candidates = [row for row in candidates if row >= names_row] or candidates
    # A single number at the top of a column of times belongs to the header.
    is_of_times = timed and whole[lead]["time"] > 10 * whole[lead]["number"]
    if is_of_times and len(candidates) > 1 and kinds[candidates[0]][lead] != "time":
        return candidates[1]
    return candidates[0]


def _names_row(grid: Sequence[Sequence[str]], kinds: Sequence[Sequence[str]]) -> int | None:
    """The row of the names among those above the data, or None.

    The best row fills most columns and is no row of units. Next counts how many words it has, and then how
    many different ones.
    """
    used = [any(column) for column in zip(*kinds[len(grid) :], strict=True)] or [True] * len(kinds[0])

    def score(row: int) -> tuple[bool, int, int]:
        cells = [
            (cell, kind) for cell, kind, use in zip(grid[row], kinds[row], used, strict=True) if use and cell
        ]
        words = [cell for cell, kind in cells if kind == "word"]
        return (
            2 * len(cells) > sum(used) and not _is_unit_row(grid[row]),
            len(cells) + 2 * len(words),
            len(set(words)),
        )

    candidates = [row for row in range(len(grid)) if "word" in kinds[row]]
    if not candidates:
        return None
    # Of two equal rows, the names stand over a second line of the header. In a narrow table, or among more
    # equal rows, the last has the names, and those above are details of the export.
    best = max(map(score, candidates))
    equal = [row for row in candidates if score(row) == best]
    return equal[-1] if sum(used) <= 2 or len(equal) > 2 else equal[0]
