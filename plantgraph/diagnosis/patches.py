"""The balances cut into overlapping neighbourhoods, so that the work grows in proportion to the plant.

Far balances say next to nothing about a sensor. A plant of usual size is one patch per separate part.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from plantgraph.diagnosis.linearisation import Patch
from plantgraph.diagnosis.rows import Balances, Row

# Numbers of balances: in the middle of a patch, with its surroundings, and in a part that is left whole.
_CORE, _PATCH, _WHOLE = 12, 22, 40


def patches(balances: Balances) -> list[Patch]:
    """Each sensor is the own of one patch, which has all its balances and the nearest others."""
    holders: dict[str, list[Row]] = defaultdict(list)
    for row in balances.rows:
        for name in filter(balances.series.__contains__, row.names):
            holders[name].append(row)
    free = dict.fromkeys(name for name in holders if balances.series[name].measured)
    found = []
    while free:
        seed = holders[next(iter(free))]
        near = _nearest(seed, holders, max(_WHOLE + 1, len(seed)))
        if len(near) > _WHOLE:
            core = near[: max(_CORE, len(seed))]
            # A sensor with more balances than a patch has room for waits to be the seed of its own.
            own = [name for name in _names(core) if name in free and len({*holders[name]} - {*core}) <= 3]
            needed = list(dict.fromkeys(row for name in own for row in holders[name]))
            near = _nearest(needed, holders, min(max(_PATCH, len(needed)), len(needed) + len(own)))
        else:
            own = [name for name in _names(near) if name in free]
        found.append(Patch(balances, near, own))
        for name in own:
            del free[name]
    return found


def _names(rows: Iterable[Row]) -> Iterator[str]:
    return iter(dict.fromkeys(name for row in rows for name in row.names))


def _nearest(start: Sequence[Row], holders: Mapping[str, Sequence[Row]], most: int) -> list[Row]:
    found, seen = list(start), set(start)
    for row in found:
        for other in (other for name in row.names for other in holders.get(name, ())):
            if len(found) >= most:
                return found
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found
