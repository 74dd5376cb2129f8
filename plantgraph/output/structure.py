"""Terminal text for the commands that need only the layout."""

import re
from collections import Counter
from collections.abc import Sequence

from plantgraph.layout.model import Plant
from plantgraph.output.key import key
from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import counted, listed, percent
from plantgraph.structure.analysis import Analysis
from plantgraph.structure.classification import VariableClass
from plantgraph.structure.equation import Equation, Substitution
from plantgraph.structure.explanation import Explanation
from plantgraph.structure.listings import Equations, Subsystems
from plantgraph.structure.spreadsheet import SHEET, sheet_formula

_SCREEN = 36
_SHOWN_SUBSYSTEMS, _SHOWN_GROUPS, _SHOWN_HINTS, _SHOWN_EQUATIONS = 20, 5, 2, 3
# A formula with more symbols than this is not written out unless everything is asked for.
_LONG = 80

_HEADINGS: dict[VariableClass, str] = {
    "redundant": "Checked by the balances",
    "nonredundant": "Measured, but not checked",
    "observable": "Not measured, but can be calculated",
    "unobservable": "Not measured, and cannot be calculated",
}
_BANDS = {"up to 5 %": 0.05, "5 to 15 %": 0.15, "15 to 50 %": 0.5, "over 50 %": float("inf")}


def analysis_text(result: Analysis, everything: bool) -> str:
    hints = [
        f'The stream "{name}" is small. With --neglect {name} you would get "{gains[0]}"'
        + (f" and {len(gains) - 1} more." if gains[1:] else ".")
        for name, gains in result.negligible.items()
    ]
    if everything:
        return sections(
            result.summary(), _variable_table(result), _groups(result, True), paragraph("\n".join(hints))
        )
    last = '--all lists every variable, and "explain" gives the reason for one.'
    if not result.degree_of_redundancy:
        last = '"place" tells which further sensors would give a check.'
    return sections(
        paragraph(result.summary()),
        _classes(result),
        _biases(result),
        _groups(result, False),
        paragraph("\n".join([*hints[:_SHOWN_HINTS], last])),
    )


def bias_text(bias: float | None) -> str:
    return "" if bias is None else "over 100 %" if bias > 1 else percent(bias, 1 if bias < 0.1 else 0)


def _names_in_lines(names: Sequence[str], lines: int, lead: str = "") -> str:
    """As many of the names as fit in so many indented lines."""
    for most in range(min(len(names), 20 * lines), 0, -1):
        text = paragraph(lead + listed(names, most=most), "  ", "    " if lead else "  ")
        if text.count("\n") < lines:
            break
    return text


def _variable_table(result: Analysis) -> str:
    header = ("variable", "class", "rule", *(["detectable bias"] if result.detectable_bias else []))
    rows = [
        (
            result.plant.tagged(name),
            kind,
            result.rules.get(name, ""),
            bias_text(result.detectable_bias.get(name)),
        )[: len(header)]
        for name, kind in result.classes.items()
    ]
    return table(header, rows)


def _classes(result: Analysis) -> str:
    lines = []
    for kind, heading in _HEADINGS.items():
        if names := [
            result.plant.tagged(name)
            for name, variable_class in result.classes.items()
            if variable_class == kind
        ]:
            lines += [f"{heading} ({len(names):,} {kind}):", _names_in_lines(names, 2)]
    return "\n".join(lines)


def _groups(result: Analysis, everything: bool) -> str:
    groups = sorted(
        ([*map(result.plant.tagged, group)] for group in result.ambiguity_groups), key=len, reverse=True
    )
    if everything:
        lines = [paragraph(listed(group), "  ", "    ") for group in groups]
    else:
        # A single further group takes no more room than the line that would count it.
        shown = groups if len(groups) == _SHOWN_GROUPS + 1 else groups[:_SHOWN_GROUPS]
        lines = [_names_in_lines(group, 1) for group in shown]
    if len(lines) < len(groups):
        lines.append(f"  and {counted(len(groups) - len(lines), 'more group')}")
    return "\n".join(["Look-alikes, whose faults can be seen but not told apart:", *lines]) if lines else ""


def _biases(result: Analysis) -> str:
    left = sorted(result.detectable_bias.items(), key=lambda item: item[1])
    lines = []
    for band, most in _BANDS.items():
        names = [f"{result.plant.tagged(name)} ({bias_text(bias)})" for name, bias in left if bias <= most]
        left = left[len(names) :]
        if names:
            lines.append(_names_in_lines(names, 1, f"{band}: "))
    return "\n".join(["The smallest bias that a month of daily data would reveal:", *lines]) if lines else ""


def subsystems_text(plant: Plant, result: Subsystems, everything: bool) -> str:
    shown = result.subsystems if everything else result.subsystems[:_SHOWN_SUBSYSTEMS]
    sizes = [f"{count:,} of {counted(size, 'unit')}" for size, count in Counter(map(len, result)).items()]
    return sections(
        paragraph(result.summary()),
        paragraph(f"By size: {listed(sizes, most=12)}.") if len(shown) < len(result) else "",
        "\n".join("  " + ", ".join(units) for units in shown),
        key((name, plant.units[name].label) for units in shown for name in units),
        _more_sentence(result, len(shown)),
    )


def _more_sentence(result: Subsystems | Equations, shown: int) -> str:
    return f"--all shows {len(result) - shown:,} more." if shown < len(result) else ""


def equations_text(result: Equations, form: str, everything: bool) -> str:
    if form == "latex":
        return sections(
            f"% {result.summary()}",
            *(f"% {_title(equation)}\n\\[ {equation.latex} \\]" for equation in result),
        )
    parts = [paragraph(result.summary())]
    if form == "spreadsheet" and result.equations:
        parts.append(paragraph(SHEET))
    shown, room = 0, _SCREEN - 4
    for equation in result:
        lines = [_title(equation)]
        lines += (
            _spreadsheet(result.plant, equation)
            if form == "spreadsheet"
            else _equation_lines(equation, everything)
        )
        if sensitivity := result.sensitivity.get(equation.id):
            sensor = result.plant.tagged(sensitivity.sensor)
            sizes = (
                f"{bias_text(sensitivity.error)} in the balance, or {bias_text(sensitivity.bias)} in {sensor}"
            )
            lines.append(paragraph(f"A month reveals an error of {sizes}.", "  "))
        block = "\n".join(lines)
        room -= block.count("\n") + 2
        if room < 0 and shown and form == "text" and not everything:
            break
        parts.append(block)
        shown += 1
    if not result.equations and result.complete:
        parts.append('"analyze" shows what is checked, and "place" which sensors would help.')
    return sections(*parts, _more_sentence(result, shown))


def _title(equation: Equation) -> str:
    return f"{equation.name}  [{equation.id}]{'  (approximate)' if equation.approximate else ''}"


def _formula(equation: Equation, everything: bool) -> str:
    if equation.formula.length > _LONG and not everything:
        return f'    It has {equation.formula.length:,} symbols. "equations --all" writes it out.'
    return paragraph(f"{equation.text} = 0", "    ", "      ")


def _substitutions_sentence(steps: Sequence[Substitution], everything: bool) -> str:
    sources: dict[str, list[str]] = {}
    for step in steps:
        sources.setdefault(step.source, []).append(step.variable)
    parts = [f"{listed(dict.fromkeys(names))} from {source}" for source, names in sources.items()]
    if len(parts) > 5 and not everything:
        parts[4:] = [f"and more from {len(parts) - 4} other sources"]
    return f"Takes {'; '.join(parts)}." if parts else ""


def _equation_lines(equation: Equation, everything: bool) -> list[str]:
    remarks = [_substitutions_sentence(equation.substitutions, everything)]
    if re.search(r" and \d+ more", equation.name) and equation.kind == "balance":
        remarks.insert(0, f"Its units are {listed(equation.units, most=None if everything else 12)}.")
    if equation.slack:
        remarks.append(f"Rests on a ratio that holds to about ±{100 * equation.slack:.2g} %.")
    if equation.degenerates:
        remarks.append(f"Says little when {listed(equation.degenerates, 'or', None if everything else 2)}.")
    return [_formula(equation, everything), *(paragraph(remark, "  ") for remark in remarks if remark)]


def _spreadsheet(plant: Plant, equation: Equation) -> list[str]:
    formula, legend = sheet_formula(plant, equation)
    return [f"    {formula}", paragraph(legend, "  ")]


def explanation_text(result: Explanation) -> str:
    parts = [paragraph(result.summary())]
    if result.text:
        parts.append(paragraph(f"{result.variable} = {result.text}", "    ", "      "))
        if result.steps:
            parts[-1] += "\n" + paragraph(_substitutions_sentence(result.steps, False), "  ")
    parts += [
        f"{_title(equation)}\n{_formula(equation, False)}" for equation in result.equations[:_SHOWN_EQUATIONS]
    ]
    if more := len(result.equations[_SHOWN_EQUATIONS:]):
        parts.append(f'"equations --containing {result.variable}" shows {more} more.')
    if alike := listed(map(result.tagged, result.look_alikes), "or", 10):
        parts.append(paragraph(f"A fault in it looks the same as one in {alike}."))
    if result.variable_class in ("nonredundant", "unobservable"):
        measured = result.variable_class == "nonredundant"
        direct_sensor = (
            "a second sensor on the same variable" if measured else "a sensor on the variable itself"
        )
        options = listed((listed(option) for option in result.measure), "or", most=8)
        together = " together" if result.measure and len(result.measure[0]) > 1 else ""
        aim = "To have it checked" if measured else "To calculate it"
        advice = (
            f"{aim}, measure {options}{together}. Or add {direct_sensor}."
            if options
            else f"Only {direct_sensor} would help."
        )
        parts.append(paragraph(advice))
    return sections(*parts)
