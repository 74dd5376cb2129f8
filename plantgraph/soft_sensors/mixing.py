"""Concentrations in tanks that no sensor watches, by integrating their balances."""

from collections.abc import Iterator, Mapping, Sequence

import networkx as nx
import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.soft_sensors.inputs import Input
from plantgraph.soft_sensors.stored_amounts import StoredAmount, volume
from plantgraph.soft_sensors.stores import TankStore
from plantgraph.soft_sensors.time_grid import TimeGrid
from plantgraph.structure.formula import Formula

# What a tank held at the start is not known; it is taken to be the steady state, give or take this share.
_START_ERROR = 0.3
# A smoothed estimate takes that state from this share of the first residence time, or from the first day.
_OPENING = 0.1
_MIXING_ERROR = 0.1


def mixed_contents(
    grid: TimeGrid,
    mixed: Mapping[TankStore, Formula],
    inputs: Mapping[str, Input],
    amounts: Mapping[str, StoredAmount],
) -> Iterator[tuple[str, Input]]:
    """Each integrated concentration, in the form of a sensor's input. Tanks in a loop are solved together."""
    by_content = {store.content or "": store for store in mixed}
    graph = nx.DiGraph()
    graph.add_nodes_from(by_content)
    for content, store in by_content.items():
        graph.add_edges_from((name, content) for name in mixed[store].variables if name in by_content)
    known, groups = dict(inputs), nx.condensation(graph)
    for group in nx.topological_sort(groups):
        names = sorted(groups.nodes[group]["members"])
        stores = [by_content[name] for name in names]
        known |= zip(names, _integrated(grid, stores, mixed, known, amounts), strict=True)
        yield from ((name, known[name]) for name in names)


def _integrated(
    grid: TimeGrid,
    stores: Sequence[TankStore],
    formulas: Mapping[TankStore, Formula],
    inputs: Mapping[str, Input],
    amounts: Mapping[str, StoredAmount],
) -> list[Input]:
    """Each accumulation is feed + exchange · contents. A step is exact for one tank with constant inputs."""
    names, count = [store.content or "" for store in stores], len(stores)
    values = {
        name: np.where(np.isnan(reading.point), reading.level, reading.point + reading.offset)
        for name, reading in inputs.items()
    }
    values |= {name: stored.rate for name, stored in amounts.items()} | dict.fromkeys(names, grid.full(0.0))
    feed, sizes = np.zeros((2, grid.steps, count))
    exchange = np.zeros((grid.steps, count, count))
    for row, store in enumerate(stores):
        feed[:, row], slopes = formulas[store].gradient(values)
        sizes[:, row] = volume(store.unit, values)
        for column, name in enumerate(names):
            exchange[:, row, column] = slopes.get(name, 0.0)
    growth = np.column_stack([np.nan_to_num(grid.rate(size)) for size in sizes.T])
    # The product rule leaves V dc/dt = accumulation - c dV/dt.
    exchange -= growth[:, :, None] * np.eye(count)
    washout = -np.einsum("tii->ti", exchange)
    valid = np.isfinite(exchange.sum(axis=(1, 2)) + feed.sum(axis=1)) & (sizes > 0).all(axis=1)
    washout = np.where(valid[:, None], washout, 0.0)
    # Noise can make an inflow negative, at which the content would grow without bound.
    valid &= (washout >= 0).all(axis=1)
    exchange[~valid], feed[~valid], sizes[~valid], washout[~valid] = 0.0, 0.0, 1.0, 0.0

    turnover = np.maximum(washout * grid.step / sizes, 1e-6)
    late = -1 / np.expm1(-turnover) - 1 / turnover
    inertia = (sizes / grid.step)[:, :, None] * np.eye(count)
    gain = np.linalg.inv(inertia - exchange * late[:, None, :])
    carry = gain @ (inertia + exchange * (1 - late)[:, None, :])
    flowing = valid & (washout > 0).all(axis=1)
    start = int(np.argmax(flowing))
    opening = 0 if grid.causal else int(min(_OPENING / turnover[start].min(), 1 / grid.step))
    early = slice(start, start + opening + 1)
    initial = -np.linalg.pinv(exchange[early].sum(axis=0)) @ feed[early].sum(axis=0)

    def course(matrices: Array, pushes: Array, first: Array) -> Array:
        ends = np.full((grid.steps + 1, count), np.nan)
        ends[start] = first if flowing.any() else np.nan
        for step in range(start, grid.steps):
            ends[step + 1] = matrices[step] @ ends[step] + pushes[step]
        return np.asarray(late * ends[1:] + (1 - late) * ends[:-1])

    contents = course(carry, np.einsum("tij,tj->ti", gain, feed), initial)
    values |= zip(names, contents.T, strict=True)
    white, lasting = np.zeros((2, grid.steps, count))
    for row, store in enumerate(stores):
        for name, slope in formulas[store].gradient(values)[1].items():
            if name in amounts:
                white[:, row] += slope**2 * amounts[name].rate_variance
            elif name not in names:
                white[:, row] += slope**2 * inputs[name].white
                lasting[:, row] += slope**2 * inputs[name].lasting
                valid &= np.isfinite(inputs[name].point)
    unmixed = _MIXING_ERROR * (feed + np.einsum("tij,tj->ti", exchange, contents))
    lasting_pushes = np.einsum("tij,tj->ti", np.abs(gain), np.nan_to_num(np.sqrt(lasting + unmixed**2)))
    variance = course(np.abs(carry), lasting_pushes, _START_ERROR * np.abs(initial)) ** 2
    variance += course(carry**2, np.einsum("tij,tj->ti", gain**2, np.nan_to_num(white)), 0 * initial)
    zero = grid.full(0.0)
    return [
        Input(shown, zero, zero, shown, zero, zero, variance[:, row], contents[:, row], variance[:, row])
        for row, shown in enumerate(np.where(valid, contents.T, np.nan))
    ]
