"""Plain text for the terminal: aligned tables and wrapped paragraphs."""

import re
import shutil
import textwrap
from collections.abc import Collection, Iterable, Sequence

# A space at which no line may break: before a per cent sign, or between a sensor and its tag in brackets.
_UNBREAKABLE_SPACE = re.compile(r"((?= %)|\.[^\W\d]\w*(?= \()) ")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], right: Collection[int] = ()) -> str:
    """Aligned columns under a ruled header. The columns numbered in `right` are right-aligned."""
    lines = [list(header), *([" ".join(cell.split()) for cell in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    lines.insert(
        1,
        [
            "-" * (width if column < len(header) - 1 or column in right else len(header[-1]))
            for column, width in enumerate(widths)
        ],
    )
    return "\n".join(
        "  ".join(
            cell.rjust(width) if column in right else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def paragraph(text: str, indent: str = "", hanging: str | None = None) -> str:
    """Wrapped to the terminal, line by line. A number stays with its per cent sign, a sensor with its tag."""
    wrapper = textwrap.TextWrapper(
        width=max(40, min(shutil.get_terminal_size((110, 24)).columns, 110)),
        initial_indent=indent,
        subsequent_indent=indent if hanging is None else hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )
    # While the text is wrapped, a null character stands in for each such space.
    lines = (wrapper.fill(_UNBREAKABLE_SPACE.sub("\\1\0", line)) for line in text.split("\n"))
    return re.sub("\0(?=[%(])", " ", "\n".join(lines))


def sections(*parts: str) -> str:
    """The parts that are not empty, with a blank line between them."""
    return "\n\n".join(part for part in parts if part)
