"""The subsystems: the paper's pruned matrix M3, listed without expanding M2."""

import heapq
from collections.abc import Collection, Iterator
from itertools import count

from plantgraph.layout.model import ENVIRONMENT, Plant
from plantgraph.progress import Progress


def subsystems(plant: Plant, within: Collection[str] | None = None) -> Iterator[tuple[str, ...]]:
    """The connected sets of units whose remainder, with the environment, is connected too; smallest first.

    These are the bonds of the plant graph. Their number grows exponentially, but each takes polynomial time.
    In a part of the plant with no stream to the environment, both sides of a cut give the same balance, and
    the side without that part's last unit is listed. `within` keeps to the subsystems made of those units.

    >>> from plantgraph import load_plant
    >>> streams = {"x": {"to": "a"}, "y": {"from": "a", "to": "b"}, "z": {"from": "b"}}
    >>> list(subsystems(load_plant({"units": ["a", "b"], "streams": streams})))
    [('a',), ('b',), ('a', 'b')]
    """
    names = [*plant.units, ENVIRONMENT]
    graph = _Graph(names, [(stream.source, stream.target) for stream in plant.streams.values()])
    order, found, progress = count(), count(1), Progress()
    # An entry is a subsystem, its neighbours, the units barred from it, and a unit to add. Adding one also
    # takes in whatever it cuts off from the environment, which is found only when the entry's turn comes.
    outside = graph.roots | sum(1 << n for n, name in enumerate(names) if within and name not in within)
    starts = _members((1 << len(names)) - 1 & ~outside)
    queue = [(1, next(order), 0, 0, (1 << unit) - 1 | outside, unit) for unit in starts]
    while queue:
        size, _, inside, around, barred, unit = heapq.heappop(queue)
        if unit >= 0:
            gained = 1 << unit | graph.cut_off(inside, unit)
            if gained & barred:
                continue
            inside, around = inside | gained, around | graph.neighbours[unit]
            if inside.bit_count() > size:
                heapq.heappush(queue, (inside.bit_count(), next(order), inside, around, barred, -1))
                continue
        progress.report("Listing subsystems: %d so far", next(found))
        yield tuple(names[member] for member in _members(inside))
        for member in _members(around & ~inside & ~barred):
            heapq.heappush(queue, (size + 1, next(order), inside, around, barred, member))
            barred |= 1 << member


def connected_parts(plant: Plant, units: Collection[str]) -> Iterator[list[str]]:
    """Some units, grouped by the streams between them."""
    left = dict.fromkeys(units)
    while left:
        part = [left.popitem()[0]]
        for unit in part:
            for end in (end for stream in plant.streams_at[unit] for end in (stream.source, stream.target)):
                if end in left:
                    del left[end]
                    part.append(end)
        yield part


class _Graph:
    """Sets of nodes are bit masks. Each connected part has a root, which stands for its outside."""

    def __init__(self, names: list[str], edges: list[tuple[str, str]]) -> None:
        number = {name: position for position, name in enumerate(names)}
        self.neighbours = [0] * len(names)
        for source, target in edges:
            if source != target:
                self.neighbours[number[source]] |= 1 << number[target]
                self.neighbours[number[target]] |= 1 << number[source]
        self.roots = 0
        left = (1 << len(names)) - 1
        while left:
            root = 1 << (left.bit_length() - 1)
            left &= ~self._spread(root, left, 0)[0]
            self.roots |= root

    def cut_off(self, inside: int, unit: int) -> int:
        """The nodes that lose their way to a root when `unit` joins `inside`."""
        allowed = ~(inside | 1 << unit)
        safe, lost = self.roots, 0
        for neighbour in _members(self.neighbours[unit] & allowed):
            if not (safe | lost) >> neighbour & 1:
                reached, arrived = self._spread(1 << neighbour, allowed, safe)
                safe, lost = (safe | reached, lost) if arrived else (safe, lost | reached)
        return lost

    def _spread(self, start: int, allowed: int, goal: int) -> tuple[int, bool]:
        reached = front = start
        while front:
            lowest = front & -front
            new = self.neighbours[lowest.bit_length() - 1] & allowed & ~reached
            if new & goal:
                return reached, True
            reached |= new
            front ^= lowest | new
        return reached, False


def _members(nodes: int) -> Iterator[int]:
    while nodes:
        lowest = nodes & -nodes
        yield lowest.bit_length() - 1
        nodes ^= lowest
