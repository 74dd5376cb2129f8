"""Counts, lists and percentages as they stand in a sentence."""

import math
from collections.abc import Iterable

# Not the calendar module's, which follow the locale.
_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October",
    "November", "December",
)  # fmt: skip


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun.

    >>> counted(1, "day"), counted(1200, "day")
    ('1 day', '1,200 days')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], joiner: str = "and", most: int | None = None) -> str:
    """Names as in a sentence. Past `most` of them, the rest are counted.

    >>> listed("abc"), listed("abcdef", most=2)
    ('a, b and c', 'a, b and 4 more')
    """
    names = list(items)
    if most is not None and len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    return "".join(names) if len(names) < 2 else f"{', '.join(names[:-1])} {joiner} {names[-1]}"


def percent(fraction: float, digits: int = 0, *, signed: bool = False) -> str:
    """`14 %`, or `-13.9 %` with one digit."""
    return f"{100 * fraction:{'+' if signed else ''}z,.{digits}f} %"


def figure(value: float, digits: int = 4) -> str:
    """`20,650` or `0.0123`: rounded to significant digits, with no exponent. Nothing for NaN."""
    if not math.isfinite(value):
        return ""
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if abs(value) > 1e-9 else 0
    return f"{round(value, decimals):z,.{max(decimals, 0)}f}"


def time_text(time: str | float) -> str:
    """`3 March 2024` for an ISO date, with the hour if it has one, and `day 71` for a number."""
    if not isinstance(time, str):
        return f"day {round(time, 3):.10g}"
    date = f"{int(time[8:10])} {_MONTHS[int(time[5:7]) - 1]} {time[:4]}"
    return f"{date} {time[11:16]}".rstrip()


def bias_words(bias: float) -> str:
    """`14 % low`, or from a factor of four on `24 times too high`."""
    side = "high" if bias > 0 else "low"
    if bias > 3 or -1 < bias < -0.75:
        return f"{figure(max(1 + bias, 1 / (1 + bias)), 2)} times too {side}"
    return f"{percent(abs(bias), int(abs(bias) < 0.03))} {side}"
