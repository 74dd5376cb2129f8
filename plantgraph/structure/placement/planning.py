"""From an aim and its limits to plans."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import Plant, Variable
from plantgraph.prose import counted, listed
from plantgraph.structure.classification import classify
from plantgraph.structure.placement.aims import IsolationAim, RedundancyAim
from plantgraph.structure.placement.candidates import Prices, candidates, equipped, total_cost, with_twins
from plantgraph.structure.placement.choices import Choice, PlanLimits, Solver, runners_up
from plantgraph.structure.placement.clock import SearchClock
from plantgraph.structure.placement.equivalence import Equivalence
from plantgraph.structure.placement.named_aims import NamedAims
from plantgraph.structure.placement.obstacles import obstacles
from plantgraph.structure.placement.plans import AimName, Placement, Plan, assess, cost_text
from plantgraph.structure.placement.search import GainSearch
from plantgraph.structure.placement.vectors import VariableVectors

# The plans after the best may take this long, or as long as the best took.
_RUNNER_UP_SECONDS = 3.0
# Limits that allow this many sensors may allow all that are of use.
_GENEROUS = 10
_EXAMPLES, _EXAMPLE_SECONDS = 10, 1.0
_NO_SENSORS = 'The plant has no sensors to check yet. Start with "--observable all" or "--pareto".'


@dataclass(frozen=True)
class PlanRequest:
    """At most `add` sensors for at most `budget`; so many `plans` within so many `seconds`."""

    add: int | None
    budget: float | None
    twins: bool
    plans: int
    seconds: float

    def limits(self, prices: Prices) -> PlanLimits:
        return PlanLimits(self.add, None if self.budget is None else prices.ceiling(self.budget))


def best_plans(plant: Plant, aim: AimName, request: PlanRequest) -> Placement:
    """The plans that check the most existing sensors, or tell the most of their faults apart."""
    offered = with_twins(plant, plant.sensors) if request.twins else plant
    # A second new sensor on the same value would check only the first, so one of each value is enough.
    equivalence = Equivalence(offered, candidates(offered))
    vectors, prices = VariableVectors(offered), Prices(offered, equivalence.distinct())
    unmet = obstacles(offered, (), vectors.unchecked)
    limits, clock = request.limits(prices), SearchClock(request.seconds)
    reachable = [name for name in vectors.unchecked if name not in unmet]
    if aim == "isolate":
        isolation = IsolationAim(vectors, prices, classify(plant).ambiguity_groups)
        solve: Solver = GainSearch(isolation, prices, limits, clock).best
    else:
        shortcut = _solver_for_all(vectors, prices, reachable, limits, clock)
        solve = shortcut or GainSearch(RedundancyAim(vectors, prices), prices, limits, clock).best
    now, plans = _assessed_plans(offered, solve, request.plans, clock, equivalence)
    notes = _why_not_more(offered, aim, plans[0], unmet, request)
    if not plans[0].add:
        notes += _example_of_a_gain(vectors, prices, reachable, clock)
    return Placement(aim, now, plans, unmet=unmet, notes=notes)


def most_sensitive_plans(plant: Plant, sensors: Sequence[str], request: PlanRequest) -> Placement:
    """The plans with the lowest mean detectable bias of some existing sensors, or of all."""
    # Imported late: numpy and scipy take longer to load than most searches take to run.
    from plantgraph.structure.placement.sensitivity import BiasAim, mean_bias, with_size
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

    aim = BiasAim(offered, state, names, watched)

    def with_biases(plan: Plan) -> Plan:
        detectable = detectable_biases(offered, state, plan.plant.sensors)
        biases = {name: min(detectable.get(name, 1.0), 1.0) for name in watched}
        bias = mean_bias(biases, watched)
        return replace(plan, bias=bias, biases=biases, optimal=plan.optimal and aim.agrees(plan.add, bias))

    def role(variable: Variable) -> Hashable:
        error = variable.sensor.error if variable.sensor else None
        return variable.name in watched, variable.typical, variable.accuracy, error

    prices, clock = Prices(offered, names), SearchClock(request.seconds)
    solve = GainSearch(aim, prices, request.limits(prices), clock).best
    now, plans = _assessed_plans(offered, solve, request.plans, clock, Equivalence(offered, names, role))
    notes = ["Where no error is declared, as for new sensors, 3 % is assumed on flows and 7 % on the rest."]
    if left_out := [name for name in (*plant.sensors, *candidates(plant)) if name not in state.known]:
        notes.append(f"Left out for want of typical values: {listed(left_out, most=6)}.")
    return Placement("bias", with_biases(now), tuple(map(with_biases, plans)), notes=tuple(notes))


def cheapest_plans(
    plant: Plant, observable: Sequence[str], redundant: Sequence[str], request: PlanRequest
) -> Placement:
    """The cheapest plans after which some variables are measured or calculable, and others checked."""
    offered = with_twins(plant, [*plant.sensors, *redundant]) if request.twins else plant
    before = classify(offered)
    unmet = obstacles(offered, observable, redundant)
    knowable, checkable = ([name for name in names if name not in unmet] for names in (observable, redundant))
    no_plan = Placement("named", assess(offered, before, ()), (), unmet=unmet)
    if not knowable and not checkable:
        return no_plan if unmet else replace(no_plan, notes=(_NO_SENSORS,))
    # A variable needs a sensor of its own before that can be checked.
    needing_sensors = {name: None for name in checkable if name not in plant.sensors}
    to_know, to_check = set(knowable), set(checkable)
    equivalence = Equivalence(
        offered,
        (name for name in candidates(offered) if name not in needing_sensors),
        lambda variable: (variable.name in to_know, variable.name in to_check),
    )
    prices = Prices(offered, equivalence.distinct())
    vectors = VariableVectors(offered, {*plant.sensors, *needing_sensors})
    room = None if request.add is None else request.add - len(needing_sensors)
    targets = NamedAims(
        vectors, prices, [name for name in knowable if name in vectors.freedoms], checkable, room
    )
    choices, proven = _best_choices(targets.best, request.plans, SearchClock(request.seconds), equivalence)
    if not choices:
        too_few = f"The aim takes more than {counted(request.add or 0, 'new sensor')}. Allow more."
        return replace(no_plan, notes=(too_few if proven else "The time ran out. Raise the time limit.",))
    sensor_sets = [
        ((*needing_sensors, *choice.names), proven and choice.price == choices[0].price) for choice in choices
    ]
    budget = float("inf") if request.budget is None else request.budget
    if (least := total_cost(offered, sensor_sets[0][0])) > budget:
        claim = "The aim costs at least" if proven else "The cheapest plan found in time costs"
        return replace(no_plan, notes=(f"{claim} {cost_text(least)}, which is over the budget.",))
    plans = tuple(
        _with_equivalents(assess(offered, before, names, optimal), equivalence)
        for names, optimal in sensor_sets
        if total_cost(offered, names) <= budget
    )
    wishes = (("to know", knowable, "variable"), ("to check", checkable, "sensor"))
    aims = [
        f"{verb} {listed(names_of_aim) if len(names_of_aim) < 5 else counted(len(names_of_aim), noun)}"
        for verb, names_of_aim, noun in wishes
        if names_of_aim
    ]
    return replace(no_plan, plans=plans, met=" and ".join(aims))


def assess_sensors(plant: Plant, names: Sequence[str]) -> Plan:
    """What these sensors would buy. A variable that has a sensor, or the name of its twin, gets a second."""
    offered = with_twins(plant, plant.variables)
    twins = {twin.twin_of: name for name, twin in offered.variables.items() if name not in plant.variables}
    added = set()
    for name in names:
        variable = offered.variables.get(name) or plant.variable(name)
        if not variable.measurable:
            raise PlantgraphError(
                f'"{name}" is marked unmeasurable in the layout. Remove that, or the sensor.'
            )
        added.add(twins[variable.twin_of or name] if variable.sensor else name)
    return assess(offered, classify(equipped(offered, ())), added)


def _solver_for_all(
    vectors: VariableVectors, prices: Prices, sensors: list[str], limits: PlanLimits, clock: SearchClock
) -> Solver | None:
    """A solver for the cheapest way to check all these sensors, or None if the limits do not allow that.

    Where they do, only the cost is in question, which is an easier search.
    """
    if not limits.allow(_GENEROUS, sum(sorted(prices.values())[:_GENEROUS])):
        return None
    targets = NamedAims(vectors, prices, (), sensors)
    rough = targets.first(clock.lasting(clock.left / 8))
    if rough is None or not limits.allow(len(rough.names) * 3 // 4, rough.price * 3 // 4):
        return None

    def solve(barred: frozenset[str], timer: SearchClock) -> tuple[Choice | None, bool]:
        choice, proven = targets.best(barred, timer)
        return choice if choice and limits.allow(len(choice.names), choice.price) else None, proven

    return solve if solve(frozenset(), clock.lasting(clock.left / 2))[0] else None


def _assessed_plans(
    plant: Plant, solve: Solver, plans: int, clock: SearchClock, equivalence: Equivalence
) -> tuple[Plan, tuple[Plan, ...]]:
    """The plant as it is, and the plans."""
    choices, proven = _best_choices(solve, plans, clock, equivalence)
    before = classify(plant)
    assessed = (
        assess(plant, before, choice.names, proven and choice.rank == choices[0].rank) for choice in choices
    )
    return assess(plant, before, ()), tuple(_with_equivalents(plan, equivalence) for plan in assessed)


def _with_equivalents(plan: Plan, equivalence: Equivalence) -> Plan:
    same_value = {name: others for name in plan.add if (others := equivalence.same_value(name))}
    return replace(plan, same_value=same_value, in_other_lines=tuple(equivalence.in_other_lines(plan.add)))


def _best_choices(
    solve: Solver, plans: int, clock: SearchClock, equivalence: Equivalence
) -> tuple[list[Choice], bool]:
    """The best choice and its runners-up, and whether the best is proven."""
    best, proven = solve(frozenset(), clock)
    if best is None:
        return [], proven
    spare = clock.lasting(min(clock.left, max(_RUNNER_UP_SECONDS, clock.used)))
    others = runners_up(solve, best, plans - 1, spare, equivalence.key)
    return sorted([best, *others], key=lambda choice: choice.rank), proven


def _why_not_more(
    plant: Plant, aim: AimName, best: Plan, unmet: dict[str, str], request: PlanRequest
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


def _example_of_a_gain(
    vectors: VariableVectors, prices: Prices, sensors: list[str], clock: SearchClock
) -> tuple[str, ...]:
    """An example of what a gain would take."""
    brief = clock.lasting(_EXAMPLE_SECONDS)
    choices = ((NamedAims(vectors, prices, (), [name]).first(brief), name) for name in sensors[:_EXAMPLES])
    options = sorted((choice.price, choice.names, name) for choice, name in choices if choice)
    return tuple(
        f"For example, {name} is checked with {listed(names, most=8)}." for _, names, name in options[:1]
    )
