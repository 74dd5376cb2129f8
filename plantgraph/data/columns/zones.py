"""Times that state their zone, brought to the plant's clock."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd

from plantgraph.data.cells.table import Floats, Table
from plantgraph.data.columns.row_times import Times
from plantgraph.data.notes import Note, Remedy
from plantgraph.errors import PlantgraphError

# One zone's offsets differ by no more than its summer time.
_SUMMER_TIME = 1.01 / 24
_MS = 86_400_000


class Zones:
    """Converts times to the plant's clock: its `timezone`, or else the offsets of the longest local table."""

    def __init__(
        self, tables: Sequence[Table], times_of: Callable[[Table], Times], timezone: tzinfo | None
    ) -> None:
        self._tables, self._times_of, self._timezone = tables, times_of, timezone

    def local(self, times: Times) -> Times:
        """The times by the plant's clock.

        Dates without a time of day stay as they are, since programs write a plain date as midnight UTC.
        """
        offsets = _offsets(times)
        if offsets is None or not np.nansum(times.days % 1):
            return times
        universal = times.days - offsets
        stated = np.isfinite(universal)
        plant_offsets = self._offsets_at(universal[stated], _is_local(offsets) and len(self._tables) == 1)
        if plant_offsets is None:
            may_be_midnights = _is_daily_in_the_evening(times.days[stated])
            if np.nanmax(np.abs(offsets)) or not (may_be_midnights or self._known_offsets[1]):
                return times
            advice = "If these are local, name the plant's zone, as in data: {timezone: Europe/Berlin}."
            text = "its times are in UTC, and those of another table state no zone."
            if may_be_midnights:
                text = "its times are in UTC, one a day, and may be the midnights that start the next day."
            note = Note("time_zone", text, Remedy(advice, "data.timezone"))
            return replace(times, notes=(*times.notes, note))
        if np.allclose(plant_offsets, offsets[stated], rtol=0, atol=1e-6):
            return times
        days = times.days.copy()
        days[stated] = np.round((universal[stated] + plant_offsets) * _MS) / _MS
        clock = self._timezone or f"{_offset_text(plant_offsets[0])}, as in other rows of the data"
        return replace(
            times,
            days=days,
            notes=(*times.notes, Note("times_changed", f"the times are converted to {clock}.")),
        )

    def _offsets_at(self, universal: Floats, alone: bool) -> Floats | None:
        """The plant's offsets at these UTC times. None if they are unknown, or the table is `alone`."""
        if self._timezone is not None:
            moments = pd.DatetimeIndex(np.round(universal * _MS).astype("datetime64[ms]"))
            clock = moments.tz_localize("UTC").tz_convert(self._timezone).tz_localize(None)
            return np.asarray((clock - moments) / pd.Timedelta(days=1), dtype=np.float64)
        if alone or self._known_offsets[0] is None:
            return None
        known, offsets = self._known_offsets[0]
        return np.asarray(offsets[np.maximum(np.searchsorted(known, universal + 1e-8, side="right") - 1, 0)])

    @cached_property
    def _known_offsets(self) -> tuple[tuple[Floats, Floats] | None, bool]:
        """The UTC times and offsets of all local tables, if any, and whether a table states no zone."""
        stated: list[tuple[Floats, Floats]] = []
        any_without_zone = False
        for table in self._tables:
            try:
                times = self._times_of(table)
            except PlantgraphError:
                continue
            offsets = _offsets(times)
            any_without_zone |= offsets is None and times.dated
            if offsets is not None:
                known = np.isfinite(times.days + offsets) & (_is_local(offsets) | (offsets != 0))
                if known.any():
                    stated.append(((times.days - offsets)[known], offsets[known]))
        if not stated:
            return None, any_without_zone
        # Monthly files of one zone each tell the offset of their own season.
        usual = np.median(max(stated, key=lambda pair: len(pair[0]))[1])
        universal, offsets = (np.concatenate(parts) for parts in zip(*stated, strict=True))
        order = np.argsort(universal, kind="stable")
        order = order[np.abs(offsets[order] - usual) <= _SUMMER_TIME]
        return ((universal[order], offsets[order]) if len(order) else None), any_without_zone


def _offsets(times: Times) -> Floats | None:
    """None if no row states one."""
    if times.offsets is not None and np.isfinite(times.offsets + times.days).any():
        return times.offsets
    return None


def _is_daily_in_the_evening(days: Floats) -> bool:
    """Whether all are at one time after noon, give or take summer time: midnight east of Greenwich."""
    clock = days % 1
    return bool(
        clock.min() > 0.5 + 1e-6 and np.ptp(clock) <= _SUMMER_TIME and len(np.unique(clock.round(5))) <= 2
    )


def _is_local(offsets: Floats) -> bool:
    """Whether they are those of one zone other than UTC."""
    return bool(np.nanmax(np.abs(offsets)) > 0 and np.nanmax(offsets) - np.nanmin(offsets) <= _SUMMER_TIME)


def _offset_text(offset: float) -> str:
    return "UTC{}{:02}:{:02}".format("-" if offset < 0 else "+", *divmod(round(abs(offset) * 1440), 60))
