"""Terminal text for the commands that need only the layout."""

from typing import get_args

from plantgraph.layout.measures import DEFAULT_UNIT, default_factor, factor
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Signal
from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import counted, listed, percent
from plantgraph.structure.analysis import Analysis
from plantgraph.structure.classification import VariableClass
from plantgraph.structure.equation import Equation
from plantgraph.structure.explanation import MEANINGS, Explanation
from plantgraph.structure.listings import Equations, Subsystems
from plantgraph.structure.notation import spreadsheet_text

_SCREEN = 20


def analysis_text(result: Analysis, everything: bool) -> str:
    if everything:
        rows = [
            (name, kind, result.rules.get(name, ""), bias_text(result.detectable_bias.get(name)))
            for name, kind in result.classes.items()
        ]
        classes = table(("variable", "class", "rule", "detectable bias"), rows)
    else:
        classes = "\n".join(_class_lines(result, kind) for kind in get_args(VariableClass))
    groups = result.ambiguity_groups if everything else result.ambiguity_groups[:9]
    alike = [paragraph(listed(group, most=None if everything else 8), "  ", "    ") for group in groups]
    if len(groups) < len(result.ambiguity_groups):
        alike.append(f"  and {counted(len(result.ambiguity_groups) - len(groups), 'more group')}")
    hints = [
        f'"{name}" is small. With --neglect {name} you would get: {listed(gains, most=2)}.'
        for name, gains in result.negligible.items()
    ]
    last = '--all lists every variable, and "explain" gives the reason for one.'
    if not result.degree_of_redundancy:
        last = 'Nothing can be checked yet. "place" tells which sensors would change that.'
    return sections(
        result.summary(),
        classes,
        "\n".join(["Look-alikes, whose faults can be seen but not told apart:", *alike]) if alike else "",
        "" if everything else _biases(result),
        paragraph("\n".join([*hints, *result.notes, *([] if everything else [last])])),
    )


def bias_text(bias: float | None) -> str:
    return "" if bias is None else "over 100 %" if bias > 1 else percent(bias, 1 if bias < 0.1 else 0)


def _class_lines(result: Analysis, kind: VariableClass) -> str:
    names = [name for name, found in result.classes.items() if found == kind]
    heading = f"{kind.capitalize()} ({len(names):,}): {MEANINGS[kind]}"
    return f"{heading}\n{paragraph(listed(names, most=16), '  ')}" if names else heading


def _biases(result: Analysis) -> str:
    bands = {"up to 5 %": 0.05, "5 to 15 %": 0.15, "15 to 50 %": 0.5, "over 50 %": float("inf")}
    left = sorted(result.detectable_bias.items(), key=lambda item: item[1])
    lines = []
    for band, most in bands.items():
        names = [f"{name} ({bias_text(bias)})" for name, bias in left if bias <= most]
        left = left[len(names) :]
        if names:
            lines.append(paragraph(f"{band}: {listed(names, most=6)}", "  ", "    "))
    return "\n".join(["The smallest bias that a month of daily data would reveal:", *lines]) if lines else ""


def subsystems_text(result: Subsystems, everything: bool) -> str:
    shown = result.subsystems if everything else result.subsystems[:_SCREEN]
    return sections(
        paragraph(result.summary()),
        "\n".join("  " + ", ".join(units) for units in shown),
        _rest(result, len(shown)),
    )


def _rest(result: Subsystems | Equations, shown: int) -> str:
    return f"{len(result) - shown:,} more are shown with --all." if shown < len(result) else ""


def equations_text(result: Equations, form: str, everything: bool) -> str:
    if form == "latex":
        return sections(*(f"% {e.id}: {e.name}\n\\[ {e.latex} \\]" for e in result), f"% {result.summary()}")
    shown = result.equations if everything or form != "text" else result.equations[: _SCREEN // 2]
    blocks = []
    for equation in shown:
        lines = [f"{equation.name}  [{equation.id}]{'  (approximate)' if equation.approximate else ''}"]
        lines += _spreadsheet(result.plant, equation) if form == "spreadsheet" else _body(equation)
        if found := result.sensitivity.get(equation.id):
            sizes = f"{bias_text(found.error)} in the balance, or {bias_text(found.bias)} in {found.sensor}"
            lines.append(paragraph(f"A month reveals an error of {sizes}.", "  "))
        blocks.append("\n".join(lines))
    none = (
        "" if result.equations else '"analyze" shows what is checked, and "place" which sensors would help.'
    )
    return sections(paragraph(result.summary()), *blocks, _rest(result, len(shown)), none)


def _body(equation: Equation) -> list[str]:
    lines = [paragraph(f"{equation.text} = 0", "    ", "      ")]
    sources: dict[str, list[str]] = {}
    for step in equation.substitutions:
        sources.setdefault(step.source, []).append(step.variable)
    if sources:
        taken = "; ".join(f"{listed(names)} from {source}" for source, names in sources.items())
        lines.append(paragraph(f"Takes {taken}.", "  "))
    if equation.degenerates:
        lines.append(paragraph(f"Says little when {listed(equation.degenerates, 'or')}.", "  "))
    return lines


def _spreadsheet(plant: Plant, equation: Equation) -> list[str]:
    """For a sheet with the time in column A and then every sensor, in the layout's order and units."""
    columns = {name: _letters(number) for number, name in enumerate(plant.sensors, start=2)}
    cells, legend = {}, []
    for name in equation.variables:
        quantity, source = plant.variables[name].quantity, plant.sensors[name].source
        unit, size = DEFAULT_UNIT[quantity], default_factor(quantity)
        if isinstance(source, Signal):
            unit = source.unit or DEFAULT_UNIT[source.quantity]
            size = (factor(unit, source.quantity) or 1.0) * source.content
        cell = f"{columns[name]}2"
        cells[name] = cell if size == 1 else f"({cell}*{size:.12g})"
        legend.append(f"{columns[name]} = {name} in {unit}")
    error = equation.formula / equation.scale
    what = (
        f"Inputs minus outputs in {'m3/d' if equation.substance == 'Q' else 'kg/d'}"
        if equation.in_loads
        else "Zero"
    )
    legend_line = paragraph(f"{what}, for the readings in row 2 of: {', '.join(legend)}.", "  ")
    return [f"    {spreadsheet_text(error, cells.__getitem__)}", legend_line]


def _letters(column: int) -> str:
    return (_letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26)) if column else ""


def explanation_text(result: Explanation) -> str:
    parts = [paragraph(result.summary())]
    if result.text:
        steps = [f"{step.variable} from {step.source}" for step in result.steps]
        parts.append(paragraph(f"{result.variable} = {result.text}", "    ", "      "))
        parts.append(paragraph(f"This takes {listed(steps, most=6)}." if steps else ""))
    if result.equations:
        lines = [line for e in result.equations[:4] for line in (f"{e.name}  [{e.id}]", _body(e)[0])]
        more = len(result.equations) - 4
        parts.append("\n".join(lines + [f'and {more} more: see "equations --containing".'] * (more > 0)))
    if result.look_alikes:
        parts.append(
            paragraph(f"A fault in it looks the same as one in {listed(result.look_alikes, 'or', 10)}.")
        )
    if result.variable_class in ("nonredundant", "unobservable"):
        measured = result.variable_class == "nonredundant"
        own = "a second sensor on the same variable" if measured else "a sensor on the variable itself"
        options = listed((listed(option) for option in result.measure), "or", most=8)
        together = " together" if result.measure and len(result.measure[0]) > 1 else ""
        aim = "To have it checked" if measured else "To calculate it"
        advice = (
            f"{aim}, measure {options}{together}. Or add {own}." if options else f"Only {own} would help."
        )
        parts.append(paragraph(advice))
    return sections(*parts)
