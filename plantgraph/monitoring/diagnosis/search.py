"""The search: take the strongest alarm, correct that fault, fit its neighbours again, and repeat."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import permutations

from plantgraph.monitoring.diagnosis.findings import Finding
from plantgraph.monitoring.diagnosis.fitting import Fitter
from plantgraph.monitoring.diagnosis.patches import Patch
from plantgraph.monitoring.diagnosis.readings import Bias, Readings
from plantgraph.monitoring.diagnosis.scan import SHORTEST, Alarms
from plantgraph.monitoring.diagnosis.views import View, first_view, view
from plantgraph.progress import Progress

MAX_ROUNDS = 60
# An alarm that no sensor explains is reported from this chi-square on. A weaker one fell below the limit.
_CLEAR = 80.0


class Search:
    """After `run`: the `findings`, the `unexplained` alarms, and whether the search was `complete`."""

    def __init__(
        self,
        readings: Readings,
        patches: Sequence[Patch],
        alike: Mapping[str, Collection[str]],
        alarms: Alarms,
    ) -> None:
        self.readings, self.patches, self.alarms = readings, patches, alarms
        self.home = {name: patch for patch in patches for name in patch.own}
        self.views: dict[Patch, View] = {}
        self.findings: list[Finding] = []
        self.unexplained: list[tuple[float, Bias]] = []
        self.complete = False
        self._fitter = Fitter(readings, self.home, self.views, alike, alarms)
        self._tried: list[Bias] = []

    @property
    def biases(self) -> list[Bias]:
        return [finding.bias for finding in self.findings]

    def run(self) -> None:
        progress = Progress()
        for number, patch in enumerate(self.patches):
            progress.report("Weighing the balances: part %d of %d", number + 1, len(self.patches))
            self.views[patch] = first_view(self.readings, patch, self.alarms)
        for _ in range(MAX_ROUNDS):
            progress.report("Searching for faults: %d so far", len(self.findings))
            fresh = [alarm for one in self.views.values() for alarm in one.alarms if self._is_new(alarm[1])]
            if not fresh:
                self.complete = True
                break
            self._add(max(fresh, key=lambda alarm: alarm[0])[1])
        left = [max(one.alarms, key=lambda alarm: alarm[0]) for one in self.views.values() if one.alarms]
        self.unexplained = [alarm for alarm in left if alarm[0] > _CLEAR and self.complete]

    def _is_new(self, rough: Bias) -> bool:
        """An alarm is followed once."""
        return not any(
            (one.sensor, one.shape) == (rough.sensor, rough.shape) and one.coincides(rough)
            for one in self._tried
        )

    def _add(self, rough: Bias) -> None:
        self._tried.append(rough)
        before = self.findings.copy()
        self._make_room(rough)
        if not self._fit(rough):
            self.findings = before
            return
        patch = self.home[rough.sensor]
        # The first fit had the noise that the fault itself had swollen.
        self.views[patch], seen = view(self.readings, patch, self.biases, self.alarms), self.biases
        reach = replace(rough, start=rough.start - 1, end=rough.end + 1)
        own = self.findings[-1].bias.sensor
        linked = {name for row in self.home[own].rows if own in row.names for name in row.names}
        for _ in range(2):
            near = [one for one in self.biases if one.sensor in linked and one.overlap(reach)]
            for bias in near:
                self._fit_again(bias)
            self._join()
            if len(near) < 2 or _places(near) <= _places(self.biases):
                break
        like = self.views[patch] if _places(seen) == _places(self.biases) else None
        changed = {bias.sensor for bias in {one.bias for one in before} ^ set(self.biases)}
        for other in (other for other in self.patches if changed & other.column.keys()):
            self.views[other] = view(
                self.readings, other, self.biases, self.alarms, like if other is patch else None
            )

    def _make_room(self, rough: Bias) -> None:
        """Look-alikes have one fault at a time. Of an older one, what lies before and after remains."""
        group = self._fitter.group(rough.sensor)
        for old in [one for one in self.findings if one.bias.sensor in group and one.bias.overlap(rough)]:
            self.findings.remove(old)
            for start, end in ((old.bias.start, rough.start), (rough.end, old.bias.end)):
                if end - start >= SHORTEST:
                    ramp = min(old.bias.ramp, end - start)
                    self.findings.append(old.with_bias(replace(old.bias, start=start, end=end, ramp=ramp)))

    def _join(self) -> None:
        """Two gains in a row are one, unless their sizes clearly differ for a sensor that explains both."""
        gains = [one for one in self.findings if one.bias.shape == "gain"]
        for first, second in permutations(gains, 2):
            if 0 <= second.bias.start - first.bias.end < SHORTEST and any(
                abs(one.fraction - other.fraction) < 4 * math.hypot(one.error, other.error)
                for one in first.suspects[:1]
                for other in second.suspects
                if other.bias.sensor == one.bias.sensor
            ):
                apart, self.findings = (
                    self.findings,
                    [one for one in self.findings if one not in (first, second)],
                )
                if not self._fit(replace(first.bias, end=second.bias.end)):
                    self.findings = apart
                return

    def _fit_again(self, bias: Bias) -> None:
        """The fault in this place, whose size a partner's fit may have changed."""
        for old in [one for one in self.findings if replace(one.bias, size=bias.size) == bias]:
            self.findings.remove(old)
            self._fit(old.bias)

    def _fit(self, rough: Bias) -> bool:
        found = self._fitter.fit(rough, self.biases)
        if found:
            sized = {replace(bias, size=0): bias for bias in found.suspects[0].partners}
            others = [one.with_bias(sized.get(replace(one.bias, size=0), one.bias)) for one in self.findings]
            self.findings = [*others, found]
        return bool(found)


def _places(biases: Sequence[Bias]) -> set[tuple[str, str, int, int]]:
    """Equal for faults that differ by little more than their size."""
    return {(bias.sensor, bias.shape, bias.start // 3, bias.end // 3) for bias in biases}
