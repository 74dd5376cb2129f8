"""The sets of variables that some sensors make known, as bit masks: the flats of the freedoms' matroid."""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

from plantgraph.structure.modular import PRIME, Row, subtract

# For each direction of a vector: that vector, scaled to start with 1, and the mask of the variables along it.
_Classes: TypeAlias = dict[frozenset[tuple[str, int]], tuple[Row, int]]


class Flats:
    """The unknown variables fall into classes whose members determine each other.

    The lowest `count` bits are the candidates.
    """

    def __init__(self, known: int, rows: list[tuple[Row, int]], count: int) -> None:
        self._count = count
        self._classes = {known: _merged({}, rows)}
        self._origin: dict[int, tuple[int, Row]] = {}
        self._after: dict[int, list[int]] = {}

    def after(self, known: int) -> list[int]:
        """What is known with a sensor on each candidate."""
        if known not in self._after:
            if known not in self._classes:
                parent, row = self._origin[known]
                self._classes[known] = _after_measuring(self._classes[parent], row)
            after = self._after[known] = [known] * self._count
            for row, members in self._classes[known].values():
                self._origin.setdefault(larger := known | members, (known, row))
                for bit in bits_of(members & (1 << self._count) - 1):
                    after[bit.bit_length() - 1] = larger
        return self._after[known]


def _after_measuring(classes: _Classes, pivot: Mapping[str, int]) -> _Classes:
    """The classes once the variable with the vector `pivot` is known."""
    column = min(pivot)
    kept, changed = {}, []
    for key, entry in classes.items():
        if column not in entry[0]:
            kept[key] = entry
        elif entry[0] is not pivot:
            subtract(reduced := dict(entry[0]), reduced[column], pivot)
            changed.append((reduced, entry[1]))
    return _merged(kept, changed)


def _merged(classes: _Classes, rows: list[tuple[Row, int]]) -> _Classes:
    """The classes with these rows added. Parallel rows fall into one class."""
    for row, members in rows:
        inverse = pow(row[min(row)], -1, PRIME)
        scaled = {column: value * inverse % PRIME for column, value in row.items()}
        key = frozenset(scaled.items())
        classes[key] = scaled, members | (classes[key][1] if key in classes else 0)
    return classes


def bits_of(mask: int) -> Iterator[int]:
    """Each set bit as a mask of its own, lowest first."""
    while mask:
        yield (lowest := mask & -mask)
        mask ^= lowest
