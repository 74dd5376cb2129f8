"""The zone that a table states apart from its times: in a column of its own, in their name, or in a title."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from plantgraph.data.cells.date_forms import ZONE_HOURS
from plantgraph.data.cells.table import Column, Floats, Table
from plantgraph.data.columns.row_times import Times, name_words
from plantgraph.data.notes import Note, Remedy

_ZONE_COLUMN = re.compile(
    r"\btz\b|time ?zone|zeitzone|tijdzone|fuseau|zona horaria|\b(utc|gmt) ?(offset|diff)"
)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?(?P<sign>[-+−]?)(?P<hours>\d\d?(?:\.\d+)?)(?::?(?P<minutes>[0-5]\d))?")
_NAMES = "|".join(name for name in ZONE_HOURS if name not in ("Z", "WEST", "WET"))
_ZONE_IN_TEXT = re.compile(
    rf"(?<![A-Za-z])(?:(?i:UTC|GMT) ?[-+−]\d\d?(?::?\d\d)?|(?i:utc|gmt|zulu)|{_NAMES}"
    r"|(?:Africa|America|Asia|Australia|Europe|Pacific|US)/[A-Z][\w/]+)(?![A-Za-z])"
)
_AMBIGUOUS = {"CST", "IST", "AST"}
_MOST_HOURS = 14
_MOST_ZONES = 20


def with_stated_zone(table: Table, times: Times) -> Times:
    """The times with their offsets from UTC, if they have none yet. A zone that is not used gets a note."""
    if not times.dated or (times.offsets is not None and np.isfinite(times.offsets + times.days).any()):
        return times
    if column := next((column for column in table.columns if _holds_zones(column, times)), None):
        codes, zones = column.cells.distinct()
        offsets = np.full(len(codes), np.nan)
        for code, zone in enumerate(zones[:_MOST_ZONES]):
            offsets[codes == code] = _offsets(zone, times.days[codes == code])
        unknown = [zones[code] for code in codes[np.isnan(offsets) & np.isfinite(times.days)] if zones[code]]
        times = replace(times, offsets=offsets)
        return _with_note(times, f'"{column.name}" has the zone', unknown[0]) if unknown else times
    labels = [label for column in times.columns for label in (*column.labels, column.unit or "")]
    if zone_name := next(filter(None, map(_ZONE_IN_TEXT.search, labels)), None):
        return replace(times, offsets=_offsets(zone_name[0], times.days))
    if zone_name := next(filter(None, map(_ZONE_IN_TEXT.search, table.titles)), None):
        # It may be the zone of the day of printing, so it is not applied.
        return _with_note(times, "a title names the zone", zone_name[0])
    return times


def _with_note(times: Times, where: str, zone: str) -> Times:
    """Dates alone do not depend on a zone."""
    if not np.nansum(times.days % 1):
        return times
    advice = 'If the times are in it, write its offset into the name of their column, as in "Time UTC-6".'
    note = Note("unused", f"{where} {zone}, which is not used.", Remedy(advice), cell=zone)
    return replace(times, notes=(*times.notes, note))


def _holds_zones(column: Column, times: Times) -> bool:
    if column in times.columns:
        return False
    if _ZONE_COLUMN.search(name_words(column)):
        return bool(column.cells.filled().any())
    texts = None if column.cells.texts is None else column.cells.sample(10).texts
    if texts is None or not len(texts):
        return False
    return all(_ZONE_IN_TEXT.fullmatch(text) or text in _AMBIGUOUS or _is_offset(text) for text in texts)


def _is_offset(text: str) -> bool:
    return bool(re.fullmatch(r"[-+](0\d|1[0-4]):[034][05]", text))


def _offsets(zone: str, days: Floats) -> Floats:
    """The days by which a clock in this zone is ahead of UTC at these times; NaN if the zone is unknown."""
    hours = float(ZONE_HOURS.get(zone.upper().replace("ZULU", "Z"), np.nan))
    if (offset := _OFFSET.fullmatch(zone.upper())) and not re.fullmatch(r"[-+]?[1-9]\d\d", zone):
        size = float(offset["hours"]) + int(offset["minutes"] or 0) / 60
        hours = np.nan if size > _MOST_HOURS else -size if offset["sign"] in ("-", "−") else size
    elif "/" in zone:
        return _offsets_in_region(zone, days)
    return np.full(len(days), hours / 24)


def _offsets_in_region(name: str, days: Floats) -> Floats:
    try:
        zone = ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return np.full(len(days), np.nan)
    clock = pd.DatetimeIndex(np.round(np.nan_to_num(days) * 86_400).astype("datetime64[s]"))
    # The hour that recurs in autumn is taken for the first of the two.
    local = clock.tz_localize(zone, ambiguous=np.ones(len(days), dtype=bool), nonexistent="shift_forward")
    return np.asarray((clock - local.tz_convert(None)) / pd.Timedelta(days=1), dtype=np.float64)
