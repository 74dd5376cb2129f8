"""Each unmeasured variable as a vector, so that trying a sensor takes one row operation.

To first order, an unmeasured variable is a sum of two kinds of terms:

    freedoms        the changes of state that no present sensor sees: the null space of the balances
    sensor terms    the readings of the present sensors

New sensors give an equation exactly when their freedoms cancel. The sensor terms that remain show which
present sensors that equation checks. All numbers are exact, modulo `PRIME`, at a random state.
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

# A candidate's row has a 1 in the column TAG + its name. After row operations, these columns show which
# candidates went into a row.
TAG = "\0"


class VariableVectors:
    """The vectors of a plant with its own sensors, or with exactly the `measured` ones."""

    def __init__(self, plant: Plant, measured: Collection[str] | None = None) -> None:
        sensors = set(plant.sensors if measured is None else measured)
        rules = constraints(plant)
        self.measured = [name for name in plant.variables if name in sensors]
        self._unmeasured = {name: None for name in plant.variables if name not in sensors}
        self._reduction = eliminate(jacobian(rules, random_state(plant, rules)), self._unmeasured)

    @cached_property
    def equation(self) -> Row:
        """A random combination of the present equations. It holds exactly the redundant sensors."""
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
        """Each unmeasured variable's freedoms. An observable variable has none."""
        solved = {name for name, _ in self._reduction.pivots}
        return self.propagated({name: {name: 1} for name in self._unmeasured if name not in solved})

    def propagated(self, given: Mapping[str, Row]) -> dict[str, Row]:
        """Each unmeasured variable's vector, if some variables have the `given` ones and all others zero.

        It is a back substitution through the eliminated Jacobian.
        """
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

    def sensor_terms(self, sensors: Iterable[str]) -> dict[str, Row]:
        """Each unmeasured variable's terms in these sensors."""
        return self.propagated({name: {name: 1} for name in sensors})


class CandidateMatrix:
    """The vectors of some candidates as a sparse matrix, by row and by column.

    `free` are the columns that are freedoms. The others are sensor terms and tags.
    """

    def __init__(self, freedoms: Mapping[str, Row], terms: Mapping[str, Row] = {}) -> None:
        self.free = {column for row in freedoms.values() for column in row}
        self.rows = {name: row | terms.get(name, {}) | {TAG + name: 1} for name, row in freedoms.items()}
        self.columns: defaultdict[str, Row] = defaultdict(dict)
        for name, row in self.rows.items():
            for column, value in row.items():
                self.columns[column][name] = value

    @cached_property
    def random_change(self) -> tuple[Row, Row]:
        """A random change of all freedoms, and how it moves each candidate."""
        random = Random(4)
        change = {column: random.randrange(1, PRIME) for column in sorted(self.free)}
        return change, {name: _dot(row, change) for name, row in self.rows.items()}


@dataclass(frozen=True)
class ChosenSpan:
    """The span of some chosen candidates' vectors, as rows in echelon form with their pivot columns."""

    matrix: CandidateMatrix
    pivots: tuple[tuple[str, Row], ...] = ()

    def remainder(self, row: Row) -> Row:
        """The row less its part in the span."""
        reduced = dict(row)
        for column, pivot in self.pivots:
            if column in reduced:
                subtract(reduced, reduced[column], pivot)
        return reduced

    def adding(self, name: str) -> tuple["ChosenSpan", Row]:
        """The span with one more candidate, and the equation that it gives, or an empty row."""
        reduced = self.remainder(self.matrix.rows[name])
        column = self.rarest_freedom(reduced)
        if column is None:
            return self, reduced
        inverse = pow(reduced[column], -1, PRIME)
        pivot = {key: value * inverse % PRIME for key, value in reduced.items()}
        return ChosenSpan(self.matrix, (*self.pivots, (column, pivot))), {}

    def rarest_freedom(self, row: Row) -> str | None:
        """The freedom in a row that the fewest candidates have, which keeps the searches narrow."""
        matrix = self.matrix
        return min(
            filter(matrix.free.__contains__, row),
            key=lambda column: len(matrix.columns[column]),
            default=None,
        )

    def moving_with(self, column: str) -> Row:
        """The candidates that change along with this column, in a change that the chosen ones do not see.

        One of them must be measured to determine the column.
        """
        change = {column: 1}
        moved = dict(self.matrix.columns[column])
        for pivot, row in reversed(self.pivots):
            if not row.keys().isdisjoint(change.keys()) and (amount := _dot(change, row)):
                change[pivot] = PRIME - amount
                subtract(moved, amount, self.matrix.columns[pivot])
        return moved

    def determined(self, names: Iterable[str]) -> list[str]:
        """The candidates among these that the chosen ones determine.

        They are those that do not move in a random change which the chosen ones do not see.
        """
        change, moved = self.matrix.random_change
        corrections: Row = {}
        for pivot, row in reversed(self.pivots):
            corrections[pivot] = -(_dot(row, change) + _dot(corrections, row)) % PRIME
        rows = self.matrix.rows
        return [name for name in names if (moved[name] + _dot(corrections, rows[name])) % PRIME == 0]


def tagged(row: Row) -> list[str]:
    """The candidates that went into a row."""
    return [column[1:] for column in row if column[0] == TAG]


def _dot(first: Row, second: Row) -> int:
    return sum(first[column] * second[column] for column in first.keys() & second.keys()) % PRIME
