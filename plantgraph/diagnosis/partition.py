"""The balances cut into overlapping patches, so that the work grows in proportion to the plant.

Far balances say next to nothing about a sensor. A plant of usual size is one patch per separate part.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from plantgraph.diagnosis.balances import BalanceRow, Balances
from plantgraph.diagnosis.patch import Patch

# Numbers of balances: in the middle of a patch, with its surroundings, and in a part that is left whole.
_CORE, _PATCH, _WHOLE = 12, 22, 40

_Holders = Mapping[str, Sequence[BalanceRow]]


def separate_parts(balances: Balances) -> Iterator[list[Patch]]:
    """The patches of each part of the plant that shares no sensor with the others."""
    holders: dict[str, list[BalanceRow]] = defaultdict(list)
    for row in balances.rows:
        for name in filter(balances.series.__contains__, row.names):
            holders[name].append(row)
    left = dict.fromkeys(balances.rows)
    while left:
        linked = set(_nearest([next(iter(left))], holders, len(left)))
        rows = [row for row in left if row in linked]
        left = dict.fromkeys(row for row in left if row not in linked)
        if sensors := [name for name in _names(rows) if name in holders and balances.series[name].measured]:
            whole = len(rows) <= _WHOLE
            yield [Patch(balances, rows, sensors)] if whole else list(_patches(balances, sensors, holders))


def _patches(balances: Balances, sensors: Sequence[str], holders: _Holders) -> Iterator[Patch]:
    """Each sensor is the own of one patch, which has all its balances and the nearest others."""
    left = dict.fromkeys(sensors)
    while left:
        seed = holders[next(iter(left))]
        core = _nearest(seed, holders, max(_CORE, len(seed)))
        # A sensor with more balances than a patch has room for waits to be the seed of its own.
        own = [name for name in _names(core) if name in left and len({*holders[name]} - {*core}) <= 3]
        needed = list(dict.fromkeys(row for name in own for row in holders[name]))
        count = min(max(_PATCH, len(needed)), len(needed) + len(own))
        yield Patch(balances, _nearest(needed, holders, count), own)
        for name in own:
            del left[name]


def _names(rows: Iterable[BalanceRow]) -> Iterator[str]:
    return iter(dict.fromkeys(name for row in rows for name in row.names))


def _nearest(start: Sequence[BalanceRow], holders: _Holders, most: int) -> list[BalanceRow]:
    """By breadth-first search over shared sensors."""
    rows, seen = list(start), set(start)
    for row in rows:
        for other in (other for name in row.names for other in holders.get(name, ())):
            if len(rows) >= most:
                return rows
            if other not in seen:
                seen.add(other)
                rows.append(other)
    return rows
