"""Each unmeasured variable as a vector, so that trying a sensor takes one row operation.

To first order, a variable is a sum of the present readings and of the *freedoms*, the changes of state that
no sensor sees. New sensors give an equation just when their freedoms cancel, and what is left of the sum, its
*marks*, shows which present sensors that equation holds. All numbers are modulo `PRIME`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from random import Random

from plantgraph.layout.model import Plant
from plantgraph.progress import Progress
from plantgraph.structure.constraints import constraints
from plantgraph.structure.modular import PRIME, Row, eliminate, subtract
from plantgraph.structure.state import jacobian, random_state

# Before a sensor's name, this is the column that counts how much of that sensor a row holds.
TAG = "\0"


class Space:
    """A plant with its own sensors, or with exactly the `measured` ones."""

    def __init__(self, plant: Plant, measured: Collection[str] | None = None) -> None:
        sensors = set(plant.sensors if measured is None else measured)
        rules = constraints(plant)
        self.measured = [name for name in plant.variables if name in sensors]
        self._unmeasured = {name: None for name in plant.variables if name not in sensors}
        self._reduction = eliminate(jacobian(rules, random_state(plant, rules)), self._unmeasured)

    @cached_property
    def equation(self) -> Row:
        """A random sum of the present equations. It holds just the redundant sensors."""
        random = Random(3)
        total: Row = {}
        for row in self._reduction.rest:
            subtract(total, random.randrange(1, PRIME), row)
        return total

    @property
    def unchecked(self) -> list[str]:
        return [name for name in self.measured if name not in self.equation]

    @cached_property
    def freedoms(self) -> dict[str, Row]:
        """Empty for just the observable variables."""
        solved = {name for name, _ in self._reduction.pivots}
        return self.marks({name: {name: 1} for name in self._unmeasured if name not in solved})

    def marks(self, given: Mapping[str, Row]) -> dict[str, Row]:
        """Each unmeasured variable's vector, if some sensors have the `given` ones and the others none."""
        vectors = dict(given)
        progress = Progress()
        for done, (pivot, row) in enumerate(reversed(self._reduction.pivots)):
            progress.report("Placing sensors: %d of %d variables traced", done, len(self._unmeasured))
            vector: Row = {}
            for name, value in row.items():
                if name in vectors:
                    subtract(vector, value, vectors[name])
            vectors[pivot] = vector
        return {name: vectors.get(name, {}) for name in self._unmeasured}

    def own_marks(self, sensors: Iterable[str]) -> dict[str, Row]:
        """With one column for each of these sensors."""
        return self.marks({name: {name: 1} for name in sensors})


class Table:
    """The vectors of some candidates, by row and by column. Each row has its own tag."""

    def __init__(self, freedoms: Mapping[str, Row], marks: Mapping[str, Row] = {}) -> None:
        self.free = {column for row in freedoms.values() for column in row}
        self.rows = {name: row | marks.get(name, {}) | {TAG + name: 1} for name, row in freedoms.items()}
        self.columns: defaultdict[str, Row] = defaultdict(dict)
        for name, row in self.rows.items():
            for column, value in row.items():
                self.columns[column][name] = value

    @cached_property
    def drift(self) -> tuple[Row, Row]:
        """A random change of all freedoms, and how it moves each candidate."""
        random = Random(4)
        change = {column: random.randrange(1, PRIME) for column in sorted(self.free)}
        return change, {name: _product(row, change) for name, row in self.rows.items()}


@dataclass(frozen=True)
class Span:
    """The freedoms that some chosen candidates take away, in echelon form."""

    table: Table
    pivots: tuple[tuple[str, Row], ...] = ()

    def remainder(self, row: Row) -> Row:
        rest = dict(row)
        for column, pivot in self.pivots:
            if column in rest:
                subtract(rest, rest[column], pivot)
        return rest

    def adding(self, name: str) -> tuple["Span", Row]:
        """With one more sensor: the new span, and the marks and tags of its equation if it gives one."""
        rest = self.remainder(self.table.rows[name])
        column = self.rarest(rest)
        if column is None:
            return self, rest
        inverse = pow(rest[column], -1, PRIME)
        pivot = {key: value * inverse % PRIME for key, value in rest.items()}
        return Span(self.table, (*self.pivots, (column, pivot))), {}

    def rarest(self, row: Row) -> str | None:
        """The freedom in a row that the fewest candidates have, which keeps the searches narrow."""
        table = self.table
        return min(filter(table.free.__contains__, row), key=lambda c: len(table.columns[c]), default=None)

    def movers(self, column: str) -> Row:
        """The candidates that move in a change of this column which the chosen ones do not see.

        One of them must be measured to pin the column down.
        """
        change = {column: 1}
        moved = dict(self.table.columns[column])
        for pivot, row in reversed(self.pivots):
            if not row.keys().isdisjoint(change.keys()) and (amount := _product(change, row)):
                change[pivot] = PRIME - amount
                subtract(moved, amount, self.table.columns[pivot])
        return moved

    def determined(self, names: Iterable[str]) -> list[str]:
        """Those that follow from the chosen ones: a random change that these do not see leaves them still."""
        change, moved = self.table.drift
        corrections: Row = {}
        for pivot, row in reversed(self.pivots):
            corrections[pivot] = -(_product(row, change) + _product(corrections, row)) % PRIME
        rows = self.table.rows
        return [name for name in names if (moved[name] + _product(corrections, rows[name])) % PRIME == 0]


def tagged(row: Row) -> list[str]:
    """The candidates that went into a row."""
    return [column[1:] for column in row if column[0] == TAG]


def _product(one: Row, other: Row) -> int:
    return sum(one[column] * other[column] for column in one.keys() & other.keys()) % PRIME
