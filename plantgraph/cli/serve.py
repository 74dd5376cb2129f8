"""The command that opens the workbench."""

from pathlib import Path

import click

from plantgraph.cli.console import say
from plantgraph.cli.inspect import is_layout


@click.command()
@click.argument("files", metavar="[LAYOUT] [DATA]...", nargs=-1)
@click.option("--port", type=int, default=0, help="The port to listen on.  [default: 0, a free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def serve(files: tuple[str, ...], port: int, no_browser: bool) -> None:
    """Draw the plant, drop in data and explore the findings in a browser.

    The page edits LAYOUT, by default plant.yaml, which may be new. It is open to this computer alone.
    """
    from plantgraph.workbench.server import serve as run

    def ready(address: str) -> None:
        say(address)
        say("The workbench is open at this address. Ctrl+C stops it.", err=True)

    layouts = [one for one in files if is_layout(one)] or [one for one in files[:1] if Path(one).is_dir()]
    if len(layouts) > 1:
        raise click.UsageError("Name one layout.")
    data = [one for one in files if one not in layouts]
    run(next(iter(layouts), None), data, port=port, browser=not no_browser, ready=ready)
