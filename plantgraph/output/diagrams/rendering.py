"""DOT to SVG, PNG and PDF, by the Graphviz that the pygraphviz wheel bundles."""

import html
import io
import math
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import graphviz

from plantgraph.errors import PlantgraphError
from plantgraph.files import PathLike, require_suffix, write_whole
from plantgraph.output.diagrams.fonts import spare_font

FORMATS = ("svg", "png", "pdf", "dot")

_DPI = 200
_MOST_PIXELS = 40_000_000
# Cairo draws no bitmap with a longer side.
_LONGEST_SIDE = 32_000
_LEAST_DPI = 60

# Graphviz keeps global state, and the standard error stream belongs to the whole process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, repr=False)
class Diagram:
    """A picture as Graphviz source. It shows itself in a notebook. `notes` are those on its data."""

    title: str
    dot: str
    layout_file: str | None = None
    _graph: graphviz.Digraph | None = field(default=None, compare=False)
    notes: tuple[str, ...] = ()
    _inputs: tuple[str, ...] = ()

    @property
    def graph(self) -> graphviz.Digraph | graphviz.Source:
        """A copy for the `graphviz` package. `Diagram(title, graph.source)` takes changes back."""
        return graphviz.Source(self.dot) if self._graph is None else self._graph.copy()

    def __repr__(self) -> str:
        return f"<Diagram {self.title!r}>"

    def svg(self) -> str:
        """One self-contained `<svg>` element, which also serves as a file."""
        # Graphviz's ids would clash between diagrams on one page.
        text = re.sub(r'<g id="[^"]*"', "<g", svg_element(self.dot))
        name = html.escape("".join(filter(str.isprintable, self.title)))
        return f'<svg role="img" aria-label="{name}" style="max-width:100%;height:auto"{text[4:]}'

    def save(self, path: PathLike) -> Path:
        """Write SVG, PNG, PDF or DOT, by the file's ending."""
        return write_whole(
            path, self._content(path), inputs=[*self._inputs, *filter(None, [self.layout_file])]
        )

    def _content(self, path: PathLike) -> bytes:
        kind = format_of(path)
        if kind in ("dot", "svg"):
            return (self.dot if kind == "dot" else self.svg()).encode("utf-8", "replace")
        return render(self.dot, kind, self._resolution(path) if kind == "png" else None)

    def _repr_svg_(self) -> str:
        return self.svg()

    def _resolution(self, path: PathLike) -> int:
        width, height = (float(inches) for inches in render(self.dot, "plain").split(maxsplit=4)[2:4])
        dpi = min(_DPI, math.sqrt(_MOST_PIXELS / (width * height)), _LONGEST_SIDE / max(width, height))
        if dpi < _LEAST_DPI:
            raise PlantgraphError(f"{path}: this diagram is too large for a legible PNG. Write .svg or .pdf.")
        return int(dpi)


def format_of(path: PathLike) -> str:
    return require_suffix(path, "a diagram", [f".{kind}" for kind in FORMATS]).removeprefix(".")


def svg_element(dot: str) -> str:
    """Without Graphviz's own names, which would pop up under the mouse."""
    text = render(dot, "svg").decode()
    return re.sub(r"<!--.*?-->\n?|<title>.*?</title>\n?", "", text[text.index("<svg") :], flags=re.S)


def render(dot: str, kind: str, dpi: int | None = None) -> bytes:
    import pygraphviz

    # Past 1,000 nodes, pygraphviz itself prints a warning.
    with _ONE_AT_A_TIME, _silence(), redirect_stderr(io.StringIO()):
        _load_fonts()
        graph = pygraphviz.AGraph(string=dot)
        try:
            if dpi:
                graph.graph_attr["dpi"] = str(dpi)
            content: bytes = graph.draw(format=kind, prog="dot")
        except ValueError as error:
            raise PlantgraphError(f"Graphviz cannot draw this diagram: {error} Write .dot instead.") from None
        finally:
            graph.close()
    return content


@cache
def _load_fonts() -> None:
    """Fonts are looked up once in a process, when the first text is measured."""
    import pygraphviz

    with spare_font():
        graph = pygraphviz.AGraph(string="digraph { a }")
        graph.draw(format="plain", prog="dot")
        graph.close()


@contextmanager
def _silence() -> Iterator[None]:
    """The bundled Fontconfig complains about newer system settings, from C and so past `sys.stderr`."""
    try:
        kept = os.dup(2)
    except OSError:
        # A process without a console has nothing to silence.
        yield
        return
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
