"""The one exception that users meet, and the wording of its messages."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, cast


class PlantgraphError(Exception):
    """Bad input or usage. The message tells where, what, and what to do."""


def require_range(what: str, value: Any, low: float, high: float, *, whole: bool = False) -> None:
    """Refuse an argument that is no number from `low` to `high`."""
    if not isinstance(value, Integral if whole else Real) or not low <= cast(float, value) <= high:
        kind = "a whole number" if whole else "a number"
        raise PlantgraphError(
            f"{what} must be {kind} from {low:,.10g} to {high:,.10g}, not {shortened(str(value))}."
        )


def located(file: str, line: int | None, message: str, source_line: str | None = None) -> str:
    """Put the place before a message, and the offending line below it."""
    if line is None:
        return f"{file}: {message}"
    text = f"{file}:{line}: {message}"
    if source_line is not None and source_line.strip():
        text += f"\n  {line} | {shortened(source_line.rstrip(), 160)}"
    return text


def shortened(text: str, width: int = 80) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def suggestion(name: str, options: Iterable[str]) -> str:
    """A sentence with the option nearest to a mistyped name or, if none is near, with the options."""
    known = list(options)
    by_case = {option.casefold(): option for option in reversed(known)}
    near = get_close_matches(name.casefold()[:200], by_case, n=1, cutoff=0.6)
    if near:
        return f'Did you mean "{by_case[near[0]]}"?'
    if not known:
        return "There are none."
    more = f" and {len(known) - 12} more" if len(known) > 12 else ""
    return f"Choose from: {', '.join(shortened(option) for option in known[:12])}{more}."
