"""The command `place`."""

from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from plantgraph.cli.console import json_option, layout_argument, neglect_option, open_plant, show, warn, wrote
from plantgraph.errors import PlantgraphError

if TYPE_CHECKING:
    from plantgraph.layout.model import Plant
    from plantgraph.structure.placement.plans import AimName, Plan

_PLANNING = ("add", "budget", "aim", "watch", "observable", "redundant", "plans", "time_limit", "output")
# Each option that asks a question of its own, with the options that do not go with it.
_EXCLUDES = {
    "variable": ("pareto", "twins", "figure", *_PLANNING),
    "figure": ("pareto", "aim", "watch", "observable", "redundant", "plans"),
    "campaign": ("add", "twins"),
    "pareto": ("aim", "watch", "observable", "redundant", "plans", "output"),
}


@click.command()
@layout_argument
@click.argument("data", nargs=-1)
@click.option("--add", type=int, metavar="N", help="Find the best plans of at most N sensors.")
@click.option("--budget", type=float, metavar="COST", help="Find the best plans that cost at most this.")
@click.option(
    "--aim",
    type=click.Choice(["redundant", "isolate", "bias"]),
    default="redundant",
    help="Check the most existing sensors (default), tell the most faults apart, or reveal smaller biases.",
)
@click.option(
    "--watch", metavar="SENSOR,...", multiple=True, help="With --aim bias: count only these sensors."
)
@click.option(
    "--observable", metavar="VARIABLE,...", multiple=True, help='Make these, or "all", known at least cost.'
)
@click.option(
    "--redundant", metavar="SENSOR,...", multiple=True, help='Have these, or "all", checked at least cost.'
)
@click.option(
    "--for", "variable", metavar="VARIABLE", help="List what each balance with this variable lacks."
)
@click.option(
    "--pareto", is_flag=True, help="List the best trade-offs of sensors, known variables and checks."
)
@click.option(
    "--figure",
    metavar="NAME",
    multiple=True,
    help="List cost against the band of this figure, variable or load.",
)
@click.option(
    "--within",
    metavar="BAND",
    multiple=True,
    help="With --figure: find the cheapest plan for this ±, such as 0.5 or 5%. One for all, or one for each.",
)
@click.option(
    "--campaign",
    type=int,
    metavar="DAYS",
    help='With --figure: plan the samples of a campaign this long, at the prices of "sample_cost".',
)
@click.option("--twins", is_flag=True, help="Also consider a second sensor on a measured variable.")
@click.option("--plans", type=int, metavar="N", default=5, show_default=True, help="List up to N plans.")
@click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    default=20,
    show_default=True,
    help="Then take the best so far.",
)
@neglect_option
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Draw the best plan as .svg, .png, .pdf or .dot, or write a campaign's sheet as .csv or .xlsx.",
)
@click.option("--all", "everything", is_flag=True, help="List everything, and write out the new balances.")
@json_option
@click.pass_context
def place(
    context: click.Context,
    layout: str,
    data: tuple[str, ...],
    add: int | None,
    budget: float | None,
    aim: "AimName",
    watch: tuple[str, ...],
    observable: tuple[str, ...],
    redundant: tuple[str, ...],
    variable: str | None,
    pareto: bool,
    figure: tuple[str, ...],
    within: tuple[str, ...],
    campaign: int | None,
    twins: bool,
    plans: int,
    time_limit: float,
    neglect: tuple[str, ...],
    output: str | None,
    everything: bool,
    as_json: bool,
) -> None:
    """Find where further sensors would help most.

    With no option, it ranks single sensors. Costs come from "cost" and "unmeasurable" in LAYOUT.
    With --figure or --aim bias, DATA gives the typical values and the errors.
    """
    from plantgraph.api import place as api
    from plantgraph.output import place as text

    given = _given_options(context)
    if data and aim != "bias" and not figure:
        raise PlantgraphError("DATA serves only --aim bias and --figure. Add one, or leave the data out.")
    if within and not figure:
        raise PlantgraphError("--within is the band of a figure. Name that with --figure.")
    if campaign is not None and not figure:
        raise PlantgraphError("A campaign is planned for a figure. Name that with --figure.")
    if output is not None and campaign is None:
        from plantgraph.output.diagrams.rendering import format_of

        format_of(output)
    plant = open_plant(layout, neglect)
    if figure:
        from plantgraph.api.accuracy import accuracy_front
        from plantgraph.output.accuracy import accuracy_text
        from plantgraph.output.campaign import campaign_text
        from plantgraph.reconciliation.campaign import Campaign

        narrowed = accuracy_front(
            plant,
            data or None,
            figure=figure,
            within=within,
            add=add,
            budget=budget,
            twins=twins,
            time_limit=time_limit,
            campaign=campaign,
            output=None if campaign is None else output,
        )
        if isinstance(narrowed, Campaign):
            show(narrowed, as_json, lambda answer: campaign_text(answer, everything))
            if narrowed.plan and narrowed.plan.samples:
                wrote(output)
            elif output is not None:
                warn([f"There are no samples to take, so {output} was not written."])
        else:
            show(narrowed, as_json, lambda answer: accuracy_text(answer, everything))
            best = narrowed.plan if within else next(reversed(narrowed.front), None)
            if output is not None:
                new = [name for name in best.add if name not in plant.sensors] if best else []
                _draw(plant, api.try_sensors(plant, new) if new else None, output)
        warn(narrowed.notes, "note", everything)
    elif variable is not None:
        show(
            api.balances_for(plant, variable),
            as_json,
            lambda answer: text.shortfalls_text(answer, everything),
        )
    elif pareto:
        front = api.pareto_front(plant, add=add, budget=budget, twins=twins, time_limit=time_limit)
        warn([front.summary()] if as_json and not front.complete else [])
        show(front, as_json, lambda answer: text.front_text(answer, everything))
    elif given.isdisjoint(_PLANNING):
        show(
            api.rank_sensors(plant, twins=twins),
            as_json,
            lambda answer: text.ranking_text(answer, everything),
        )
    else:
        result = api.place(
            plant,
            data or None,
            add=add,
            budget=budget,
            aim=aim,
            watch=watch,
            observable=observable,
            redundant=redundant,
            twins=twins,
            plans=plans,
            time_limit=time_limit,
        )
        show(result, as_json, lambda answer: text.placement_text(answer, everything))
        if output is not None:
            _draw(plant, result[0] if result.plans else None, output)


def _draw(plant: "Plant", plan: "Plan | None", output: str) -> None:
    if plan is None:
        warn([f"There is no plan to draw, so {output} was not written."])
        return
    from plantgraph.api.draw import draw

    draw(plant, plan=plan, output=output)
    wrote(output)


def _given_options(context: click.Context) -> set[str]:
    flags = {option.name: option.opts[-1] for option in context.command.params}
    given = {name for name in context.params if context.get_parameter_source(name) != ParameterSource.DEFAULT}
    for name, others in _EXCLUDES.items():
        if name in given and (clash := next((other for other in others if other in given), None)):
            remedy = (
                " To plan for one variable, use --redundant or --observable." if name == "variable" else ""
            )
            raise PlantgraphError(f"{flags[name]} does not go with {flags[clash]}. Drop one of them.{remedy}")
    return given
