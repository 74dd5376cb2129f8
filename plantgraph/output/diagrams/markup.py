"""Graphviz's HTML-like labels. All text enters them through `text`, so that it stays text."""

import html
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field

from plantgraph.errors import shortened

INK, GREY = "#1a1a1a", "#595959"


@dataclass(frozen=True)
class Mark:
    """How a variable is shown. Marks differ in lightness, frame or sign, never in hue alone.

    `flag` is the colour of a heavy frame around the whole stream. `anchor` is the id by which a page finds
    it.
    """

    meaning: str
    fill: str = "#ffffff"
    ink: str = INK
    frame: str | None = None
    bold: bool = False
    sign: str = "{}"
    flag: str | None = None
    anchor: str | None = field(default=None, compare=False)


def text(words: str, size: float = 11, ink: str = INK, *, bold: bool = False, width: int = 0) -> str:
    """Users' text as a label, wrapped at `width` characters if that is given."""
    words = " ".join("".join(c if c.isprintable() else " " for c in words).split())
    lines = textwrap.wrap(words, width, break_long_words=False, break_on_hyphens=False) if width else [words]
    body = "<br/>".join(_escaped(line) for line in lines) or " "
    return f'<font point-size="{size:g}" color="{ink}">{f"<b>{body}</b>" if bold else body}</font>'


def name(words: str, size: float = 11, ink: str = INK, *, bold: bool = False, width: int = 14) -> str:
    """A name or label in a box. Words far longer than `width` are broken, so that the box stays narrow."""
    words = shortened(words, 200)
    width = max(width, round(1.8 * len(words) ** 0.5))
    pieces = [piece for word in words.split() for piece in textwrap.wrap(word, 2 * width)]
    return text(" ".join(pieces), size, ink, bold=bold, width=width)


def _escaped(line: str) -> str:
    # Graphviz expands \N and the like even here, and trips over a lone "]".
    return html.escape(line).replace("\\", "\\\\").replace("]", "&#93;")


def chip(words: str, mark: Mark) -> str:
    """A table cell that shows one variable."""
    anchor = f' id="{mark.anchor}" href="#"' if mark.anchor else ""
    return (
        f'<td{anchor} border="1" cellpadding="1" color="{mark.frame or "#ffffff"}" bgcolor="{mark.fill}">'
        f"{text(mark.sign.format(words), 10, mark.ink, bold=mark.bold)}</td>"
    )


def cell(content: str, attributes: str = "") -> str:
    return f"<td{attributes and ' ' + attributes}>{content}</td>"


def left(content: str) -> str:
    return cell(content, 'align="left" balign="left"')


def table(rows: Iterable[str], spacing: int = 0, attributes: str = 'border="0"') -> str:
    """Rows, each a run of cells."""
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<table {attributes} cellborder="0" cellspacing="{spacing}" cellpadding="0">{body}</table>'
