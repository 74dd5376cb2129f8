"""The command line. It parses, calls and prints; heavy imports wait until a command runs."""

import logging
from importlib import import_module
from typing import Any

import click

from plantgraph import __version__
from plantgraph.cli.console import say
from plantgraph.errors import PlantgraphError

# Each command is the function of its name in the module of this package named here, in the order of --help.
_COMMANDS = {
    "demo": "check",
    "serve": "serve",
    "init": "init",
    "analyze": "structure",
    "explain": "structure",
    "equations": "structure",
    "subsystems": "structure",
    "place": "place",
    "draw": "draw",
    "inspect": "inspect",
    "check": "check",
    "balance": "balance",
    "reconcile": "reconcile",
    "estimate": "estimate",
    "regress": "regress",
    "simulate": "simulate",
    "teach": "recognition",
    "recognize": "recognition",
    "cusum": "check",
}


class _Progress(logging.Handler):
    """The library logs the progress of long work; people see it on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), err=True)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"plantgraph.cli.{_COMMANDS[cmd_name]}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        logger, handler = logging.getLogger("plantgraph"), _Progress()
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            return super().invoke(ctx)
        except PlantgraphError as error:
            say(str(error), err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            # Click's own status for this is 1, which here means a current fault.
            say("Interrupted.", err=True)
            ctx.exit(130)
        finally:
            logger.removeHandler(handler)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="plantgraph")
def main() -> None:
    """Find the sensor that went wrong in a wastewater treatment plant, from its mass balances.

    Describe the plant in a YAML layout (init), see what can be checked (analyze), then check data (check).
    Or do all of that in a browser (serve).
    """
