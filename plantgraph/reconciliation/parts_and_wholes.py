"""No correction and no estimate may make a part exceed its whole, as VSS above TSS would."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from plantgraph.layout.analytes import parts_and_wholes
from plantgraph.layout.model import Plant
from plantgraph.prose import counted
from plantgraph.reconciliation.correction import Correction, Treatment


def part_whole_pairs(plant: Plant) -> Iterator[tuple[str, str]]:
    """The concentrations of one stream of which the first is included in the second."""
    by_stream: dict[str, dict[str, str]] = {}
    for name, variable in plant.variables.items():
        if variable.quantity == "concentration" and not variable.twin_of:
            by_stream.setdefault(variable.stream, {})[variable.substance] = name
    for names in by_stream.values():
        yield from ((names[part], names[whole]) for part, whole in parts_and_wholes(names))


def within_wholes(plant: Plant, correction: Correction) -> Correction:
    """A part that only the correction has put above its whole is lowered to it, and is doubted by as much.

    Readings that were impossible before stay as they are: `check` tells of those.
    """
    values, doubts = correction.corrected.values.copy(), dict(correction.errors.doubts)
    treatments, before = list(correction.treatments), correction.original.series
    for part, whole in part_whole_pairs(plant):
        if part in values and whole in values:
            shares = (values[part] / values[whole].where(values[whole] > 0)).to_numpy()
            if (exceeding := (shares > 1) & (before(part) <= before(whole))).any():
                values[part] = values[part].mask(exceeding, values[whole])
                doubts[part] = np.hypot(doubts.get(part, 0.0), np.where(exceeding, shares - 1, 0.0))
                steps = counted(int(exceeding.sum()), "time step")
                sentence = (
                    f"Lowered: {part} to {whole} on {steps}, where the correction had put it above that."
                )
                treatments.append(Treatment(sentence, exceeding))
    return replace(
        correction,
        corrected=replace(correction.corrected, values=values),
        errors=replace(correction.errors, doubts=doubts),
        treatments=tuple(treatments),
    )
