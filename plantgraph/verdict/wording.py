"""The diagnosis in sentences that an operator can act on."""

from collections.abc import Sequence
from datetime import datetime

from plantgraph.control_charts.balances import BalanceCheck
from plantgraph.diagnosis.constants import SURE
from plantgraph.diagnosis.results import (
    Fault,
    Leak,
    SensorCheck,
    Suspect,
    Time,
    WrongRatio,
    is_gross,
)
from plantgraph.diagnosis.shapes import Gain
from plantgraph.layout.model import WATER, Plant
from plantgraph.prose import counted, figure, listed, percent, time_text
from plantgraph.structure.equation import Equation, rests_on_ratio
from plantgraph.structure.naming import place_name, sensor_name
from plantgraph.verdict.gaps import Gap


def overall_sentence(
    plant: Plant, faults: Sequence[Fault], sensors: Sequence[SensorCheck], times: Sequence[Time]
) -> str:
    lead = f"{plant.name}, {time_text(times[0])} to {time_text(times[-1])}:"
    checked = sum(sensor.status != "not checkable" for sensor in sensors)
    if not checked and not faults:
        return f"{lead} no verdict, as no sensor could be checked."
    current = sum(fault.current for fault in faults)
    state = "now over" if not current else "current" if len(faults) == 1 else f"{current} of them current"
    found = f"{counted(len(faults), 'fault')}, {state}" if faults else "no fault found"
    ended = [one.checked_until or 0 for one in lapsed(sensors, times)]
    until = f", {len(ended)} of them only until {time_text(max(ended))}" if ended else ""
    return f"{lead} {found}. {checked:,} of {counted(len(sensors), 'sensor')} could be checked{until}."


def lapsed(sensors: Sequence[SensorCheck], times: Sequence[Time]) -> list[SensorCheck]:
    """Those that no balance has tested in the last month, nor in three of their usual intervals."""
    span = _days_between(times[0], times[-1])
    return [
        one
        for one in sensors
        if one.checked_until is not None
        if _days_between(one.checked_until, times[-1]) > max(31, 3 * span / max(one.samples, 1))
    ]


def is_pinned(fault: Fault) -> bool:
    return bool(fault.suspects) and fault.suspects[0].probability >= SURE


def fault_sentence(plant: Plant, fault: Fault, times: Sequence[Time]) -> str:
    start = time_text(fault.start) + (" or earlier" if fault.start == times[0] else "")
    when = f"Since {start}" if fault.current else f"From {start} to {time_text(fault.end)}"
    when = "All through the record" if fault.kind == "standing" and fault.current else when

    def tense(present: str, past: str) -> str:
        return present if fault.current else past

    if not fault.suspects:
        return f"{when} some balances {tense('have been', 'were')} off, and no one sensor explains it."
    best = fault.suspects[0]
    when += ", again and again for a few days," * (best.shape == "intermittent")
    if not is_pinned(fault):
        what = f"one of {len(fault.suspects)} sensors" if len(fault.suspects) > 1 else "a sensor"
        return f"{when} {what} {tense('has been', 'was')} off, and the data cannot tell which:"
    lead = f"{when} {sensor_name(plant, best.variable)}"
    size = f"about {bias_words(best.bias)} ({_interval_words(best)})"
    if fault.kind == "dead":
        names = listed((sensor_name(plant, one.variable) for one in fault.suspects), most=4)
        verb = tense("has been", "was") if len(fault.suspects) == 1 else tense("have been", "were")
        average = " at zero" if best.bias == -1 else f", on average {size}" * (abs(best.bias) > 0.02)
        return f"{when} {names} {verb} stuck{average}."
    if best.shape == "drift":
        return f"{lead} {tense('has drifted', 'drifted')} to {size}."
    return f"{lead} {tense('has read', 'read')} {size}{', by a constant amount' * (best.shape == 'offset')}."


def suspect_lines(fault: Fault, most: int = 6) -> list[str]:
    """What follows the sentence of a fault that is not pinned on one sensor."""
    lines = [] if is_pinned(fault) else [f"{_option(one)} ({_chance(one)} likely)" for one in fault.suspects]
    return [*lines[:most], f"or one of {len(lines) - most} more"] if len(lines) > most + 1 else lines


def suspect_words(suspect: Suspect) -> str:
    """`14 % low`, and how likely that is unless it is sure."""
    return bias_words(suspect.bias) + f" ({_chance(suspect)} likely)" * (suspect.probability < SURE)


def _chance(suspect: Suspect) -> str:
    return "under 1 %" if suspect.probability < 0.005 else percent(suspect.probability)


def gap_sentences(
    gaps: Sequence[Gap], balances: Sequence[BalanceCheck], spread: float, most: int = 3
) -> list[str]:
    """The clearest gaps first: those that are largest against their scatter."""
    by_id = {one.id: one for one in balances}
    ranked = sorted(
        gaps, key=lambda gap: -abs(gap.mean_relative_error) / (by_id[gap.balance].relative_std or 1)
    )
    lines = [
        f"{by_id[gap.balance].name}: on average {imbalance(by_id[gap.balance], gap.mean_relative_error, 1)}."
        for gap in ranked
    ]
    if len(lines) > most + 1:
        cause = f"as if every sensor were wrong by about {percent(spread)}"
        lines[most:] = [f"{len(lines) - most} more balances have gaps, {cause}."]
    if gaps:
        these = "this gap" if len(gaps) == 1 else "these gaps"
        lines.append(f"No sensor is blamed for {these}: ordinary accuracy and scatter would be enough.")
    return lines


def imbalance(balance: BalanceCheck, error: float, digits: int = 0) -> str:
    """`14 % more water leaves than enters`."""
    size, substance = percent(abs(error), digits * (abs(error) < 0.1)), balance.equation.substance
    if not balance.equation.in_loads:
        return f"its two sides differ by {size}"
    amount = f"{size} {'more' if error < 0 else 'less'} {'water' if substance == WATER else substance} leaves"
    if balance.delay != "retention":
        return f"{amount} than enters"
    outlets = listed(f'"{name}"' for name in balance._modes["retention"].outlets)
    return f"{amount} in {outlets} than expected"


def evidence_sentences(plant: Plant, fault: Fault, balances: Sequence[Equation], first: Time) -> list[str]:
    """What a fault rests on, what else would explain it, and what to do. `balances` are its own."""
    always, rivals = fault.kind == "standing", fault.suspects[1:] if fault.kind != "dead" else ()
    alone = " No other sensor explains it." * (
        is_pinned(fault) and fault.kind == "change" and not (rivals or fault.leaks or fault.wrong_ratios)
    )
    quoted = listed((f'"{one.name}"' for one in balances), most=2)
    found = [f"It shows in {quoted}.{alone}"] if balances else []
    if fault.start != first and _days_between(*fault.start_interval) > 3:
        found.append(f"It began between {listed(map(time_text, fault.start_interval))}.")
    if rivals and is_pinned(fault):
        others = listed((_option(one) for one in rivals), "or", most=2)
        chance = 1 - fault.suspects[0].probability
        odds = "under 1 %" if chance < 0.005 else percent(chance)
        found.append(f"The balances would also fit {others}, but the readings make that unlikely ({odds}).")
    if any(one.shape == "intermittent" for one in fault.suspects):
        found.append("An overflow or a bypass that runs at times may fit as well.")
    if fault.leaks:
        found.append(_leak_sentence(plant, fault.leaks))
    found += (_ratio_sentence(one) for one in fault.wrong_ratios[:1])
    if balances and not always and all(map(rests_on_ratio, balances)):
        found.append(
            'This rests on a ratio of the layout. If a line was at rest, enter it as "idle" under "events".'
        )
    if fault.suspects and not is_pinned(fault):
        own = f"compare {fault.suspects[0].variable} with a second instrument or sample"
        measure = f"measure {listed(fault.separated_by, 'or')}, or " if fault.separated_by else ""
        found.append(f"To narrow it down, {measure}{own}.")
    if (always or not fault.suspects) and not any(one.faults > 1 for one in fault.wrong_ratios):
        lead = "It is there all through, so the layout may be wrong instead. " * bool(fault.suspects)
        found.append(
            f'{lead}Look for a wrong unit or column, a reversed or missing stream, or a missing "reacts".'
        )
    return found


def _days_between(first: Time, last: Time) -> float:
    if isinstance(first, str) or isinstance(last, str):
        return (datetime.fromisoformat(str(last)) - datetime.fromisoformat(str(first))).days
    return last - first


def known_sentence(fault: Gain, times: Sequence[Time]) -> str:
    span = f"from {time_text(times[fault.start])} to {time_text(times[fault.stop - 1])}"
    what = "zero" if fault.size == -1 else bias_words(fault.size)
    return f"Taken out as known: {fault.sensor} read {what} {span}."


def correction_sentence(fault: Fault) -> str:
    span = f"from {time_text(fault.start)} to {time_text(fault.end)}"
    if not is_pinned(fault):
        names = listed((one.variable for one in fault.suspects), "or", most=4) or "no one sensor"
        return f"Not corrected: the fault {span}, which {names} would explain."
    best = fault.suspects[0]
    if fault.kind == "dead":
        return f"Left out as stuck: {listed(one.variable for one in fault.suspects)} {span}."
    if best.shape == "intermittent":
        return f"Left out: {best.variable} {span}, when it was off."
    size = "up to " * (best.shape == "drift") + bias_words(best.bias)
    return f"Corrected: {best.variable} {span}, when it read {size}."


def bias_words(bias: float) -> str:
    """`14 % low`, or `24 times too high`."""
    side = "high" if bias > 0 else "low"
    if is_gross(bias):
        return f"{figure(_times(bias), 2)} times too {side}"
    return f"{percent(abs(bias), int(abs(bias) < 0.03))} {side}"


def _times(bias: float) -> float:
    return max(1 + bias, 1 / (1 + bias))


def _interval_words(suspect: Suspect) -> str:
    if is_gross(suspect.bias) and suspect.interval[0] > -1:
        return f"{' to '.join(figure(end, 3) for end in sorted(map(_times, suspect.interval)))} times"
    low, high = sorted(end if suspect.bias > 0 else -end for end in suspect.interval)
    digits = int(high - low < 0.02)
    return f"{percent(low, digits).removesuffix(' %')} to {percent(high, digits)}"


def _option(suspect: Suspect) -> str:
    return f"{suspect.variable} {'drifting to ' * (suspect.shape == 'drift')}{bias_words(suspect.bias)}"


def _ratio_sentence(wrong: WrongRatio) -> str:
    way = "above" if wrong.excess > 0 else "below"
    sides = f"its left side about {percent(abs(wrong.excess))} {way} its right"
    if wrong.faults > 1:
        return f'All fits if the ratio "{wrong.ratio}" does not hold, with {sides}. Correct it in the layout.'
    return f'It would fit as well that the ratio "{wrong.ratio}" does not hold, with {sides}.'


def _leak_sentence(plant: Plant, leaks: Sequence[Leak]) -> str:
    best = leaks[0]
    leaving = sum(best.amounts.values()) > 0
    amounts = listed(
        plant.display.text(abs(amount), "flow", 2)
        if name == WATER
        else f"{plant.display.text(abs(amount), 'load', 2)} of {name}"
        for name, amount in best.amounts.items()
    )
    alike = (leak.unit for leak in leaks if (sum(leak.amounts.values()) > 0) == leaving)
    places = listed((place_name(plant, (unit,)) for unit in alike), "or", most=3)
    what = "A leak or an unlisted outflow" if leaving else "An unlisted inflow"
    effect = "would fit as well" if best.faults == 1 else f"is likelier: it explains {best.faults} faults"
    return f"{what} of about {amounts} at {places} {effect}."
