"""Changes to a layout that must not change the findings, and what it means that they stay the same."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

import plantgraph as pg


def renamed(layout: dict, values: pd.DataFrame) -> tuple[dict, pd.DataFrame, dict[str, str]]:
    """The units and streams in reverse order and under names that sort the other way; and the old names."""
    plant = pg.load_plant(layout)
    new = {
        name: f"P{number}x"
        for number, name in enumerate(sorted({*plant.units, *plant.streams}, reverse=True), 100)
    }

    def in_text(text: str) -> str:
        return re.sub(r"\b\w+(?=\.[A-Za-z])", lambda match: new.get(match[0], match[0]), text)

    def entry(keys: dict | None) -> dict:
        references = ("from", "to", "slow_outlet")
        return {
            key: new.get(value, value) if key in references else value for key, value in (keys or {}).items()
        }

    units = layout["units"] if isinstance(layout["units"], dict) else dict.fromkeys(layout["units"])
    changed = layout | {
        "units": {new[name]: entry(keys) for name, keys in reversed(units.items())},
        "streams": {new[name]: entry(keys) for name, keys in reversed(layout["streams"].items())},
        "ratios": [in_text(ratio) for ratio in layout.get("ratios", [])],
    }
    old = {in_text(name): name for name in plant.sensors} | {new[name]: name for name in plant.units}
    return changed, values.rename(columns=in_text), old


def same_findings(
    before: Sequence[pg.Fault],
    after: Sequence[pg.Fault],
    old_names: Mapping[str, str] | None = None,
    shift: int = 0,
    first: str | None = None,
) -> bool:
    """The same first causes, each with its sign, its being current or not, and its start within 10 days.

    The later data is `shift` days later, or begins on the day `first`. A finding that ended before that day
    or within 10 days of it need not be there.
    """

    def day(time: str | float) -> float:
        return pd.Timestamp(time).toordinal() if isinstance(time, str) else time

    def key(fault: pg.Fault, names: Mapping[str, str]) -> tuple:
        cause = fault.causes[0]
        who = frozenset(names.get(name, name) for name in (*cause.variables, cause.unit or ""))
        sign = bool(cause.variables) and cause.shape != "stuck" and fault.suspects[0].change > 0
        return cause.kind, who if fault.kind != "dead" else len(fault.suspects), sign, fault.current

    begin, left = day(first) if first else -1e9, list(after)
    for fault in before:
        same = [
            other
            for other in left
            if key(other, old_names or {}) == key(fault, {})
            if abs(day(other.start) - shift - max(day(fault.start), begin)) <= 10
        ]
        if same:
            left.remove(same[0])
        elif day(fault.end) > begin + 10:
            return False
    return not left
