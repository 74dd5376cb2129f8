"""The subsystems: the groups of units around which a balance can be drawn.

They are the rows of the pruned matrix M3 in Spindler's thesis, but are listed without building all of M2.
"""

from collections.abc import Callable, Collection, Iterator
from itertools import pairwise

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
    outside = graph.roots | sum(
        1 << number for number, name in enumerate(names) if within and name not in within
    )
    # An entry is a subsystem, its neighbours, the units barred from it, and a unit to add, as bit masks.
    # Adding a unit also takes in whatever it cuts off from the environment, which is found only when the
    # entry's turn comes. The entry then waits for its true size, with no unit to add.
    by_size: list[list[tuple[int, int, int, int]]] = [[] for _ in range(len(names) + 1)]
    starts = (1 << number for number in range(len(names)) if not outside >> number & 1)
    by_size[1] = [(0, 0, unit - 1 | outside, unit) for unit in starts]
    names_in, progress, neighbours, unanchored = _namer(names), Progress(), graph.neighbours, ~graph.anchored
    for size, (entries, larger) in enumerate(pairwise(by_size)):
        progress.report("Listing the subsystems of %d units", size)
        for inside, around, barred, unit in entries:
            if unit:
                inside |= unit
                around |= (near := neighbours[unit])
                if (at_risk := near & unanchored & ~inside) and (lost := graph.cut_off(inside, at_risk)):
                    if not lost & barred:
                        by_size[size + lost.bit_count()].append((inside | lost, around, barred, 0))
                    continue
            yield names_in(inside)
            free = around & ~(inside | barred)
            while free:
                unit = free & -free
                larger.append((inside, around, barred, unit))
                barred |= unit
                free ^= unit
        entries.clear()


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
    """Nodes are single bits. Each connected part has a root, which stands for its outside."""

    def __init__(self, names: list[str], edges: list[tuple[str, str]]) -> None:
        bit = {name: 1 << number for number, name in enumerate(names)}
        self.neighbours = dict.fromkeys(bit.values(), 0)
        for source, target in edges:
            if source != target:
                self.neighbours[bit[source]] |= bit[target]
                self.neighbours[bit[target]] |= bit[source]
        self.roots = self.anchored = 0
        left = (1 << len(names)) - 1
        while left:
            root = 1 << (left.bit_length() - 1)
            left &= ~self.cut_off(0, root)
            self.roots |= root
        # These reach a root whatever else is taken away.
        self.anchored = self.roots | sum(node for node, near in self.neighbours.items() if near & self.roots)

    def cut_off(self, inside: int, at_risk: int) -> int:
        """The parts of the graph that hold nodes `at_risk`, and reach a root only through `inside`.

        `x & -x` is the lowest bit of x, and so one node of a set.
        """
        neighbours, allowed, safe, lost = self.neighbours, ~inside, self.anchored, 0
        while at_risk:
            reached = front = at_risk & -at_risk
            while front:
                node = front & -front
                new = neighbours[node] & allowed & ~reached
                reached |= new
                if new & safe:
                    safe |= reached
                    break
                front ^= node | new
            else:
                lost |= reached
            at_risk &= ~reached
        return lost


def _namer(names: list[str]) -> Callable[[int], tuple[str, ...]]:
    """The names in a bit mask, looked up eight bits at a time."""
    tables: dict[int, list[tuple[str, ...]]] = {}
    for first in range(0, len(names), 8):
        table = tables[first] = [()]
        for name in names[first : first + 8]:
            table += [(*before, name) for before in table]

    low, high = tables[0], tables.get(8, [()])

    def named(nodes: int) -> tuple[str, ...]:
        higher: tuple[str, ...] = ()
        while nodes > 0xFFFF:
            first = nodes.bit_length() - 1 & ~7
            byte = nodes >> first
            higher = tables[first][byte] + higher
            nodes ^= byte << first
        return low[nodes & 0xFF] + high[nodes >> 8] + higher

    return named
