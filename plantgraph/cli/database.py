"""The options by which a command takes its data from a database."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from plantgraph.cli.console import Command

if TYPE_CHECKING:
    from plantgraph.data.read import Source


def database_options(command: Command) -> Command:
    for option in (
        click.option(
            "--time-limit",
            type=float,
            default=60,
            show_default=True,
            metavar="SECONDS",
            help="When to give up a query.",
        ),
        click.option(
            "--query",
            "queries",
            metavar="SQL",
            multiple=True,
            help="A SELECT, or a .sql file with one. Repeatable.",
        ),
        click.option(
            "--database",
            metavar="URL",
            help="Read from here, with the password in PLANTGRAPH_DATABASE_PASSWORD.",
        ),
    ):
        command = option(command)
    return command


def sources(files: Sequence[str], options: dict[str, Any]) -> "list[Source] | None":
    """The files and the queries, if any. It takes the database's options out of `options`."""
    url, queries, seconds = (options.pop(key) for key in ("database", "queries", "time_limit"))
    if bool(url) != bool(queries):
        raise click.UsageError("--database and --query go together.")
    if not files and not queries:
        return None
    from plantgraph.data.cells.databases import Database
    from plantgraph.files import read_text

    texts = [
        read_text(query, 10**6) if query.lower().endswith(".sql") and "\n" not in query else query
        for query in queries
    ]
    return [*files, *(Database(url, text, seconds) for text in texts)]
