"""The one chart style, and charts as files. No global matplotlib state is left changed."""

import io
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plantgraph.files import PathLike, require_suffix, write_whole
from plantgraph.output.palette import GREY, INK

CHART_ENDINGS = (".svg", ".png", ".pdf")

# matplotlib has one set of settings for the whole process, so threads take turns with it.
_SETTINGS = threading.RLock()


@contextmanager
def chart(width: float = 8.0, height: float = 3.0) -> Iterator[Figure]:
    """A figure of a size in inches. Draw it and render it inside the `with` block, where the style holds."""
    with _SETTINGS, mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        # A name in a script that the bundled font lacks is no reason to warn: SVG keeps it as text.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        mpl.rc("font", size=9, family="sans-serif")
        mpl.rc("text", parse_math=False, usetex=False, color=INK)
        mpl.rc("axes", titlesize=10, titlelocation="left", edgecolor=GREY, grid=True, axisbelow=True)
        mpl.rc("axes.spines", top=False, right=False)
        mpl.rc("axes.formatter", useoffset=False, limits=(-5, 8))
        mpl.rc("grid", color="#e8e8e8", linewidth=0.6)
        mpl.rc("lines", linewidth=1.2)
        mpl.rc("legend", frameon=False, fontsize=8)
        mpl.rc("date", converter="concise")
        mpl.rcParams["timezone"] = "UTC"
        mpl.rc("svg", fonttype="none", hashsalt="plantgraph")
        yield Figure(figsize=(width, height), layout="constrained")


def time_axis(times: Sequence[str | float]) -> Any:
    """ISO dates or day numbers as matplotlib plots them."""
    return np.array(times, dtype="datetime64[s]" if isinstance(times[0], str) else float)


def side_legend(axes: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """The labels are set afterwards, since matplotlib 3.9 drops those that start with an underscore."""
    handles = [handle for handle, _ in entries]
    legend = axes.legend(handles, [" "] * len(entries), loc="upper left", bbox_to_anchor=(1, 1))
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def svg(figure: Figure) -> str:
    """The figure as an element to put into an HTML page."""
    text = _rendered(figure, "svg").decode()
    return text[text.index("<svg") :]


def save(figure: Figure, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Path:
    """Write SVG, PNG or PDF, by the file's ending."""
    kind = require_suffix(path, "a chart", CHART_ENDINGS).removeprefix(".")
    return write_whole(path, _rendered(figure, kind), inputs=inputs)


def _rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    blank = {"svg": dict.fromkeys(("Date", "Creator", "Format", "Type")), "pdf": {"CreationDate": None}}
    figure.savefig(buffer, format=kind, dpi=150, metadata=blank.get(kind))
    return buffer.getvalue()
