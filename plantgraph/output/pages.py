"""The one way in which HTML is made: templates in which all text is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from plantgraph import __version__
from plantgraph.prose import listed, percent, time_text

FOLDER = Path(__file__).parent


def rendered(template: str, **values: Any) -> Markup:
    """`template` is a path within this folder."""
    return Markup(_environment().get_template(template).render(**values))


def asset(name: str) -> Markup:
    """A script or a style sheet of the package, to stand in a page."""
    return Markup((FOLDER / name).read_text("utf-8"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # A number stays with its per cent sign.
        finalize=lambda value: value.replace(" %", "\u00a0%") if type(value) is str else value,
    )
    environment.filters |= {"percent": percent, "time": time_text, "listed": listed}
    environment.globals |= {"asset": asset, "version": __version__}
    return environment
