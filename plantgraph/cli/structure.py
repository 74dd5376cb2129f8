"""The commands that need only the layout."""

import click

from plantgraph.cli.console import (
    all_option,
    json_option,
    layout_argument,
    neglect_option,
    open_plant,
    show,
    warn,
)

_around_option = click.option("--around", metavar="UNIT,...", multiple=True, help="Keep to these units.")
_optional_data = click.argument("data", nargs=-1)


@click.command()
@layout_argument
@_optional_data
@neglect_option
@all_option
@json_option
def analyze(
    layout: str, data: tuple[str, ...], neglect: tuple[str, ...], everything: bool, as_json: bool
) -> None:
    """Tell which sensors the balances can check.

    With typical values in LAYOUT, or with DATA, it also tells the smallest bias that a month would reveal.
    """
    from plantgraph.api import structure
    from plantgraph.output.structure import analysis_text

    result = structure.analyze(open_plant(layout, neglect), data or None)
    show(result, as_json, lambda analysis: analysis_text(analysis, everything))
    warn(result.notes, "note", everything)


@click.command()
@layout_argument
@click.argument("variable")
@neglect_option
@json_option
def explain(layout: str, variable: str, neglect: tuple[str, ...], as_json: bool) -> None:
    """Tell why one variable can be checked or calculated, or not.

    VARIABLE is a name such as feed.Q or feed.COD.
    """
    from plantgraph.api import structure
    from plantgraph.output.structure import explanation_text

    show(structure.explain(open_plant(layout, neglect), variable), as_json, explanation_text)


@click.command()
@layout_argument
@_optional_data
@click.option(
    "--substitutions", type=int, metavar="N", help="List all equations with up to N substituted variables."
)
@click.option("--containing", metavar="VARIABLE", help="Keep to the equations with this sensor.")
@_around_option
@neglect_option
@click.option("--rank", is_flag=True, help="Most sensitive first, by the typical values or by DATA.")
@click.option(
    "--format", "form", type=click.Choice(["text", "latex", "spreadsheet"]), default="text", help="Notation."
)
@click.option(
    "--limit", type=int, metavar="N", help="Stop after N equations.  [default: 1000 with --substitutions]"
)
@all_option
@json_option
def equations(
    layout: str,
    data: tuple[str, ...],
    substitutions: int | None,
    containing: str | None,
    around: tuple[str, ...],
    neglect: tuple[str, ...],
    rank: bool,
    form: str,
    limit: int | None,
    everything: bool,
    as_json: bool,
) -> None:
    """Write out the balances that can be checked.

    By default: a complete set, simplest first. Expressions take load = flow x concentration, with no factor.
    """
    from plantgraph.api import structure
    from plantgraph.output.structure import equations_text

    result = structure.equations(
        open_plant(layout, neglect),
        data or None,
        substitutions=substitutions,
        containing=containing,
        around=around,
        rank=rank,
        limit=limit,
    )
    if as_json and not result.complete:
        warn([result.summary()])
    whole = everything or limit is not None
    show(result, as_json, lambda listing: equations_text(listing, form, whole), keyed=form != "latex")
    warn(result.notes, "note", everything)


@click.command()
@layout_argument
@_around_option
@click.option("--limit", type=int, metavar="N", help="List the N smallest.  [default: count up to 100000]")
@all_option
@json_option
def subsystems(
    layout: str, around: tuple[str, ...], limit: int | None, everything: bool, as_json: bool
) -> None:
    """List the groups of units around which a balance can be drawn."""
    from plantgraph.api import structure
    from plantgraph.output.structure import subsystems_text

    plant = open_plant(layout)
    result = structure.subsystems(plant, around=around, **({} if limit is None else {"limit": limit}))
    if as_json and not result.complete:
        warn([result.summary()])
    show(result, as_json, lambda listing: subsystems_text(plant, listing, everything or limit is not None))
