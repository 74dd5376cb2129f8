"""A stream that the layout lacks: a leak, an overflow, an import, or a bypass from one unit to another."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, ClassVar

from plantgraph.diagnosis.causes.base import Cause, Situation
from plantgraph.diagnosis.constants import MOST_CAUSES
from plantgraph.diagnosis.operating_point import imbalance_name
from plantgraph.diagnosis.patch import Patch
from plantgraph.layout.model import WATER, CauseKind, Plant
from plantgraph.prose import listed
from plantgraph.structure.naming import place_name

# Of a stream at one given unit, against one given sensor. A new stream that is large enough to show is seldom
# overlooked, but a layout often lacks one that has always been there.
_NEW, _STANDING = math.log(0.07), math.log(0.4)
# The same share of a small unit's flow is a smaller stream, and up to so many times as easily overlooked.
_OVERLOOKED = 3.5
# Against a stream of the unit's own water: one of another make-up, one of clear water, and all bypasses.
_OTHER, _CLEAR, _BYPASSES = 0.5, 0.3, 0.2
# How far each substance's share of the throughput may be from the others', in the first two.
_SPREADS = 0.03, 0.35
# A bypass skips at most so many units.
_FARTHEST = 6


@dataclass(frozen=True)
class UnlistedStream(Cause):
    """It leaves its first unit, or enters it if the sizes are negative. A bypass ends at its second unit."""

    kind: ClassVar[CauseKind] = "stream"
    is_of_sensors: ClassVar[bool] = False

    @property
    def unit(self) -> str:
        return self.subjects[0]

    def amounts(self, plant: Plant, sizes: Mapping[str, float]) -> dict[str, float]:
        """What leaves the unit per day, by substance."""
        names = {substance: imbalance_name(self.unit, substance) for substance in (WATER, *plant.compounds)}
        return {substance: sizes[name] for substance, name in names.items() if sizes.get(name)}

    def side_effects(self, patch: Patch, sizes: Sequence[float]) -> dict[str, float]:
        """What leaves is lacking at the flow meters downstream, of which the nearest few count."""
        plant, units = patch.balances.plant, [self.unit]
        jumps: dict[str, float] = {}
        for unit in takewhile(lambda _: len(jumps) < 2 * MOST_CAUSES, units):
            for stream in (stream for stream in plant.streams_at[unit] if stream.source == unit):
                if f"{stream.name}.{WATER}" in patch.balances.series:
                    jumps[f"{stream.name}.{WATER}"] = -sizes[0]
                is_new = stream.target in plant.units and stream.target not in (*units, *self.subjects)
                if is_new and (len(jumps) < MOST_CAUSES or f"{stream.name}.{WATER}" not in jumps):
                    units.append(stream.target)
        return jumps

    def label(self, plant: Plant) -> str:
        places = [place_name(plant, (unit,)) for unit in self.subjects]
        return (
            f"a bypass from {places[0]} to {places[1]}"
            if places[1:]
            else f"an unlisted stream at {places[0]}"
        )

    def clause(self, plant: Plant, sizes: Mapping[str, float], current: bool) -> str:
        amounts = self.amounts(plant, sizes)
        size = listed(
            plant.display.text(abs(amount), "flow", 2)
            if substance == WATER
            else f"{plant.display.text(abs(amount), 'load', 2)} of {substance}"
            for substance, amount in amounts.items()
        )
        source, target = self._ends(plant, sizes)
        way = " ".join(
            f"{word} {place_name(plant, (end,))}" for word, end in (("from", source), ("into", target)) if end
        )
        return f"a stream that the layout lacks {'has carried' if current else 'carried'} about {size} {way}"

    def advice(self, plant: Plant, sizes: Mapping[str, float]) -> str:
        source, target = self._ends(plant, sizes)
        what = (
            "a bypass"
            if source and target
            else "an overflow, a draw-off or a leak"
            if source
            else "an inflow"
        )
        ends = ", ".join(f"{key}: {end}" for key, end in (("from", source), ("to", target)) if end)
        return (
            f'Look for {what} at {place_name(plant, (self.unit,))}. If there is one, add to "streams": '
            f"unlisted: {{{ends}}}"
        )

    def events(self, sizes: Mapping[str, float]) -> list[dict[str, Any]]:
        return [{"known": list(self.subjects) if self.subjects[1:] else self.unit, "cause": "stream"}]

    def _ends(self, plant: Plant, sizes: Mapping[str, float]) -> tuple[str | None, str | None]:
        other = self.subjects[1] if self.subjects[1:] else None
        leaves = next(iter(self.amounts(plant, sizes).values()), 1.0) > 0
        return (self.unit, other) if leaves else (other, self.unit)


def causes(situation: Situation) -> Iterator[Cause]:
    """Units whose balances are only ever seen together share the prior of one."""
    plant, imbalances = situation.plant, situation.patch.imbalances
    seen = {
        unit: {
            s: name
            for s in (WATER, *plant.compounds)
            if (name := imbalance_name(unit, s)) in imbalances.column
        }
        for unit in plant.units
    }
    seen = {unit: members for unit, members in seen.items() if members}
    shown_in = {unit: situation.patch.residuals_of(members.values()) for unit, members in seen.items()}
    largest = max(
        (imbalances.throughputs[members[WATER]] for members in seen.values() if WATER in members), default=1
    )
    for unit, members in seen.items():
        log_prior = _STANDING if situation.is_standing else _NEW
        log_prior -= math.log(sum(shown_in[unit] == residuals for residuals in shown_in.values()))
        if WATER in members:
            log_prior += math.log(min((largest / imbalances.throughputs[members[WATER]]) ** 0.7, _OVERLOOKED))
        names, ones = tuple(members.values()), (1.0,) * len(members)
        if len(members) == 1:
            yield UnlistedStream((unit,), names, ones, (0.0,), log_prior)
        else:
            for spread, share in zip(_SPREADS, (1, _OTHER), strict=True):
                yield UnlistedStream((unit,), names, ones, (spread,) * len(ones), log_prior + math.log(share))
            if WATER in members:
                yield UnlistedStream((unit,), (members[WATER],), (1.0,), (0.0,), log_prior + math.log(_CLEAR))
        targets = [
            other for other in _downstream(plant, unit) if other in seen and shown_in[other] != shown_in[unit]
        ]
        for target in targets:
            arriving = {
                name: -imbalances.throughputs[members[substance]] / imbalances.throughputs[name]
                for substance, name in seen[target].items()
                if substance in members
            }
            shares = (*ones, *arriving.values())
            spreads = tuple(_SPREADS[0] * abs(share) for share in shares)
            log_share = math.log(_BYPASSES / len(targets))
            yield UnlistedStream((unit, target), (*names, *arriving), shares, spreads, log_prior + log_share)


def _downstream(plant: Plant, unit: str) -> list[str]:
    distances, units = {unit: 0}, [unit]
    for source in units:
        for stream in plant.streams_at[source] if distances[source] < _FARTHEST else ():
            if stream.source == source and stream.target in plant.units and stream.target not in distances:
                distances[stream.target] = distances[source] + 1
                units.append(stream.target)
    return units[1:]
