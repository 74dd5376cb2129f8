"""Sparse linear algebra modulo a large prime: exact, with no rounding and no growth of numbers.

A random choice modulo `PRIME` hits a special case with a chance of about its degree over 2**61
(Schwartz and Zippel), which is far below that of a hardware fault.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import TypeAlias

PRIME = 2**61 - 1

Row: TypeAlias = dict[str, int]


def residue(number: int | Fraction) -> int:
    """The number modulo `PRIME`. A fraction is its numerator times the inverse of its denominator."""
    if isinstance(number, int):
        return number % PRIME
    return number.numerator * pow(number.denominator, -1, PRIME) % PRIME


def subtract(row: Row, multiple: int, other: Mapping[str, int]) -> None:
    """row -= multiple × other, in place and without zero entries."""
    for column, value in other.items():
        if entry := (row.get(column, 0) - multiple * value) % PRIME:
            row[column] = entry
        else:
            row.pop(column, None)


@dataclass(frozen=True)
class Reduction:
    """The outcome of `eliminate`.

    pivots: in order, each eliminated column with its row, scaled to 1 there and free of earlier pivots.
    rest: the other rows, free of the chosen columns. Rows that became zero are dropped.
    """

    pivots: list[tuple[str, Row]]
    rest: list[Row]

    def null_vector(self, columns: Iterable[str], random: Random, given: Mapping[str, int] = {}) -> Row:
        """A random solution of the pivot rows over `columns`. Other columns are as `given`, or zero."""
        vector = {column: random.randrange(1, PRIME) for column in columns} | dict(given)
        for pivot, row in reversed(self.pivots):
            vector[pivot] = 0
            vector[pivot] = -sum(value * vector.get(column, 0) for column, value in row.items()) % PRIME
        return vector

    def basis(self) -> "Basis":
        basis = Basis()
        for pivot, row in self.pivots:
            basis.add(row, (pivot,))
        return basis


def eliminate(rows: Iterable[Mapping[str, int]], columns: Collection[str]) -> Reduction:
    """Gaussian elimination of the chosen columns: the rarest first, by its shortest row, to limit fill-in."""
    remaining = dict(enumerate(dict(row) for row in rows))
    rows_with: defaultdict[str, set[int]] = defaultdict(set)
    for number, row in remaining.items():
        for column in row:
            if column in columns:
                rows_with[column].add(number)
    queue = [(len(numbers), column) for column, numbers in rows_with.items()]
    heapq.heapify(queue)
    pivots = []
    while queue:
        count, column = heapq.heappop(queue)
        if not count or count != len(rows_with.get(column, ())):
            continue  # An outdated entry. The column is queued again whenever its count changes.
        numbers = rows_with.pop(column)
        chosen = min(numbers, key=lambda number: (len(remaining[number]), number))
        inverse = pow(remaining[chosen][column], -1, PRIME)
        pivot = {name: value * inverse % PRIME for name, value in remaining.pop(chosen).items()}
        numbers.remove(chosen)
        for number in numbers:
            subtract(remaining[number], remaining[number][column], pivot)
        for name in pivot:
            if name in rows_with:
                rows_with[name] -= numbers | {chosen}
                rows_with[name].update(number for number in numbers if name in remaining[number])
                heapq.heappush(queue, (len(rows_with[name]), name))
        pivots.append((column, pivot))
    return Reduction(pivots, [row for row in remaining.values() if row])


def rank(rows: Collection[Mapping[str, int]]) -> int:
    return len(eliminate(rows, {column for row in rows for column in row}).pivots)


class Basis:
    """Independent rows in echelon form, collected one by one."""

    def __init__(self) -> None:
        self._rows: dict[str, tuple[int, Row]] = {}

    def remainder(self, row: Mapping[str, int]) -> Row:
        """The row after the basis's pivot columns are eliminated. It is empty if it depends on the basis."""
        rest = dict(row)
        while pivots := [column for column in rest if column in self._rows]:
            column = min(pivots, key=lambda name: self._rows[name][0])
            subtract(rest, rest[column], self._rows[column][1])
        return rest

    def add(self, row: Mapping[str, int], columns: Collection[str] | None = None) -> bool:
        """Keep a row if it is independent of the basis, in the given columns or in all."""
        rest = self.remainder(row)
        column = next((name for name in reversed(rest) if columns is None or name in columns), None)
        if column is not None:
            inverse = pow(rest[column], -1, PRIME)
            self._rows[column] = (
                len(self._rows),
                {name: entry * inverse % PRIME for name, entry in rest.items()},
            )
        return column is not None
