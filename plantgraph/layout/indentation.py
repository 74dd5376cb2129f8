"""Which line of a layout has the wrong indent. A YAML parser only stumbles further down, where it shows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

_LINES_BACK = 200
_MOST_TRIALS = 8


def misplaced_line(
    lines: Sequence[str], failing: int, parses: Callable[[str], bool]
) -> tuple[int, int] | None:
    """The index of the line which another indent would repair, and that indent. `failing` is an index too.

    Each line up to the failing one is tried with the indents in use. The changes that leave the text most
    regular are parsed, and the first that `parses` counts. Of equals, a lost indent is the likelier slip.
    """
    code = [index for index, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("#")]
    indents = {index: len(lines[index]) - len(lines[index].lstrip(" ")) for index in code}
    opens = {index: bool(re.search(r":\s*(&\S+\s*)?(#.*)?$", lines[index])) for index in code}
    rises = Counter(indents[below] - indents[above] for above, below in pairwise(code) if opens[above])
    step = next((rise for rise, _ in rises.most_common() if rise > 0), 2)
    levels = sorted({*indents.values(), step})[:10]

    def oddity(above: int | None, below: int | None, indent: dict[int, int]) -> int:
        """0 if one line follows another as is usual, 1 if that is rare, and 2 if it is hardly valid."""
        if above is None or below is None:
            return 2 * bool(above is None and below is not None and indent[below])
        rise = indent[below] - indent[above]
        if rise > 0:
            return 0 if rise == step and (opens[above] or lines[above].lstrip().startswith("-")) else 2
        # A list may stand level with its key.
        is_list = rise == 0 and lines[below].lstrip().startswith("-")
        return 2 if rise % step else int(opens[above] and not is_list)

    trials = []
    ordered: list[int | None] = [None, *code, None]
    for above, index, below in zip(ordered, code, ordered[2:], strict=False):
        if not failing - _LINES_BACK <= index <= failing:
            continue
        around = {line: indents[line] for line in (above, index, below) if line is not None}
        before = oddity(above, index, around) + oddity(index, below, around)
        for level in (level for level in levels if level != indents[index]):
            changed = around | {index: level}
            after = oddity(above, index, changed) + oddity(index, below, changed)
            trials.append((after - before, level < indents[index], failing - index, index, level))
    for *_, index, level in sorted(trials)[:_MOST_TRIALS]:
        if parses("\n".join([*lines[:index], " " * level + lines[index].lstrip(" "), *lines[index + 1 :]])):
            return index, level
    return None
