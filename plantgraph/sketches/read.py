"""A file of another program to the text of a layout."""

from pathlib import Path

from plantgraph.errors import PlantgraphError
from plantgraph.files import PathLike, read_bytes, read_text
from plantgraph.layout.load import plant_from_text
from plantgraph.layout.tree import Mistakes
from plantgraph.sketches.drawio import drawio_sketch
from plantgraph.sketches.drawio_file import MAX_BYTES
from plantgraph.sketches.pypes import pypes_sketch
from plantgraph.sketches.sketch import layout_text

SKETCH_ENDINGS = (".drawio", ".dio", ".xml", ".svg", ".png", ".json")


def is_sketch(source: object) -> bool:
    return isinstance(source, str | Path) and Path(source).suffix.lower() in SKETCH_ENDINGS


def sketched_layout(path: PathLike) -> tuple[str, tuple[str, ...]]:
    """The layout, which loads, and what could not be placed in it."""
    name = Path(path).name
    if name.lower().endswith(".json"):
        sketch = pypes_sketch(read_text(path, MAX_BYTES), name)
    else:
        sketch = drawio_sketch(read_bytes(path, MAX_BYTES), name)
    text = layout_text(sketch, name)
    try:
        plant_from_text(text, Mistakes("its layout"))
    except PlantgraphError as error:
        raise PlantgraphError(f"{name}: no valid layout follows from it.\n{error}") from None
    return text, tuple(sketch.doubts)
