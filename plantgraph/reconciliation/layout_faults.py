"""What the diagnosis holds against the layout, as amounts by which the constraints may miss."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from plantgraph.layout.model import ENVIRONMENT
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.structure.kinds import Constraint, KnownRatio


@dataclass(frozen=True, eq=False)
class UnlistedFlow:
    """A stream that the layout lacks. Either end may be `ENVIRONMENT`.

    amounts, std: by substance, what it carries per day on each time step. Unless it `is_sure`, the amounts
        are zero, and the standard deviations hold what it would carry.
    """

    source: str
    target: str
    amounts: Mapping[str, Array]
    std: Mapping[str, Array]
    is_sure: bool

    def leaving(self, unit: str) -> int:
        """1 if it leaves the unit, -1 if it enters, and else 0."""
        return (self.source == unit) - (self.target == unit)

    @property
    def name(self) -> str:
        ends = [end for end in (self.source, self.target) if end != ENVIRONMENT]
        kind = "bypass" if len(ends) == 2 else "inflow" if self.source == ENVIRONMENT else "outflow"
        place = f"from {ends[0]} to {ends[1]}" if len(ends) == 2 else f"at {ends[0]}"
        return f"{'unlisted' if self.is_sure else 'possible'} {kind} {place}"


@dataclass(frozen=True, eq=False)
class LayoutFaults:
    """ratios: by the text of each ratio that may not hold, its relative miss on each time step."""

    streams: tuple[UnlistedFlow, ...] = ()
    ratios: Mapping[str, Array] = field(default_factory=dict)

    def on(self, steps: Indices) -> "LayoutFaults":
        """On other time steps, which are given as positions among its own."""

        def taken(series: Mapping[str, Array]) -> dict[str, Array]:
            return {name: values[steps] for name, values in series.items()}

        streams = (replace(flow, amounts=taken(flow.amounts), std=taken(flow.std)) for flow in self.streams)
        return LayoutFaults(tuple(streams), taken(self.ratios))

    def on_some_of(self, steps: Indices) -> list[UnlistedFlow]:
        """The streams that ran, or may have run, on any of these time steps."""
        return [flow for flow in self.streams if any(std[steps].any() for std in flow.std.values())]

    def sure(self) -> "LayoutFaults":
        return LayoutFaults(tuple(flow for flow in self.streams if flow.is_sure))

    def in_balance(self, rule: Constraint) -> list[UnlistedFlow]:
        if rule.kind != "balance":
            return []
        return [flow for flow in self.streams if flow.leaving(rule.units[0]) and rule.substance in flow.std]

    def by_rule(self, rules: Sequence[Constraint], steps: int) -> tuple[Array, Array, Array]:
        """Steps by rules: the amount by which each misses, its standard deviation, and a relative one."""
        amounts, variances, shares = np.zeros((3, steps, len(rules)))
        for column, rule in enumerate(rules):
            for flow in self.in_balance(rule):
                amounts[:, column] += flow.leaving(rule.units[0]) * flow.amounts[rule.substance]
                variances[:, column] += flow.std[rule.substance] ** 2
            if isinstance(rule, KnownRatio):
                shares[:, column] = self.ratios.get(rule.ratio.text, 0.0)
        return amounts, np.sqrt(variances), shares


def merged(flows: Iterable[UnlistedFlow]) -> tuple[UnlistedFlow, ...]:
    """One for all that have the same ends and are equally sure, such as those of several summers."""
    by_ends: dict[tuple[str, str, bool], UnlistedFlow] = {}
    for flow in flows:
        key = flow.source, flow.target, flow.is_sure
        if earlier := by_ends.get(key):
            amounts, std = dict(earlier.amounts), dict(earlier.std)
            for substance, amount in flow.amounts.items():
                amounts[substance] = amounts.get(substance, 0.0) + amount
                std[substance] = np.hypot(std.get(substance, 0.0), flow.std[substance])
            flow = replace(flow, amounts=amounts, std=std)
        by_ends[key] = flow
    return tuple(by_ends.values())
