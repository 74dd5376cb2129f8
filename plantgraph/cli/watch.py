"""`check --state`: its options, and printing the news before the state forgets that it is news."""

import logging
from typing import TYPE_CHECKING, Any

import click

from plantgraph.cli.console import Command, open_plant, show, warn, wrote

if TYPE_CHECKING:
    from plantgraph.data.read import Data
    from plantgraph.verdict.check import Check
    from plantgraph.watch.alerts import Watch


def watch_options(command: Command) -> Command:
    for option in (
        click.option(
            "--fail-on-news", is_flag=True, help="Exit with status 1 if an alert is new or has ended."
        ),
        click.option("--quiet", is_flag=True, help="Print nothing unless there is news, or an error."),
        click.option("--state", metavar="FILE", help="For a daily run: remember here what has been told."),
    ):
        command = option(command)
    return command


def run_watch(
    layout: str, data: "Data | None", everything: bool, as_json: bool, quiet: bool, fail: bool, **options: Any
) -> "Check":
    from plantgraph.api.check import check
    from plantgraph.output.watch import watch_text

    news: list[object] = []

    def notify(result: "Watch") -> None:
        news.extend(result.news)
        if news or not quiet:
            show(result, as_json, lambda watch: watch_text(watch, everything))
        if not quiet:
            warn(result.notes, "note", everything)
            wrote(options["report"])

    if quiet:
        logging.getLogger("plantgraph").setLevel(logging.WARNING)
    result = check(open_plant(layout, options.pop("neglect"), quiet=quiet), data, notify=notify, **options)
    if fail and news:
        raise SystemExit(1)
    return result
