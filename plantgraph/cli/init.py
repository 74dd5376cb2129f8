"""The command that writes a starter layout."""

import click

from plantgraph.cli.console import json_option, show
from plantgraph.cli.inspect import is_layout
from plantgraph.sketches.templates import TEMPLATES


@click.command()
@click.argument("data", nargs=-1)
@click.option("-o", "--output", metavar="FILE", help="The layout to write.  [default: plant.yaml]")
@click.option("--template", type=click.Choice(list(TEMPLATES)), help="Start from this kind of plant.")
@click.option("--schema", is_flag=True, help="Also write the JSON Schema, for editors to check the layout.")
@click.option("--force", is_flag=True, help="Overwrite the layout if it exists.")
@json_option
def init(
    data: tuple[str, ...], output: str | None, template: str | None, schema: bool, force: bool, as_json: bool
) -> None:
    """Write a commented layout to start from.

    With DATA, it lists the columns of these files, ready to paste. If one of them is a draw.io sketch or a
    PyPES file, the plant is taken from it.
    """
    from plantgraph.api.init import init as write_starter

    names = [*filter(is_layout, data), *([] if output is None else [output])]
    if len(names) > 1:
        raise click.UsageError("Name one layout to write.")
    files = [file for file in data if not is_layout(file)]
    result = write_starter(
        files or None,
        output=names[0] if names else "plant.yaml",
        template=template,
        schema=schema,
        force=force,
    )
    show(result, as_json, lambda written: written.summary())
