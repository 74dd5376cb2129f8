"""What the commands share: their common options, and the one way in which they print."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from plantgraph.layout.model import Plant
    from plantgraph.results import Result

Shown = TypeVar("Shown", bound="Result")
Command = TypeVar("Command", bound=Callable[..., Any])

# For a console that lacks these signs.
_SPELT = {"±": "+/-", "×": "x", "²": "2", "σ": "s", "µ": "m", "π": "pi"}
# Control characters and bidirectional overrides in a user's text must not steer the terminal.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")

_SHOWN_NOTES = 8
_PLANT = "plantgraph.plant"

layout_argument = click.argument("layout")
data_argument = click.argument("data", nargs=-1)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of text.")
all_option = click.option("--all", "everything", is_flag=True, help="List everything, not just a screenful.")
neglect_option = click.option(
    "--neglect",
    metavar="STREAM",
    multiple=True,
    help="Leave this small stream out of the balances. Repeatable.",
)


def share(value: str | float) -> float:
    """The type of an option that takes 5% or 0.05."""
    text = str(value).strip()
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise click.BadParameter(f"{text!r} is no share. Write 5% or 0.05.") from None


def period_options(command: Command) -> Command:
    """`--from`, `--to` and `--per`, as the arguments `start`, `end` and `per`."""
    steps = click.Choice(["hour", "day", "week", "month"])
    command = click.option("--per", type=steps, help="Average the data over this time step.")(command)
    command = click.option("--to", "end", metavar="DATE", help="Last day to use.")(command)
    return click.option(
        "--from", "start", metavar="DATE", help="First day to use: 2024-03-01, or a day number."
    )(command)


def open_plant(layout: str, neglect: Iterable[str] = (), *, quiet: bool = False) -> "Plant":
    """Load a layout and print its warnings."""
    from plantgraph.layout.load import load_plant
    from plantgraph.structure.constraints import surplus_notes

    plant = load_plant(layout, neglect=neglect)
    if surplus := surplus_notes(plant):
        plant = replace(plant, warnings=(*plant.warnings, *surplus))
    warn(() if quiet else plant.warnings)
    click.get_current_context().meta[_PLANT] = plant
    return plant


def show(result: Shown, as_json: bool, text: Callable[[Shown], str], *, keyed: bool = True) -> None:
    """Print a result as JSON, or as the text that `text` makes of it.

    If `keyed`, a key to the tags and labels of the plant that the command opened follows.
    """
    if as_json:
        from plantgraph.results import plain

        click.echo(json.dumps(plain(result.to_dict()), allow_nan=False))
    else:
        from plantgraph.output.key import key_to_names
        from plantgraph.output.terminal import sections

        words, plant = text(result), click.get_current_context().meta.get(_PLANT)
        say(sections(words, key_to_names(plant, words) if plant and keyed else ""))


def say(text: str, *, err: bool = False) -> None:
    """Print text safely, on a console of any encoding."""
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    safe = _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)
    for sign, spelt in _SPELT.items():
        safe = safe if sign.encode(encoding, "ignore") else safe.replace(sign, spelt)
    click.echo(safe.encode(encoding, "backslashreplace").decode(encoding), err=err)


def warn(messages: Sequence[str], prefix: str = "warning", everything: bool = True) -> None:
    """Print to standard error: all messages if `everything`, and else the first few."""
    shown = messages if everything or len(messages) <= _SHOWN_NOTES + 1 else messages[:_SHOWN_NOTES]
    for message in shown:
        say(f"{prefix}: {message}", err=True)
    if len(shown) < len(messages):
        say(f"{prefix}: {len(messages) - len(shown)} more are shown with --all.", err=True)


def wrote(*paths: str | None) -> None:
    for path in filter(None, paths):
        say(f"Wrote {path}", err=True)
