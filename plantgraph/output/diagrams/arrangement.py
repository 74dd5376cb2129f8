"""The column and row of each unit: the water line in row 0, the sludge line below it, and the rest beside."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice, pairwise
from random import Random
from typing import TypeAlias

import networkx as nx
import numpy as np

from plantgraph.layout.model import Line, Plant
from plantgraph.output.diagrams.process_lines import ProcessLines

# A plant of more columns is cut into strips that fit across a landscape page.
_COLUMNS, _COLUMNS_PER_STRIP, _UNITS_PER_STRIP = 15, 8, 40
# Chains start with a free row between them, for splitters and the like.
_SLUDGE_ROW = 4
# Random moves in one run of annealing, for each group of units that can move.
_ROUNDS = 20
# Costs, in steps of a thin line: a step of a main line, a crossing, a row, and a column.
_MAIN, _CROSSING, _ROW, _COLUMN = 2.0, 2.5, 8.0, 1.5

# A column and a row.
Slot: TypeAlias = tuple[int, int]
Slots: TypeAlias = dict[str, Slot]


class Arrangement:
    """A line is split into chains of units that follow each other. Each chain keeps to one row."""

    def __init__(self, plant: Plant, lines: ProcessLines, units: Collection[str]) -> None:
        self.units = [name for name in lines.units if name in units]
        self.lines = lines
        self.dots = {name for name in self.units if plant.units[name].splitter}
        self.links = [
            s
            for s in plant.streams.values()
            if s.source != s.target and s.source in units and s.target in units
        ]
        self.neighbours: defaultdict[str, list[str]] = defaultdict(list)
        for stream in self.links:
            self.neighbours[stream.source].append(stream.target)
            self.neighbours[stream.target].append(stream.source)
        water, sludge = self._graph("water"), self._graph("sludge")
        self.steps: list[tuple[str, str]] = [*water.edges, *sludge.edges]
        self.columns = _layers(water) | _layers(sludge)
        if max(self.columns.values(), default=0) >= _COLUMNS:
            # In a plant that is cut into strips, sludge must stay near where it arises.
            self.columns = _layers(self._graph("water", "sludge"))
        self.water, self.sludge = self._chains(water), self._chains(sludge)
        self.others = [name for name in self.units if name not in self.columns]
        self.main = {name for chain in self.water[:1] for name in chain}
        self.trains = self._trains(plant)

    def _graph(self, *lines: Line) -> nx.DiGraph:
        graph = nx.DiGraph()
        graph.add_nodes_from(name for name in self.units if self.lines.units[name] in lines)
        graph.add_edges_from(
            (s.source, s.target) for s in self.lines.forward if s.source in graph and s.target in graph
        )
        return graph

    def _chains(self, graph: nx.DiGraph) -> list[list[str]]:
        """The chains, longest first, but the way to the outfall before all. This empties the graph."""
        chains = [chain] if (chain := [s.target for s in self.lines.main if s.target in graph]) else []
        graph.remove_nodes_from(chain)
        while graph:
            chains.append(nx.dag_longest_path(graph, topo_order=list(graph)))
            graph.remove_nodes_from(chains[-1])
        return chains

    def _trains(self, plant: Plant) -> list[str]:
        """The units, in the layout's order, at which water chains start to run side by side."""
        heads = {chain[0] for chain in self.water[1:]}
        beside = {name for name in self.main if self.columns[name] in map(self.columns.__getitem__, heads)}
        column = min((self.columns[name] for name in beside), default=None)
        return [name for name in plant.units if name in heads | beside and self.columns[name] == column]

    def initial(self) -> Slots:
        """A first arrangement.

        Parallel trains keep the layout's order, other water chains go above the main one, and sludge goes
        under what feeds it.
        """
        slots: Slots = {}
        main_train = next((position for position, name in enumerate(self.trains) if name in self.main), 0)
        chains = {chain[0]: chain for chain in self.water[1:]}
        above, below = (
            [chains.pop(n) for n in part]
            for part in (self.trains[:main_train][::-1], self.trains[main_train + 1 :])
        )
        self._put_chains(slots, [*self.water[:1], *above, *chains.values()], 0, -2, 0)
        self._put_chains(slots, [*self.water[:1], *below], 0, 2, 0)
        top = _SLUDGE_ROW + max((row for _, row in slots.values()), default=0)
        sludge = [name for chain in self.sludge for name in chain]
        shifts = [
            slots[n][0] - self.columns[name] for name in sludge for n in self.neighbours[name] if n in slots
        ]
        room = max((slot[0] for slot in slots.values()), default=0) - max(
            map(self.columns.__getitem__, sludge), default=0
        )
        shift = max(min(sorted(shifts)[(len(shifts) - 1) // 2], room), 0) if shifts else 0
        self._put_chains(slots, self.sludge, top, 2, shift)
        for name in self.others:
            near = [slots[other] for other in self.neighbours[name] if other in slots] or [(0, -1)]
            candidates = [(x + dx, y + dy) for x, y in near for dx in range(-2, 3) for dy in range(-3, 4)]
            candidates.append((near[0][0], max((y for _, y in slots.values()), default=0) + 1))
            taken = self._taken(slots)
            free = (
                candidate
                for candidate in candidates
                if candidate not in taken and candidate[0] >= 0 and candidate[1]
            )
            slots[name] = min(
                free,
                key=lambda candidate: (
                    sum(_distance(candidate, neighbour) for neighbour in near),
                    candidate[1] < 0,
                ),
            )
        return slots

    def _put_chains(self, slots: Slots, chains: Sequence[list[str]], top: int, step: int, shift: int) -> None:
        """Enters the first chain in row `top`, and each further one in the next free row, going by `step`."""
        taken: set[Slot] = set()
        for number, chain in enumerate(chains):
            span = range(self.columns[chain[0]], self.columns[chain[-1]] + 1)
            row = top + step if number else top
            while any((column, row) in taken for column in span):
                row += step
            taken.update((column, row) for column in span)
            slots |= {name: (self.columns[name] + shift, row) for name in chain}

    def _taken(self, slots: Slots) -> list[Slot]:
        """The units' slots, and those that a chain passes between its units."""
        chains = (chain for chain in (*self.water, *self.sludge) if chain[0] in slots)
        steps = ((slots[a], slots[b]) for chain in chains for a, b in pairwise(chain))
        return [*slots.values(), *((x, a[1]) for a, b in steps for x in range(a[0] + 1, b[0]))]

    def improved(self, slots: Slots, random: Random, count: int) -> list[Slots]:
        """Up to `count` different arrangements, each the best of one run of simulated annealing."""
        moves, known_costs = list(self._moves()), dict[frozenset[tuple[str, Slot]], float]()
        rounds, results = _ROUNDS * len(moves), list[Slots]()

        def cost(trial: Slots) -> float:
            tight = compacted(trial)
            if (key := frozenset(tight.items())) not in known_costs:
                known_costs[key] = self._untidiness(tight)
            # The main line spans the page, so a stream that changes sides crosses it.
            changing_sides = sum(trial[link.source][1] * trial[link.target][1] < 0 for link in self.links)
            above = sum(trial[name][1] < 0 for name in self.others if name not in self.dots)
            return known_costs[key] + _CROSSING * (changing_sides + above)

        every_move = [(group, shift) for group, shifts in moves for shift in shifts]
        for _ in range(count):
            accepted = [(cost(slots), 0, slots)]
            random_moves = [
                (group, random.choice(shifts)) for group, shifts in random.choices(moves, k=rounds)
            ]
            # The temperature falls to zero during the random moves. Then every move is tried once.
            for step, (group, (dx, dy)) in enumerate([*random_moves, *every_move], start=1):
                current_cost, _, current = accepted[-1]
                moved = current | {name: (current[name][0] + dx, current[name][1] + dy) for name in group}
                leeway = random.expovariate(2) * _ROW * max(1 - step / rounds, 0)
                if self._is_allowed(moved) and (moved_cost := cost(moved)) < current_cost + leeway:
                    accepted.append((moved_cost, step, moved))
            earlier = [compacted(result) for result in results]
            results += islice(
                (trial for _, _, trial in sorted(accepted) if compacted(trial) not in earlier), 1
            )
        return results

    def _moves(self) -> Iterator[tuple[Sequence[str], Sequence[Slot]]]:
        """Units that move together, with the steps that they may take."""
        sideways, anywhere = (
            [(-1, 0), (1, 0)],
            [(dx, dy) for dx in range(-2, 3) for dy in range(-3, 4) if dx or dy],
        )
        yield [name for chain in self.sludge for name in chain], sideways
        for chain in (*self.water, *self.sludge):
            yield from ((part, sideways) for part in (chain[:1], chain[-1:]))
        for chain in (*self.water[1:], *self.sludge[1:]):
            yield chain, [*sideways, *((0, dy) for dy in range(-4, 5) if dy)]
        yield from (([name], anywhere) for name in self.others * 2)

    def _is_allowed(self, slots: Slots) -> bool:
        """Lines run to the right, trains keep their order, sludge stays below, and row 0 is for the main."""
        taken = self._taken(slots)
        water, sludge = ([slots[chain[0]][1] for chain in line] for line in (self.water, self.sludge))
        return (
            len(taken) == len(set(taken))
            and all(slots[source][0] < slots[target][0] for source, target in self.steps)
            and all(slots[upper][1] < slots[lower][1] for upper, lower in pairwise(self.trains))
            and all(y or name in self.main for name, (_, y) in slots.items())
            and all(-1 <= x <= _COLUMNS and abs(y) <= 2 * len(slots) + _SLUDGE_ROW for x, y in slots.values())
            and len({x for x, _ in slots.values()}) <= _COLUMNS
            and max(water, default=0) < min(sludge, default=math.inf)
        )

    def _untidiness(self, tight: Slots) -> float:
        """The cost of size, length and crossings, with straight lines in place of the routed streams."""
        width, height = map(max, zip(*tight.values(), strict=True))
        tall = len({row for name, (_, row) in tight.items() if name not in self.dots})
        total: float = _COLUMN * width + _ROW * (height + 2 * tall) / 3
        for stream in self.links:
            main = self.lines.streams.get(stream.name) in ("water", "sludge")
            total += _distance(tight[stream.source], tight[stream.target]) * (_MAIN if main else 1)
        if not self.links:
            return total
        points = np.array([complex(*slot) for slot in tight.values()])
        start, end = np.array([(complex(*tight[s.source]), complex(*tight[s.target])) for s in self.links]).T
        along, origin = (end - start)[:, None], start[:, None]
        straddles = ((start - origin) / along).imag * ((end - origin) / along).imag < -1e-9
        passed = (points - origin) / along
        through = (np.abs(passed.imag) < 1e-9) & (np.abs(passed.real - 0.5) < 0.5 - 1e-9)
        return total + _CROSSING * float((straddles & straddles.T).sum() / 2 + through.sum())


def _distance(first: Slot, second: Slot) -> float:
    """A corner counts as half a step."""
    across, down = abs(first[0] - second[0]), abs(first[1] - second[1])
    return across + down + (0.5 if across and down else 0)


def _layers(forward: nx.DiGraph) -> dict[str, int]:
    """Each unit's column, by longest path. A unit that starts a branch then moves up to what it feeds.

    The graph's nodes must be in the order of the process.
    """
    column: dict[str, int] = {}
    for unit in forward:
        column[unit] = max((column[before] + 1 for before in forward.pred[unit]), default=0)
    for unit in reversed(column):
        if len(forward.succ[unit]) > len(forward.pred[unit]):
            column[unit] = min(column[after] for after in forward.succ[unit]) - 1
    return column


def compacted(slots: Mapping[str, Slot]) -> Slots:
    """Counted from zero, without empty columns and rows."""
    columns, rows = (
        {position: rank for rank, position in enumerate(sorted(set(axis)))}
        for axis in zip(*slots.values(), strict=True)
    )
    return {name: (columns[x], rows[y]) for name, (x, y) in slots.items()}


def cut_into_strips(slots: Mapping[str, Slot]) -> list[Slots]:
    """A long plant is cut up. A stream between two strips ends in one and starts anew in the other."""
    tight = compacted(slots)
    count = max(x for x, _ in tight.values()) + 1
    width = count if count <= _COLUMNS else math.ceil(count / math.ceil(count / _COLUMNS_PER_STRIP))
    strips: defaultdict[int, list[str]] = defaultdict(list)
    for name in sorted(tight, key=lambda name: (tight[name][0] // width, tight[name][1])):
        strips[tight[name][0] // width].append(name)
    return [
        {name: slots[name] for name in names[first : first + _UNITS_PER_STRIP]}
        for names in strips.values()
        for first in range(0, len(names), _UNITS_PER_STRIP)
    ]
