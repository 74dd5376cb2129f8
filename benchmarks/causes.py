"""Whether `check` tells a fault as one finding with the right cause, under field conditions.

Each run is a seeded year of BSM2, or of a generated plant of 12 units with storms and quiet weekends. Its
compounds are TSS, COD and N, and the analytes of a bottle share 30 % of their scatter's variance. Nothing is
declared in the layout. `KINDS` has each fault's usual size and length. Its place is drawn from those at which
the test of `informed.py` sees it at `VISIBLE` standard errors or more. If there is none, the size is raised.

A run is right if it has one finding, whose first cause is the true one. Two causes may fit alike, so it also
counts if the true one is listed with at least half the first's probability. A missing stream may be at either
of the two likeliest units. A sound sensor is blamed if a finding gives it 90 % or more. Loads are the means
that `balance` gives over the fault's period, for the streams that it touches.

With 15-minute steps, a flow that has a second route reads 15 % off after 60 days, and `check` runs 24 hours
later. The watch replays `YEARS` sound years of that plant, morning by morning.

    python -m benchmarks.causes KIND PLANT SEED    # one run, with all that `check` says of it
    KINDS=sample,swap RUNS=10 python -m benchmarks causes
"""

import itertools
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pandas as pd

import plantgraph as pg
from benchmarks.diagnosis import DAYS, FIRST_SEED, RUNS, VISIBLE
from benchmarks.informed import InformedTest
from benchmarks.plants import TWO_ROUTES, bsm2_truth, generated_layout
from benchmarks.timing import Line
from benchmarks.watching import replay
from plantgraph.layout.model import Ratio
from plantgraph.layout.sampling import methods, samples
from plantgraph.shipped import example_path
from plantgraph.simulation.clock import UNDATED_START, Clock
from plantgraph.simulation.distortions import distorted
from plantgraph.simulation.faults import Injection
from plantgraph.simulation.process import read_change, with_changes, with_layout_faults
from plantgraph.simulation.scenario import Scenario, play
from plantgraph.simulation.sensors import Sampling
from plantgraph.simulation.truth import exact_system, obeying_ratios, true_values

PLANTS = ("BSM2", "generated")
FIELD = Sampling(field=True, shared_scatter=0.3)
YEARS = int(os.environ.get("YEARS", "10"))
# The fault's size is multiplied by these in turn, until it can be seen.
RAISES = (1, 1.5, 2.25)
# So many places are tried at each size.
TRIES = 12


@dataclass(frozen=True)
class Kind:
    """`either_sign` draws the sign. A ceiling's size is the share of the days that reach it."""

    shape: str
    places: str
    size: float = 0.0
    days: int = 90
    either_sign: bool = False
    only: str | None = None
    record: int = DAYS


KINDS = {
    "sensor": Kind("gain", "sensors", 0.2, either_sign=True),
    "sample": Kind("sample", "samples", 0.35, either_sign=True),
    "method": Kind("method", "methods", 0.2, either_sign=True),
    "swap": Kind("swap", "pairs of samples", days=30),
    "columns": Kind("swap", "pairs of sensors", days=30),
    "inflow": Kind("inflow", "units", 0.2),
    "outflow": Kind("outflow", "units", 0.15),
    "storms": Kind("outflow", "units", 0.25, DAYS, only="storms"),
    "summer": Kind("inflow", "units", 0.2, 599, only="summer", record=599),
    "ratio": Kind("ratio", "ratios", 0.2, either_sign=True),
    "ceiling": Kind("ceiling", "flows", 0.12, DAYS),
    "by_flow": Kind("by_flow", "flows", 0.25, DAYS, either_sign=True),
    "fouling": Kind("fouling", "solids", -0.35, 240),
}
CHOSEN = os.environ.get("KINDS", ",".join([*KINDS, "sound", "hours"])).split(",")
CHANGES = {
    "no change": [],
    "a new industrial load": ["industry:30%:150-"],
    "a wet season": ["wet_season:50%:100-220"],
    "a changed sludge age": ["sludge_age:-30%:150-"],
}


def sound_plant(name: str, clock: Clock, random: np.random.Generator) -> tuple[pg.Plant, dict]:
    if name == "BSM2":
        first = random.integers(599 - clock.days + 1)
        truth = {variable: values[first : first + clock.days] for variable, values in bsm2_truth().items()}
        return pg.load_plant(example_path("bsm2.yaml")), truth
    plant = pg.load_plant(generated_layout(12, int(random.integers(10**9)), analytes=("TSS", "COD", "N")))
    weather = [read_change(text, clock.days) for text in ("storms", "weekends")]
    return plant, with_changes(plant, true_values(plant, clock.days, random), weather, clock, random)


def with_a_ratio(plant: pg.Plant, truth: dict, random: np.random.Generator) -> tuple[pg.Plant, dict]:
    """The layout states how two metered outlets of a unit share the water, to within 2 %."""
    pairs = [
        (f"{first.name}.Q", f"{second.name}.Q")
        for first, second in itertools.combinations(plant.streams.values(), 2)
        if first.source == second.source != "environment"
        and {f"{first.name}.Q", f"{second.name}.Q"} <= plant.sensors.keys()
    ]
    if not pairs:
        return plant, truth
    left, right = pairs[random.integers(len(pairs))]
    factor = Fraction(f"{truth[left].mean() / truth[right].mean():.4g}")
    text = f"{left} = {float(factor):g} * {right} ± 2%"
    plant = replace(plant, ratios=(Ratio((((1, (left,)),), ((factor, (right,)),)), text, 0.02),))
    return plant, obeying_ratios(exact_system(plant), truth)


def places(plant: pg.Plant, truth: dict, which: str) -> list[tuple[str, str | None]]:
    """Where a fault could be. Swapped sensors are of one substance, and within a factor of five."""
    bottles = {name: sensors for name, sensors in samples(plant).items() if len(sensors) > 1}

    def alike(first: str, second: str) -> bool:
        kinds = {
            (plant.variables[name].quantity, plant.variables[name].substance) for name in (first, second)
        }
        return len(kinds) == 1 and truth[first].mean() / 5 < truth[second].mean() < 5 * truth[first].mean()

    if which == "pairs of sensors":
        return [pair for pair in itertools.combinations(plant.sensors, 2) if alike(*pair)]
    if which == "pairs of samples":
        return [
            (first, second)
            for first, second in itertools.combinations(bottles, 2)
            if sum(alike(*pair) for pair in itertools.product(bottles[first], bottles[second])) > 1
        ]
    flows = [name for name in plant.sensors if name.endswith(".Q")]
    names = {
        "sensors": list(plant.sensors),
        "flows": [name for name in flows if truth[name].std() > 0.05 * truth[name].mean()],
        "solids": [name for name in plant.sensors if name.endswith(".TSS")],
        "samples": list(bottles),
        "methods": [name for name, sensors in methods(plant).items() if len(sensors) > 1],
        "units": list(plant.units),
        "ratios": ["1"] if plant.ratios else [],
    }
    return [(name, None) for name in names[which]]


def visible_fault(
    plant: pg.Plant, truth: dict, kind: Kind, clock: Clock, random: np.random.Generator
) -> tuple[Injection, float] | None:
    """A fault of this kind, with its size in standard errors."""
    test, candidates = InformedTest(plant, truth), places(plant, truth, kind.places)
    first = int(random.integers(1, clock.days - kind.days + 2))
    sign = random.choice([-1, 1]) if kind.either_sign else 1
    for factor in RAISES if kind.size else RAISES[:1]:
        for number in random.permutation(len(candidates))[:TRIES]:
            name, other = candidates[number]
            size = float(sign * factor * kind.size)
            if kind.shape == "ceiling":
                size = np.quantile(truth[name], 1 - size) / truth[name].mean()
            fault = Injection(name, kind.shape, size, first, first + kind.days - 1, other, kind.only)
            noiseless = with_layout_faults(plant, truth, [fault], clock)
            noiseless |= distorted(plant, noiseless, truth, fault, clock, random)
            if (seen := test.standard_errors(noiseless)) >= VISIBLE:
                return fault, seen
    return None


@dataclass(frozen=True)
class Made:
    plant: pg.Plant
    data: pg.Measurements
    truth: dict
    fault: Injection | None = None
    standard_errors: float = 0.0


def measured(plant: pg.Plant, truth: dict, scenario: Scenario, random: np.random.Generator) -> Made:
    truth, read = play(plant, truth, scenario, random, random)
    step = 1 / scenario.clock.steps_per_day
    times = pd.date_range(
        UNDATED_START, periods=len(scenario.clock), freq=pd.Timedelta(minutes=round(1440 * step))
    )
    return Made(plant, pg.Measurements(pd.DataFrame(read, index=times), step), truth)


def made(kind: str, plant_name: str, seed: int) -> Made:
    """The plant, its data and its fault for one run."""
    random, clock = np.random.default_rng(seed), Clock(KINDS[kind].record)
    for _ in range(50):
        plant, truth = sound_plant(plant_name, clock, random)
        if kind == "ratio":
            plant, truth = with_a_ratio(plant, truth, random)
        if visible := visible_fault(plant, truth, KINDS[kind], clock, random):
            run = measured(plant, truth, Scenario(clock, FIELD, [visible[0]]), random)
            return replace(run, fault=visible[0], standard_errors=visible[1])
    raise ValueError(f"No fault of the kind {kind} can be seen on {plant_name}.")


def is_true_cause(cause: dict, fault: Injection, plant: pg.Plant) -> bool:
    if cause["kind"] != fault.kind:
        return False
    if fault.kind == "stream":
        return cause["unit"] == fault.variable and (fault.only != "summer" or cause["shape"] == "seasonal")
    named, wrong = set(cause["variables"]), set(fault.sensors(plant))
    if fault.kind == "sensor":
        return named == wrong and cause["shape"] in (
            ("gain", "offset") if fault.shape == "gain" else (fault.shape,)
        )
    return fault.kind == "ratio" or (len(named & wrong) > 1 and named <= wrong)


def causes_of(finding: dict) -> list[dict]:
    """A release that names no causes is scored by its suspects, and then its streams and ratios."""
    if "causes" in finding:
        return finding["causes"]
    causes = [
        {**suspect, "kind": "sensor", "variables": [suspect["variable"]]} for suspect in finding["suspects"]
    ]
    plain = {"variables": [], "shape": "gain", "probability": 1.0 if not causes else 0.0}
    causes += [{**plain, "kind": "stream", "unit": leak["unit"]} for leak in finding["leaks"]]
    return causes + [{**plain, "kind": "ratio"} for _ in finding["wrong_ratios"]]


def score(run: Made, findings: list[dict]) -> dict:
    causes = causes_of(findings[0]) if len(findings) == 1 else []
    true = [is_true_cause(cause, run.fault, run.plant) for cause in causes]
    first = bool(causes) and true[0]
    if causes and run.fault.kind == causes[0]["kind"] == "stream":
        first = any([hit for hit, cause in zip(true, causes, strict=True) if cause["kind"] == "stream"][:2])
    tied = any(
        hit and cause["probability"] >= causes[0]["probability"] / 2
        for hit, cause in zip(true, causes, strict=True)
    )
    sure = {s["variable"] for finding in findings for s in finding["suspects"] if s["probability"] >= 0.9}
    leading = {cause["kind"] for finding in findings for cause in causes_of(finding)[:1]}
    return {
        "standard_errors": run.standard_errors,
        "findings": len(findings),
        "first": first,
        "right": first or tied,
        "blamed": bool(sure - set(run.fault.sensors(run.plant))),
        "shared": bool(leading & {"sample", "method", "swap"}),
    }


def loads_held(run: Made) -> tuple[int, int]:
    """How many of the touched streams' loads are within two deviations, and of how many."""
    plant, fault, times = run.plant, run.fault, run.data.times()
    touched = {plant.variables[name].stream for name in fault.sensors(plant)}
    touched |= {stream.name for stream in plant.streams_at.get(fault.variable, ()) if fault.kind == "stream"}
    touched |= {plant.variables[name].stream for ratio in plant.ratios for name in ratio.variables}
    sheet = pg.balance(plant, run.data, start=times[fault.first - 1], end=times[fault.last - 1])
    held = []
    for name in touched:
        for compound, load in sheet.streams[name].loads.items():
            true = np.prod([run.truth[factor] for factor in plant.carried(name, compound)], axis=0)
            if load.std is not None and np.isfinite(load.std) and true.any():
                held.append(abs(load.value - true[fault.first - 1 : fault.last].mean()) <= 2 * load.std)
    return sum(held), len(held)


def trial(kind: str, plant_name: str, seed: int, *, loads: bool = True) -> dict:
    """One run of one kind."""
    run = made(kind, plant_name, seed)
    scores = score(run, pg.check(run.plant, run.data).to_dict()["faults"])
    held, compared = loads_held(run) if loads else (0, 0)
    return scores | {"kind": kind, "plant": plant_name, "seed": seed, "held": held, "loads": compared}


def sound_trial(change: str, plant_name: str, seed: int) -> bool:
    """Whether a fault-free year has a fault. A generated plant is drawn anew until it has a return sludge."""
    random, clock = np.random.default_rng(seed), Clock(DAYS)
    scenario = Scenario(clock, FIELD, changes=[read_change(text, DAYS) for text in CHANGES[change]])
    for _ in range(200):
        try:
            run = measured(*sound_plant(plant_name, clock, random), scenario, random)
        except pg.PlantgraphError:
            continue
        return bool(pg.check(run.plant, run.data).faults)
    raise ValueError(f"{plant_name} cannot have {change}.")


def quarter_hours(days: int, faults: list[Injection], random: np.random.Generator) -> Made:
    plant = pg.load_plant(TWO_ROUTES)
    scenario = Scenario(Clock(days, steps_per_day=96), FIELD, faults, [read_change("storms", days)])
    return measured(plant, true_values(plant, days, random), scenario, random)


def hours_trial(seed: int) -> bool:
    """Whether it is found, with the right sensor and its start within 3 hours."""
    random = np.random.default_rng(seed)
    onset, name = 60 * 96 + int(random.integers(96)), str(random.choice(["influent.Q", "effluent.Q"]))
    fault = Injection(name, "gain", 0.15 * random.choice([-1, 1]), 1 + onset / 96, 62)
    run = quarter_hours(62, [fault], random)
    result = pg.check(run.plant, replace(run.data, values=run.data.values.iloc[: onset + 96]))
    starts = [f.suspects[0].start for f in result.faults if f.suspects and f.suspects[0].variable == name]
    return any(abs(pd.Timestamp(s) - run.data.values.index[onset]) <= pd.Timedelta(hours=3) for s in starts)


def by_hour_trial(seed: int) -> dict:
    random = np.random.default_rng(seed)
    start, name = int(random.integers(24)), str(random.choice(["influent.Q", "effluent.Q"]))
    fault = Injection(name, "by_hour", 0.3 * random.choice([-1, 1]), 61, 90, hours=(start, (start + 5) % 24))
    run = replace(quarter_hours(90, [fault], random), fault=fault)
    return score(run, pg.check(run.plant, run.data).to_dict()["faults"])


def year_has_an_alert(seed: int) -> bool:
    run = quarter_hours(DAYS + 30, [], np.random.default_rng(seed))
    return any(replay(run.plant, run.data, run.data.values.index[30 * 96 :: 96].strftime("%Y-%m-%d")))


def share(what: str, hits, *, least: float | None = None, most: float | None = None) -> Line:
    rate = float(np.mean(hits))
    met = rate >= least if least is not None else rate <= most if most is not None else None
    return what, f"{rate:.0%} of {len(hits)}", f"{least or most or 0:.0%}", met


def kinds_table(pool: ProcessPoolExecutor, seeds: range) -> Iterator[Line]:
    tables = []
    for kind, plant in itertools.product([kind for kind in KINDS if kind in CHOSEN], PLANTS):
        table = pd.DataFrame(pool.map(trial, itertools.repeat(kind), itertools.repeat(plant), seeds))
        tables.append(table)
        what, told, target, met = share(
            f"{kind}, {plant}: one finding, its cause right", table["right"], least=0.8
        )
        told += f"; first {table['first'].mean():.0%}, no finding {(table['findings'] == 0).mean():.0%}"
        yield (
            what,
            f"{told}; a median of {table['standard_errors'].median():.0f} standard errors",
            target,
            met,
        )
    if not tables:
        return
    table = pd.concat(tables)
    if len(faint := table[table["standard_errors"] < 10]):
        yield share("Right, of those below 10 standard errors", faint["right"])
    yield share("A sound sensor blamed at 90 % or more", table["blamed"], most=0.03)
    if len(single := table[table["kind"] == "sensor"]):
        yield share("One faulty sensor taken for a shared cause", single["shared"], most=0.05)
    held = np.arange(table["loads"].sum()) < table["held"].sum()
    yield share("Corrected loads within two deviations", held, least=0.9)


def run() -> Iterator[Line]:
    seeds = range(FIRST_SEED, FIRST_SEED + RUNS)
    with ProcessPoolExecutor() as pool:
        yield from kinds_table(pool, seeds)
        for change, plant in itertools.product(CHANGES if "sound" in CHOSEN else (), PLANTS):
            alarms = list(pool.map(sound_trial, itertools.repeat(change), itertools.repeat(plant), seeds))
            yield share(f"{plant}, {change}: fault-free years with a fault", alarms, most=0.1)
        if "hours" in CHOSEN:
            right = [scores["right"] for scores in pool.map(by_hour_trial, seeds)]
            yield share("by_hour: one finding, its cause right", right, least=0.8)
            timely = list(pool.map(hours_trial, seeds))
            yield share("15-minute steps: found within 24 hours, dated to 3", timely, least=0.8)
            if YEARS:
                alerts = list(pool.map(year_has_an_alert, range(FIRST_SEED, FIRST_SEED + YEARS)))
                yield share("15-minute steps: sound years with an alert", alerts, most=0.1)


if __name__ == "__main__":
    single_run = made(sys.argv[1], sys.argv[2], int(sys.argv[3]))
    checked = pg.check(single_run.plant, single_run.data)
    print(single_run.fault.sentence(), checked, score(single_run, checked.to_dict()["faults"]), sep="\n\n")
