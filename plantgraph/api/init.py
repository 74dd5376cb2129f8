"""The command that writes a starter layout."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from plantgraph.errors import PlantgraphError
from plantgraph.files import PathLike, write_whole
from plantgraph.output.starter import Starter, starter
from plantgraph.sketches.read import is_sketch, sketched_layout
from plantgraph.sketches.templates import template_text

if TYPE_CHECKING:
    from plantgraph.data.inspection import TableReport
    from plantgraph.data.read import Source

SCHEMA = Path(__file__).parent.parent / "schema.json"
_SCHEMA_COPY = "plantgraph.schema.json"


def init(
    data: "Source | Sequence[Source] | None" = None,
    *,
    template: str | None = None,
    output: PathLike | None = None,
    schema: bool = False,
    force: bool = False,
) -> Starter:
    """A commented layout that loads as it is, listing the columns of `data`.

    The plant is a small example, or the `template` "conventional", "nutrient", "lines" or "batch", or that of
    a draw.io or PyPES file among the `data`. The result's `notes` then tell what could not be placed.

    It is written to `output`, which must be new unless `force` is set. With `schema`, the JSON Schema is
    written beside it, for editors to complete and check the layout.

    >>> "Batch reactors" in init(template="batch").text
    True
    """
    if output is not None and not force and _exists(output):
        raise PlantgraphError(f"{output}: this file exists. Choose another name with -o, or add --force.")
    given = [] if data is None else list(data) if isinstance(data, list | tuple) else [data]
    sketches, exports = (
        [str(source) for source in given if is_sketch(source)],
        [source for source in given if not is_sketch(source)],
    )
    if len(sketches) + (template is not None) > 1:
        raise PlantgraphError("A layout starts from one sketch or from one template. Drop the others.")
    text, notes = sketched_layout(sketches[0]) if sketches else (None, ())
    tables: Sequence[TableReport] = ()
    if exports or (data is not None and not sketches):
        from plantgraph.api.inspect import inspect

        tables = inspect(exports).tables
    text = text if template is None else template_text(template)
    result = replace(starter(text, tables, _SCHEMA_COPY if schema else None), notes=notes)
    if output is None:
        return result
    inputs = [source for source in given if isinstance(source, str | Path)]
    written = write_whole(output, result.text, inputs=inputs)
    copy = write_whole(written.parent / _SCHEMA_COPY, SCHEMA.read_bytes(), inputs=inputs) if schema else None
    return replace(result, file=str(written), schema=None if copy is None else str(copy))


def _exists(path: PathLike) -> bool:
    """A name that cannot be looked up fails when it is written, with its reason."""
    try:
        return Path(path).exists()
    except OSError:
        return False
