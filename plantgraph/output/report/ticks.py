"""Round numbers and dates for an axis."""

import math
from datetime import datetime, timedelta

import numpy as np

from plantgraph.prose import time_text

_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600)
_HOUR_STEPS = (1, 3, 6, 12, 24, 48, 168, 336)
_EPOCH = datetime(1970, 1, 1)


def number_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Multiples of 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10((high - low) / most))
    step = next(
        multiple * 10.0**power
        for multiple in (1, 2, 5, 10)
        if (high - low) / (multiple * 10.0**power) <= most
    )
    places = max(-math.floor(math.log10(step) + 1e-9), 0)
    values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    return [(float(value), f"{value:z,.{places}f}") for value in values]


def time_ticks(first: float, last: float, dated: bool, most: int = 9) -> list[tuple[float, str]]:
    if not dated:
        return [(day, f"day {text}") for day, text in number_ticks(first, last, most)]
    if hours := next((option for option in _HOUR_STEPS if 24 * (last - first) / option <= most), None):
        days = np.arange(math.ceil(24 * first / hours), math.floor(24 * last / hours) + 1) * hours / 24
        return [(float(day), _label(_moment(day), by_month=False)) for day in days]
    start, end = (12 * moment.year + moment.month - 1 for moment in map(_moment, (first, last)))
    step = next((option for option in _MONTH_STEPS if (end - start) / option <= most), _MONTH_STEPS[-1])
    firsts = (datetime(month // 12, month % 12 + 1, 1) for month in range(start, end + 1) if not month % step)
    ticks = [((moment - _EPOCH).days, _label(moment, by_month=True)) for moment in firsts]
    return [(day, text.split()[-1] if step >= 12 else text) for day, text in ticks if day >= first]


def _moment(day: float) -> datetime:
    return _EPOCH + timedelta(seconds=round(86_400 * day))


def _label(moment: datetime, by_month: bool) -> str:
    day, month, year = time_text(moment.date().isoformat()).split()
    return f"{month[:3]} {year}" if by_month else f"{moment:%H:%M}" if moment.hour else f"{day} {month[:3]}"
