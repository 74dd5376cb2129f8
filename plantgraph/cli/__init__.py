"""The command line. It parses, calls and prints; heavy imports wait until a command runs."""

import logging
from importlib import import_module
from typing import Any

import click

from plantgraph import __version__
from plantgraph.cli.console import say
from plantgraph.errors import PlantgraphError

# The commands under the user's jobs, as --help lists them. Each is the function of its name in the module of
# this package that is named here.
_JOBS = {
    "Get started": {"demo": "check", "serve": "serve"},
    "Draw my plant": {"init": "init", "draw": "draw"},
    "Choose sensors": {
        "analyze": "structure",
        "explain": "structure",
        "place": "place",
        "equations": "structure",
        "subsystems": "structure",
        "simulate": "simulate",
    },
    "Find a fault": {
        "inspect": "inspect",
        "check": "check",
        "teach": "recognition",
        "recognize": "recognition",
    },
    "Prepare a design": {
        "balance": "balance",
        "reconcile": "reconcile",
        "estimate": "estimate",
        "regress": "regress",
    },
    "Watch every day": {"overview": "overview", "cusum": "check"},
}
_COMMANDS = {name: module for commands in _JOBS.values() for name, module in commands.items()}
# The ways to do a job that are options, and no commands of their own.
_OPTIONS_FOR_JOBS = {"Watch every day": [("check --state", "Tell only what is new since the last run.")]}
_NAME_WIDTH = 13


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

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for job, names in _JOBS.items():
            rows = list(_OPTIONS_FOR_JOBS.get(job, ()))
            for name in names:
                if command := self.get_command(ctx, name):
                    rows.append((name, command.get_short_help_str(limit=200)))
            with formatter.section(job):
                # Names of equal width line up the descriptions of all sections.
                formatter.write_dl([(name.ljust(_NAME_WIDTH), text) for name, text in rows])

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
