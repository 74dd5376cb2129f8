"""Counts, lists and percentages as they stand in a sentence."""

from collections.abc import Iterable


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """`1 day`, `1,200 days`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], joiner: str = "and", most: int | None = None) -> str:
    """`a, b and c`; past `most` items, `a, b and 7 more`."""
    names = list(items)
    if most is not None and len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    return "".join(names) if len(names) < 2 else f"{', '.join(names[:-1])} {joiner} {names[-1]}"


def percent(fraction: float, digits: int = 0, *, signed: bool = False) -> str:
    """`14 %`, or `-13.9 %` with one digit."""
    return f"{100 * fraction:{'+' if signed else ''}z,.{digits}f} %"
