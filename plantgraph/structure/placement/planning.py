"""From an aim and its limits to plans."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import Plant, Variable
from plantgraph.prose import counted, listed
from plantgraph.structure.classification import classify
from plantgraph.structure.placement.aims import Coverage, Isolation
from plantgraph.structure.placement.candidates import Prices, candidates, equipped, total_cost, with_twins
from plantgraph.structure.placement.choices import Choice, Limits, Solver, runners_up
from plantgraph.structure.placement.clock import SearchClock
from plantgraph.structure.placement.equivalence import Equivalence
from plantgraph.structure.placement.obstacles import obstacles
from plantgraph.structure.placement.plans import AimName, Placement, Plan, assess, cost_text
from plantgraph.structure.placement.search import Search
from plantgraph.structure.placement.space import Space
from plantgraph.structure.placement.targets import Targets

# The plans after the best may take this long, or as long as the best took.
_RUNNER_UP_SECONDS = 3.0
# Limits that allow this many sensors may allow all that are of use.
_GENEROUS = 10
_EXAMPLES, _EXAMPLE_SECONDS = 10, 1.0
_NO_SENSORS = 'The plant has no sensors to check yet. Start with "--observable all" or "--pareto".'


@dataclass(frozen=True)
class Request:
    """At most `add` sensors for at most `budget`; so many `plans` within so many `seconds`."""

    add: int | None
    budget: float | None
    twins: bool
    plans: int
    seconds: float

    def limits(self, prices: Prices) -> Limits:
        return Limits(self.add, None if self.budget is None else prices.ceiling(self.budget))


def best_plans(plant: Plant, aim: AimName, request: Request) -> Placement:
    """The plans that check the most existing sensors, or tell the most of their faults apart."""
    offered = with_twins(plant, plant.sensors) if request.twins else plant
    # A second new sensor on the same value would check only the first, so one of each value is enough.
    equivalence = Equivalence(offered, candidates(offered))
    space, prices = Space(offered), Prices(offered, equivalence.distinct())
    unmet = obstacles(offered, (), space.unchecked)
    limits, clock = request.limits(prices), SearchClock(request.seconds)
    reachable = [name for name in space.unchecked if name not in unmet]
    if aim == "isolate":
        isolation = Isolation(space, prices, classify(plant).ambiguity_groups)
        solve: Solver = Search(isolation, prices, limits, clock).best
    else:
        shortcut = _covering_all(space, prices, reachable, limits, clock)
        solve = shortcut or Search(Coverage(space, prices), prices, limits, clock).best
    now, plans = _best(offered, solve, request.plans, clock, equivalence)
    notes = _why_not_more(offered, aim, plans[0], unmet, request)
    if not plans[0].add:
        notes += _first_step(space, prices, reachable, clock)
    return Placement(aim, now, plans, unmet=unmet, notes=notes)


def most_sensitive_plans(plant: Plant, sensors: Sequence[str], request: Request) -> Placement:
    """The plans with the lowest mean detectable bias of some existing sensors, or of all."""
    # Imported late: numpy and scipy take longer to load than most searches take to run.
    from plantgraph.structure.placement.sensitivity import Sensitivity, mean_bias, with_size
    from plantgraph.structure.practical import detectable_biases, typical_state

    offered = with_twins(plant, plant.sensors) if request.twins else plant
    state = typical_state(offered, partial=True)
    watched, names = with_size(state, sensors or plant.sensors), with_size(state, candidates(offered))
    if not watched or len(watched) < len(sensors):
        lacking = listed((name for name in sensors or plant.sensors if name not in watched), most=6)
        raise PlantgraphError(
            f"The aim bias needs sensors with typical values above zero{lacking and ': ' + lacking}. "
            "Add them to the streams, as in measured: [Q] and typical: {Q: 170}, or give data."
        )

    aim = Sensitivity(offered, state, names, watched)

    def with_biases(plan: Plan) -> Plan:
        found = detectable_biases(offered, state, plan.plant.sensors)
        biases = {name: min(found.get(name, 1.0), 1.0) for name in watched}
        bias = mean_bias(biases, watched)
        return replace(plan, bias=bias, biases=biases, optimal=plan.optimal and aim.agrees(plan.add, bias))

    def role(variable: Variable) -> Hashable:
        error = variable.sensor.error if variable.sensor else None
        return variable.name in watched, variable.typical, variable.accuracy, error

    prices, clock = Prices(offered, names), SearchClock(request.seconds)
    solve = Search(aim, prices, request.limits(prices), clock).best
    now, plans = _best(offered, solve, request.plans, clock, Equivalence(offered, names, role))
    notes = ["Where no error is declared, as for new sensors, 3 % is assumed on flows and 7 % on the rest."]
    if left_out := [n for n in (*plant.sensors, *candidates(plant)) if n not in state.known]:
        notes.append(f"Left out for want of typical values: {listed(left_out, most=6)}.")
    return Placement("bias", with_biases(now), tuple(map(with_biases, plans)), notes=tuple(notes))


def cheapest_plans(
    plant: Plant, observable: Sequence[str], redundant: Sequence[str], request: Request
) -> Placement:
    """The cheapest plans after which some variables are measured or calculable, and others checked."""
    offered = with_twins(plant, [*plant.sensors, *redundant]) if request.twins else plant
    before = classify(offered)
    unmet = obstacles(offered, observable, redundant)
    seen, checked = ([name for name in names if name not in unmet] for names in (observable, redundant))
    nothing = Placement("named", assess(offered, before, ()), (), unmet=unmet)
    if not seen and not checked:
        return nothing if unmet else replace(nothing, notes=(_NO_SENSORS,))
    # A variable needs a sensor of its own before that can be checked.
    own = {name: None for name in checked if name not in plant.sensors}
    to_know, to_check = set(seen), set(checked)
    equivalence = Equivalence(
        offered,
        (name for name in candidates(offered) if name not in own),
        lambda variable: (variable.name in to_know, variable.name in to_check),
    )
    prices = Prices(offered, equivalence.distinct())
    space = Space(offered, {*plant.sensors, *own})
    room = None if request.add is None else request.add - len(own)
    targets = Targets(space, prices, [name for name in seen if name in space.freedoms], checked, room)
    choices, proven = _ranked(targets.best, request.plans, SearchClock(request.seconds), equivalence)
    if not choices:
        too_few = f"The aim takes more than {counted(request.add or 0, 'new sensor')}. Allow more."
        return replace(nothing, notes=(too_few if proven else "The time ran out. Raise the time limit.",))
    sets = [((*own, *choice.names), proven and choice.price == choices[0].price) for choice in choices]
    budget = float("inf") if request.budget is None else request.budget
    if (least := total_cost(offered, sets[0][0])) > budget:
        claim = "The aim costs at least" if proven else "The cheapest plan found in time costs"
        return replace(nothing, notes=(f"{claim} {cost_text(least)}, which is over the budget.",))
    plans = tuple(
        _with_equivalents(assess(offered, before, names, optimal), equivalence)
        for names, optimal in sets
        if total_cost(offered, names) <= budget
    )
    wishes = (("to know", seen, "variable"), ("to check", checked, "sensor"))
    aims = [f"{verb} {listed(n) if len(n) < 5 else counted(len(n), noun)}" for verb, n, noun in wishes if n]
    return replace(nothing, plans=plans, met=" and ".join(aims))


def assess_sensors(plant: Plant, names: Sequence[str]) -> Plan:
    """What these sensors would buy. A variable that has a sensor, or the name of its twin, gets a second."""
    offered = with_twins(plant, plant.variables)
    twins = {one.twin_of: name for name, one in offered.variables.items() if name not in plant.variables}
    added = set()
    for name in names:
        variable = offered.variables.get(name) or plant.variable(name)
        if not variable.measurable:
            raise PlantgraphError(
                f'"{name}" is marked unmeasurable in the layout. Remove that, or the sensor.'
            )
        added.add(twins[variable.twin_of or name] if variable.sensor else name)
    return assess(offered, classify(equipped(offered, ())), added)


def _covering_all(
    space: Space, prices: Prices, sensors: list[str], limits: Limits, clock: SearchClock
) -> Solver | None:
    """Where the limits allow all that can be checked, only the cost is in question: an easier search."""
    if not limits.allow(_GENEROUS, sum(sorted(prices.values())[:_GENEROUS])):
        return None
    targets = Targets(space, prices, (), sensors)
    rough = targets.first(clock.lasting(clock.left / 8))
    if rough is None or not limits.allow(len(rough.names) * 3 // 4, rough.price * 3 // 4):
        return None

    def solve(barred: frozenset[str], timer: SearchClock) -> tuple[Choice | None, bool]:
        choice, proven = targets.best(barred, timer)
        return choice if choice and limits.allow(len(choice.names), choice.price) else None, proven

    return solve if solve(frozenset(), clock.lasting(clock.left / 2))[0] else None


def _best(
    plant: Plant, solve: Solver, plans: int, clock: SearchClock, equivalence: Equivalence
) -> tuple[Plan, tuple[Plan, ...]]:
    """The plant as it is, and the plans."""
    choices, proven = _ranked(solve, plans, clock, equivalence)
    before = classify(plant)
    assessed = (assess(plant, before, own.names, proven and own.rank == choices[0].rank) for own in choices)
    return assess(plant, before, ()), tuple(_with_equivalents(plan, equivalence) for plan in assessed)


def _with_equivalents(plan: Plan, equivalence: Equivalence) -> Plan:
    same_value = {name: others for name in plan.add if (others := equivalence.same_value(name))}
    return replace(plan, same_value=same_value, in_other_lines=tuple(equivalence.in_other_lines(plan.add)))


def _ranked(
    solve: Solver, plans: int, clock: SearchClock, equivalence: Equivalence
) -> tuple[list[Choice], bool]:
    best, proven = solve(frozenset(), clock)
    if best is None:
        return [], proven
    spare = clock.lasting(min(clock.left, max(_RUNNER_UP_SECONDS, clock.used)))
    others = runners_up(solve, best, plans - 1, spare, equivalence.key)
    return sorted([best, *others], key=lambda choice: choice.rank), proven


def _why_not_more(
    plant: Plant, aim: AimName, best: Plan, unmet: dict[str, str], request: Request
) -> tuple[str, ...]:
    """Why a plan leaves some of its sensors or budget unused."""
    sensors = len(plant.sensors)
    if not sensors:
        return (_NO_SENSORS,)
    if best.add and (request.add is None or len(best.add) == request.add):
        return ()
    if (best.distinguishable if aim == "isolate" else best.redundant) == sensors:
        done = "told apart from all others" if aim == "isolate" else "checked"
        return (f"Every existing sensor is {'then' if best.add else 'already'} {done}.",)
    if aim == "redundant" and best.redundant + len(unmet) == sensors:
        return ("No further sensor can check any of the rest.",)
    if not best.optimal:
        return ()
    twins = "" if request.twins else ", or allow twins"
    return (f"A further gain, if there is one, takes more than the limits allow. Raise them{twins}.",)


def _first_step(space: Space, prices: Prices, sensors: list[str], clock: SearchClock) -> tuple[str, ...]:
    """An example of what a gain would take."""
    brief = clock.lasting(_EXAMPLE_SECONDS)
    found = ((Targets(space, prices, (), [name]).first(brief), name) for name in sensors[:_EXAMPLES])
    options = sorted((choice.price, choice.names, name) for choice, name in found if choice)
    return tuple(
        f"For example, {name} is checked with {listed(names, most=8)}." for _, names, name in options[:1]
    )
