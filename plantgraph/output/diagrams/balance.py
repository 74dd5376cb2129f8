"""One balance: its boundary, the streams that cross it, what is substituted, and the equation."""

import re
from collections.abc import Iterable, Iterator

from plantgraph.layout.model import ENVIRONMENT, Plant
from plantgraph.output.diagrams.content import DiagramContent
from plantgraph.output.diagrams.flowsheet import flowsheet
from plantgraph.output.diagrams.markup import GREY, Mark
from plantgraph.output.diagrams.rendering import Diagram
from plantgraph.prose import counted, listed
from plantgraph.structure.constraints import crossing
from plantgraph.structure.equation import Equation

_MEASURED = Mark("measured, and in the equation", fill="#0b5c94", ink="#ffffff", bold=True)
_SUBSTITUTED = Mark("not measured: substituted", ink="#0b5c94")
_CANCELS = Mark("cancels out", ink=GREY, sign="({})")

# In symbols. A longer equation would dwarf the picture.
_LONGEST = 150


def balance_diagram(plant: Plant, equation: Equation, *, fold: bool = False) -> Diagram:
    units = equation.units
    crossed = [
        stream.name
        for _, stream in crossing(plant, units)
        if stream.moves(equation.substance)
        or any(stream.moves(s.substance) for s in equation.substitutions if s.units == units)
    ]
    terms = [
        name
        for stream in map(plant.streams.__getitem__, crossed)
        if equation.kind == "balance" and stream.moves(equation.substance) and not stream.negligible
        for name in plant.carried(stream.name, equation.substance)
    ]
    substituted = [name for name in equation.substituted if name in plant.variables]
    chosen = dict.fromkeys(terms, _CANCELS) | dict.fromkeys(substituted, _SUBSTITUTED)
    chosen |= dict.fromkeys(equation.variables, _MEASURED)
    if not units:
        # A twin, a load or a ratio has no boundary, so its streams are shown between their units.
        crossed = list(dict.fromkeys(plant.variables[name].stream for name in equation.variables))
    ends = (end for name in crossed for end in (plant.streams[name].source, plant.streams[name].target))
    drawn = units or tuple(end for end in dict.fromkeys(ends) if end != ENVIRONMENT)
    inner = {s.name for unit in units for s in plant.streams_at[unit] if {s.source, s.target} <= set(units)}
    shown = {*crossed, *inner}
    marks = {name: chosen[name] for name in plant.variables if name in chosen}
    content = DiagramContent(
        title=equation.name,
        subtitle=f"{plant.name}. Balance {equation.id} checks {counted(len(equation.variables), 'sensor')}.",
        marks={name: mark for name, mark in marks.items() if plant.variables[name].stream in shown},
        key=[_MEASURED, _SUBSTITUTED, _CANCELS],
        streams=[stream for stream in plant.streams.values() if stream.name in shown],
        units=drawn,
        framed=bool(units),
        fold=fold,
        notes=list(
            _notes(
                equation,
                [plant.tagged(n) for n in equation.variables if plant.variables[n].stream not in shown],
            )
        ),
    )
    return flowsheet(plant, content)


def _notes(equation: Equation, elsewhere: list[str]) -> Iterator[tuple[str, str]]:
    if equation.formula.length <= _LONGEST:
        yield "Equation", f"{_typeset(equation)} = 0"
    else:
        yield "Equation", f'It has {equation.formula.length:,} symbols. "plantgraph equations" writes it out.'
    sources: dict[str, list[str]] = {}
    for step in equation.substitutions:
        sources.setdefault(step.source, []).append(step.variable)
    steps = [f"{listed(names, most=8)} from {source}" for source, names in sources.items()]
    if len(steps) > 8:
        steps = [*steps[:8], f"and {len(steps) - 8} more"]
    for number, step_text in enumerate(steps):
        yield "" if number else "Substituted", step_text
    if elsewhere:
        yield "Also uses", listed(elsewhere, most=24)
    if equation.degenerates:
        yield "Weak when", listed(equation.degenerates, "or", 3)
    if equation.slack:
        yield "Approximate", f"It rests on a ratio that holds to about ±{100 * equation.slack:.2g} %."
    elif equation.approximate:
        yield "Approximate", "It holds only as far as the neglected streams are zero."


def _typeset(equation: Equation) -> str:
    """With dots for products, so that a long line can break. Quoted names stay as they are."""
    return re.sub(
        r'v\["(?:\\.|[^"\\])*"\]|\*\*|\*| - ',
        lambda match: {"**": "^", "*": " · ", " - ": " − "}.get(match[0], match[0]),
        equation.text,
    )


def file_names(equations: Iterable[Equation]) -> Iterator[str]:
    """Safe on every system, and distinct even where case is ignored: the number comes first."""
    for number, equation in enumerate(equations, start=1):
        words = re.sub("[^A-Za-z0-9]+", "_", equation.name).strip("_")
        yield f"{number:02}_{words[:60].rstrip('_')}"
