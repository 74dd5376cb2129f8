"""The diagnosis in sentences that an operator can act on."""

from collections.abc import Sequence
from datetime import datetime

from plantgraph.layout.model import WATER, Plant
from plantgraph.monitoring.diagnosis.results import Fault, Leak, SensorCheck, Suspect, Time, is_gross
from plantgraph.prose import counted, figure, listed, percent, time_text
from plantgraph.structure.naming import place_name, sensor_name


def overall_sentence(
    plant: Plant, faults: Sequence[Fault], sensors: Sequence[SensorCheck], times: Sequence[Time]
) -> str:
    lead = f"{plant.name}, {time_text(times[0])} to {time_text(times[-1])}:"
    checked = sum(sensor.status != "not checkable" for sensor in sensors)
    if not checked and not faults:
        return f"{lead} no verdict, as no sensor could be checked."
    current = sum(fault.current for fault in faults)
    state = "perhaps current" if any(map(_may_be_over, faults)) else "current"
    state = "now over" if not current else state if len(faults) == 1 else f"{current} of them {state}"
    found = f"{counted(len(faults), 'fault')}, {state}" if faults else "no fault found"
    return f"{lead} {found}. {checked:,} of {counted(len(sensors), 'sensor')} could be checked."


def _may_be_over(fault: Fault) -> bool:
    return fault.current and any(one.end != fault.end for one in fault.suspects)


def fault_sentence(plant: Plant, fault: Fault, times: Sequence[Time]) -> str:
    start = time_text(fault.start) + (" or earlier" if fault.start == times[0] else "")
    when = f"Since {start}" if fault.current else f"From {start} to {time_text(fault.end)}"

    def tense(present: str, past: str) -> str:
        return present if fault.current else past

    if fault.suspects and fault.suspects[0].shape == "intermittent":
        when += ", again and again for a few days,"
    if not fault.suspects:
        return f"{when} some balances {tense('have been', 'were')} off, and no one sensor explains it."
    if _may_be_over(fault) and len(fault.suspects) > 1:
        what = f"one of {len(fault.suspects)} sensors went wrong, and perhaps still is"
        return f"About {start}, {what}. The data cannot tell which:"
    if len(fault.suspects) > 1:
        what = f"one of {len(fault.suspects)} sensors {tense('has been', 'was')} off"
        return f"{when} {what}, and the data cannot tell which:"
    best = fault.suspects[0]
    lead = f"{when} {sensor_name(plant, best.variable)}"
    size = f"about {bias_words(best.bias)} ({_interval_words(best)})"
    if best.shape == "stuck":
        average = " at zero" if best.bias == -1 else f", on average {size}" * (abs(best.bias) > 0.02)
        return f"{lead} {tense('has been', 'was')} stuck{average}."
    if best.shape == "drift":
        return f"{lead} {tense('has drifted', 'drifted')} to {size}."
    return f"{lead} {tense('has read', 'read')} {size}{', by a constant amount' * (best.shape == 'offset')}."


def suspect_lines(fault: Fault, most: int = 8) -> list[str]:
    """What follows the sentence of a fault with several suspects."""
    lines = [_option(fault, one) for one in fault.suspects] if len(fault.suspects) > 1 else []
    return [*lines[:most], f"or one of {len(lines) - most} more"] if len(lines) > most + 1 else lines


def background_sentences(spread: float, min_bias: float) -> list[str]:
    sentence = (
        f"Some balances are off all through, as if every sensor were wrong by about {percent(spread)}. "
        "The data cannot tell which are, so only a change or a much larger bias counts as a fault."
    )
    return [sentence] if spread > max(0.75 * min_bias, 0.005) else []


def evidence_sentences(plant: Plant, fault: Fault, balances: Sequence[str], first: Time) -> list[str]:
    """What a fault rests on, what else would explain it, and what to do. `balances` names its own."""
    always = fault.current and fault.start == first
    alone = " No other sensor explains it." * (len(fault.suspects) == 1 and not fault.leaks and not always)
    quoted = listed((f'"{name}"' for name in balances), most=2)
    found = [f"It shows in {quoted}.{alone}"] if balances else []
    if fault.start != first and _days_between(*fault.start_interval) > 3:
        found.append(f"It began between {listed(map(time_text, fault.start_interval))}.")
    found += [one.unit_hint for one in fault.suspects if one.unit_hint][:2]
    if any(one.shape == "intermittent" for one in fault.suspects):
        found.append("An overflow or a bypass that runs at times may fit as well.")
    if fault.leaks:
        found.append(_leak_sentence(plant, fault.leaks))
    if len(fault.suspects) > 1:
        own = f"compare {fault.suspects[0].variable} with a second instrument or sample"
        measure = f"measure {listed(fault.separated_by, 'or')}, or " if fault.separated_by else ""
        found.append(f"To narrow it down, {measure}{own}.")
    if always or not fault.suspects:
        lead = "It is there all through, so the layout may be wrong instead. " * bool(fault.suspects)
        found.append(
            f'{lead}Look for a wrong unit or column, a reversed or missing stream, or a missing "reacts".'
        )
    return found


def _days_between(first: Time, last: Time) -> float:
    if isinstance(first, str) or isinstance(last, str):
        return (datetime.fromisoformat(str(last)) - datetime.fromisoformat(str(first))).days
    return last - first


def correction_sentence(fault: Fault) -> str:
    span = f"from {time_text(fault.start)} to {time_text(fault.end)}"
    if len(fault.suspects) != 1:
        names = listed((one.variable for one in fault.suspects), "or", most=4) or "no one sensor"
        return f"Not corrected: the fault {span}, which {names} would explain."
    only = fault.suspects[0]
    if only.shape in ("stuck", "intermittent"):
        return f"Left out: {only.variable} {span}, when it was {'stuck' if only.shape == 'stuck' else 'off'}."
    size = "up to " * (only.shape == "drift") + bias_words(only.bias)
    return f"Corrected: {only.variable} {span}, when it read {size}."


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


def _option(fault: Fault, suspect: Suspect) -> str:
    text = f"{suspect.variable} {'drifting to ' * (suspect.shape == 'drift')}{bias_words(suspect.bias)}"
    own = [f"from {time_text(suspect.start)}"] * (suspect.start != fault.start)
    own += [f"until {time_text(suspect.end)}"] * (suspect.end != fault.end)
    return f"{text} ({' '.join(own)})" if own else text


def _leak_sentence(plant: Plant, leaks: Sequence[Leak]) -> str:
    best = leaks[0]
    leaving = sum(best.amounts.values()) > 0
    amounts = listed(
        f"{figure(abs(amount), 2)} {'m3/d' if name == WATER else f'kg/d of {name}'}"
        for name, amount in best.amounts.items()
    )
    alike = (leak.unit for leak in leaks if (sum(leak.amounts.values()) > 0) == leaving)
    places = listed((place_name(plant, (unit,)) for unit in alike), "or", most=3)
    what = "A leak or an unlisted outflow" if leaving else "An unlisted inflow"
    effect = "would fit as well" if best.faults == 1 else f"is likelier: it explains {best.faults} faults"
    return f"{what} of about {amounts} at {places} {effect}."
