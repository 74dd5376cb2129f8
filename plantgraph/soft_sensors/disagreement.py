"""Conflicts as findings: which route was the odd one, by what ratio, and from when to when."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.prose import listed, time_text
from plantgraph.soft_sensors.averages import median_and_mean
from plantgraph.soft_sensors.conflicts import Conflicts
from plantgraph.soft_sensors.linear import Linearised

_LEAST_DIFFERENCE = 0.05


@dataclass(frozen=True)
class Disagreement:
    """A route that gave `ratio` times the mean of the `others`; NaN if that was zero.

    It is `outvoted` if it depends on all `suspects` and others on none. A bias on one would explain it.
    Those that are `modelled` come from a weir or from pumps.
    """

    variable: str
    route: str
    others: tuple[str, ...]
    ratio: float
    start: str | float
    end: str | float
    current: bool
    outvoted: bool
    suspects: tuple[str, ...]
    modelled: tuple[str, ...] = ()

    def repeats(self, other: "Disagreement") -> bool:
        """Whether it may be the same fault, seen in another variable."""
        periods: list[Any] = [self.start, self.end, other.start, other.end]
        at_once = max(periods[::2]) <= min(periods[1::2])
        return (
            at_once and self.variable != other.variable and not set(self.suspects).isdisjoint(other.suspects)
        )

    def sentence(self) -> str:
        when = (
            f"Since {time_text(self.start)}"
            if self.current
            else f"From {time_text(self.start)} to {time_text(self.end)}"
        )
        others = listed((f'"{name}"' for name in self.others), most=3)
        size = f"{self.ratio:z.2f} times the value of" if self.ratio >= 0 else "the opposite sign to"
        size = size if np.isfinite(self.ratio) else "a value against zero by"
        text = f'{when} the route "{self.route}" to {self.variable} gave {size} {others}.'
        named = (f"the device model of {name}" if name in self.modelled else name for name in self.suspects)
        suspects = listed(named, "or", most=4)
        if self.outvoted:
            return f"{text} The estimate follows the others. Check {suspects}."
        return f"{text} The data cannot tell which is right, so the band is wide there. Check {suspects}."


def disagreements(
    variable: str,
    routes: Sequence[Linearised],
    conflicts: Conflicts,
    times: Sequence[str | float],
    devices: Collection[str],
) -> list[Disagreement]:
    """Those that last for half a window of the comparison, or for half of a shorter record."""
    if not conflicts.present.any():
        return []
    values = np.column_stack([route.value for route in routes])
    odd, reference, decided = _odd_routes(routes, conflicts, values)
    reports = []
    for number, route in enumerate(routes):
        for rough in _runs(odd[:, number], conflicts.differences[:, number], conflicts.window):
            if odd[rough, number].sum() < min(conflicts.window, len(times)) / 2:
                continue
            flagged = np.flatnonzero(odd[rough, number]) + rough.start
            trusted = reference[flagged].mean(axis=0)
            others = np.flatnonzero(trusted >= trusted.max() / 2)
            others = others[others != number]
            if not len(others):
                continue
            rest = median_and_mean(list(values.T[others]))[1]
            period = _sharpened(route.value - rest, rough, conflicts.window)
            both = np.isfinite(route.value + rest)
            of_route, of_others = (
                float(np.sum(series[period], where=both[period])) for series in (route.value, rest)
            )
            blame = {
                name: np.mean(variance[flagged] > 0) for name, variance in conflicts.bias_variances.items()
            }
            suspects = [name for name in blame if blame[name] >= max(blame.values()) / 2]
            reports.append(
                Disagreement(
                    variable,
                    route.route.name,
                    tuple(routes[other].route.name for other in others),
                    of_route / of_others if abs(of_others) > 1e-3 * abs(of_route) else np.nan,
                    times[period.start],
                    times[period.stop - 1],
                    current=bool(both[period.stop :].sum() < conflicts.window / 2),
                    outvoted=bool(decided[flagged].mean() > 0.5),
                    suspects=tuple(sorted(suspects, key=lambda name: -blame[name])),
                    modelled=tuple(name for name in suspects if name in devices),
                )
            )
    return sorted(reports, key=lambda report: (not report.current, report.start))


def _odd_routes(routes: Sequence[Linearised], conflicts: Conflicts, values: Array) -> tuple[Mask, Mask, Mask]:
    """Time by route: the odd ones, and those they are held against. And when those are above suspicion."""
    usable = np.isfinite(conflicts.differences)
    clean, certain = usable.copy(), usable.copy()
    for name, variance in conflicts.bias_variances.items():
        users = np.array([name in route.slopes for route in routes])
        clean[variance > 0] &= ~users
        certain[variance > 0] &= users
    # Decided means that some routes are wrong whichever suspect it is, and some are right.
    decided = np.asarray(clean.any(axis=1) & certain.any(axis=1))
    middle = median_and_mean(list(conflicts.differences.T))[0]
    distance = np.nan_to_num(np.abs(conflicts.differences - middle[:, None]), nan=-1.0)
    # Of two routes, which are equally far from their middle, the first is named.
    farthest = np.argmax(distance >= (1 - 1e-6) * distance.max(axis=1, keepdims=True), axis=1)
    reference = np.where(decided[:, None], clean, usable & (np.arange(len(routes)) != farthest[:, None]))
    rest = median_and_mean(list(np.where(reference, conflicts.differences, np.nan).T))[1]
    size = np.abs(np.nan_to_num(median_and_mean(list(values.T))[0]))
    apart = np.abs(conflicts.differences - rest[:, None]) > _LEAST_DIFFERENCE * size[:, None]
    return (
        conflicts.present[:, None] & np.where(decided[:, None], certain, usable & ~reference) & apart,
        reference,
        decided,
    )


def _runs(flags: Mask, difference: Array, window: int) -> list[slice]:
    """Flagged stretches, joined across lulls that are brief or in which half of the difference remains."""
    places, runs = np.flatnonzero(flags), list[slice]()
    for run in np.split(places, np.flatnonzero(np.diff(places) > window / 2) + 1) if len(places) else ():
        start = int(run[0])
        if runs:
            lull = difference[runs[-1].stop : start] / np.mean(difference[run])
            if not (lull < 0.5).any() or np.nanmean(lull) > 0.6:
                start = runs.pop().start
        runs.append(slice(start, int(run[-1]) + 1))
    return runs


def _sharpened(difference: Array, rough: slice, window: int) -> slice:
    """The stretch near a rough one in which the difference is nearer to its size there than to zero."""
    known = difference[rough][np.isfinite(difference[rough])]
    size = float(known.mean()) if len(known) else 0.0
    if not size:
        return rough
    first, last = max(0, rough.start - 2 * window), min(len(difference), rough.stop + window)
    gains = np.nan_to_num(np.clip(difference[first:last] / size, -2, 3) - 0.5)
    score = np.concatenate([[0.0], np.cumsum(gains)])
    middle = (rough.start + rough.stop) // 2 - first
    start = int(np.argmin(score[: middle + 1]))
    return slice(first + start, first + middle + 1 + int(np.argmax(score[middle + 1 :])))
