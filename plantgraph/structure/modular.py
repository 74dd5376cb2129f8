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
    live = dict(enumerate(dict(row) for row in rows))
    holders: defaultdict[str, set[int]] = defaultdict(set)
    for number, row in live.items():
        for column in row:
            if column in columns:
                holders[column].add(number)
    queue = [(len(numbers), column) for column, numbers in holders.items()]
    heapq.heapify(queue)
    pivots = []
    while queue:
        count, column = heapq.heappop(queue)
        if not count or count != len(holders.get(column, ())):
            continue
        numbers = holders.pop(column)
        chosen = min(numbers, key=lambda number: (len(live[number]), number))
        inverse = pow(live[chosen][column], -1, PRIME)
        pivot = {name: value * inverse % PRIME for name, value in live.pop(chosen).items()}
        numbers.remove(chosen)
        for number in numbers:
            subtract(live[number], live[number][column], pivot)
        for name in pivot:
            if name in holders:
                holders[name] -= numbers | {chosen}
                holders[name].update(number for number in numbers if name in live[number])
                heapq.heappush(queue, (len(holders[name]), name))
        pivots.append((column, pivot))
    return Reduction(pivots, [row for row in live.values() if row])


def rank(rows: Collection[Mapping[str, int]]) -> int:
    return len(eliminate(rows, {column for row in rows for column in row}).pivots)


class Basis:
    """Independent rows, collected one by one."""

    def __init__(self) -> None:
        self._rows: dict[str, tuple[int, Row]] = {}

    def remainder(self, row: Mapping[str, int]) -> Row:
        """What is left of a row once the basis has explained all that it can."""
        rest = dict(row)
        while held := [column for column in rest if column in self._rows]:
            column = min(held, key=lambda name: self._rows[name][0])
            subtract(rest, rest[column], self._rows[column][1])
        return rest

    def add(self, row: Mapping[str, int], columns: Collection[str] | None = None) -> bool:
        """Keep a row if it is independent of the basis, in the given columns or in all."""
        rest = self.remainder(row)
        column = next((name for name in reversed(rest) if columns is None or name in columns), None)
        if column is not None:
            inverse = pow(rest[column], -1, PRIME)
            self._rows[column] = (len(self._rows), {name: v * inverse % PRIME for name, v in rest.items()})
        return column is not None
