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
    """The plant's clock is that of its `timezone`, or else that of the table with most local offsets."""

    def __init__(
        self, tables: Sequence[Table], times_of: Callable[[Table], Times], timezone: tzinfo | None
    ) -> None:
        self._tables, self._times_of, self._timezone = tables, times_of, timezone

    def local(self, times: Times) -> Times:
        """Dates without a time of day stay as they are: midnight UTC is how programs write a plain date."""
        offsets = _offsets(times)
        if offsets is None or not np.nansum(times.days % 1):
            return times
        universal = times.days - offsets
        stated = np.isfinite(universal)
        own = self._offsets_at(universal[stated], _is_local(offsets) and len(self._tables) == 1)
        if own is None:
            may_be_midnights = _is_daily_in_the_evening(times.days[stated])
            if np.nanmax(np.abs(offsets)) or not (may_be_midnights or self._survey[1]):
                return times
            advice = "If these are local, name the plant's zone, as in data: {timezone: Europe/Berlin}."
            text = "its times are in UTC, and those of another table state no zone."
            if may_be_midnights:
                text = "its times are in UTC, one a day, and may be the midnights that start the next day."
            note = Note("time_zone", text, Remedy(advice, "data.timezone"))
            return replace(times, notes=(*times.notes, note))
        if np.allclose(own, offsets[stated], rtol=0, atol=1e-6):
            return times
        days = times.days.copy()
        days[stated] = np.round((universal[stated] + own) * _MS) / _MS
        clock = self._timezone or f"{_offset_text(own[0])}, as in other rows of the data"
        return replace(
            times,
            days=days,
            notes=(*times.notes, Note("times_changed", f"the times are converted to {clock}.")),
        )

    def _offsets_at(self, universal: Floats, alone: bool) -> Floats | None:
        if self._timezone is not None:
            moments = pd.DatetimeIndex(np.round(universal * _MS).astype("datetime64[ms]"))
            clock = moments.tz_localize("UTC").tz_convert(self._timezone).tz_localize(None)
            return np.asarray((clock - moments) / pd.Timedelta(days=1), dtype=np.float64)
        if alone or self._survey[0] is None:
            return None
        known, offsets = self._survey[0]
        return np.asarray(offsets[np.maximum(np.searchsorted(known, universal + 1e-8, side="right") - 1, 0)])

    @cached_property
    def _survey(self) -> tuple[tuple[Floats, Floats] | None, bool]:
        """The plant's offsets by universal time, if any table has them, and whether one states no zone."""
        found, plain = [], False
        for table in self._tables:
            try:
                times = self._times_of(table)
            except PlantgraphError:
                continue
            offsets = _offsets(times)
            plain |= offsets is None and times.dated
            if offsets is not None:
                known = np.isfinite(times.days + offsets) & (_is_local(offsets) | (offsets != 0))
                found += [((times.days - offsets)[known], offsets[known])] if known.any() else []
        if not found:
            return None, plain
        # Monthly files of one zone each tell the offset of their own season.
        usual = np.median(max(found, key=lambda one: len(one[0]))[1])
        universal, offsets = (np.concatenate(parts) for parts in zip(*found, strict=True))
        order = np.argsort(universal, kind="stable")
        order = order[np.abs(offsets[order] - usual) <= _SUMMER_TIME]
        return ((universal[order], offsets[order]) if len(order) else None), plain


def _offsets(times: Times) -> Floats | None:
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
    return bool(np.nanmax(np.abs(offsets)) > 0 and np.nanmax(offsets) - np.nanmin(offsets) <= _SUMMER_TIME)


def _offset_text(offset: float) -> str:
    return "UTC{}{:02}:{:02}".format("-" if offset < 0 else "+", *divmod(round(abs(offset) * 1440), 60))
