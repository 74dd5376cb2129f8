"""Sets of redundancy equations: the complete default set, and the balances around chosen units."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from plantgraph.layout.model import WATER, Plant
from plantgraph.structure.constraints import balance
from plantgraph.structure.elimination import Setting, eliminate_unknowns
from plantgraph.structure.equation import Equation, EquationMaker
from plantgraph.structure.modular import Basis
from plantgraph.structure.solutions import direction


def complete_set(plant: Plant) -> list[Equation]:
    """Equations that span all the redundancy, simplest first."""
    return default_set(EquationMaker(Setting(plant)))


def default_set(maker: EquationMaker) -> list[Equation]:
    """The shortest independent equations among those of the whole elimination and those of single places.

    Where two measured flow balances have only each other as neighbours, their sum is listed too. It says
    nothing new, but skips the meter in between, as an engineer would to isolate it.
    """
    eliminated = _from_elimination(maker)
    places = dict.fromkeys(
        equation.units for equation in eliminated if equation.kind == "balance" and equation.substitutions
    )
    local = [equation for units in places for equation in _local_equations(maker, units)]
    clusters = list(_adjacent_flow_balances(eliminated))
    cluster_sizes = {
        equation: len(cluster)
        for cluster in clusters
        for equation in balances_around(
            maker, [unit for member in cluster for unit in member.units], (WATER,)
        )
    }
    chosen = _independent(maker.setting, [*eliminated, *local, *cluster_sizes])
    pairs = {member for cluster in clusters if len(cluster) == 2 for member in cluster}
    return tidy(
        maker.setting, [*chosen, *pairs, *(equation for equation, size in cluster_sizes.items() if size == 2)]
    )


def independent_set(maker: EquationMaker) -> list[Equation]:
    """As many equations as the degree of redundancy, with flows taken from water balances where possible."""
    return _independent(maker.setting, _from_elimination(maker))


def _from_elimination(maker: EquationMaker) -> list[Equation]:
    """The equations that the elimination leaves.

    Those that need no approximate ratio come first, so that an exact equation is preferred to one with slack.
    """
    exact = _usable(maker, _from_elimination(maker.exact)) if maker.exact else []
    return [*exact, *maker.make_all(maker.setting.elimination.rest)]


def _usable(maker: EquationMaker, equations: list[Equation]) -> list[Equation]:
    """Without those in which a sensor has no effect while the approximate ratios hold."""
    return [
        equation
        for equation in equations
        if len(maker.setting.slopes(equation.formula)) == len(equation.variables)
    ]


def _independent(setting: Setting, equations: list[Equation]) -> list[Equation]:
    """A basis, chosen greedily: exact before approximate, one unit before several, short before long."""
    basis = Basis()
    in_order = sorted(
        equations,
        key=lambda equation: (
            equation.slack > 0,
            len(equation.units) > 1 or bool(equation.substitutions),
            _simplicity(equation),
        ),
    )
    return [equation for equation in in_order if basis.add(setting.slopes(equation.formula))]


def _local_equations(maker: EquationMaker, units: tuple[str, ...]) -> list[Equation]:
    """Unknown flows eliminated between the balances of one place alone: Ragot's rule 3a."""
    setting = maker.setting
    rules = [balance(maker.plant, units, name) for name in _conserved(maker.plant, units, None)]
    relations = [setting.sharing.reduce(setting.relation(rule)) for rule in rules]
    return maker.make_all(eliminate_unknowns(setting, relations, merge=False).rest)


def _conserved(plant: Plant, units: Collection[str], substances: Iterable[str] | None) -> list[str]:
    reacting = {compound for unit in units for compound in plant.units[unit].reacts}
    return [name for name in substances or (WATER, *sorted(plant.compounds)) if name not in reacting]


def balances_around(
    maker: EquationMaker, units: Collection[str], substances: Iterable[str] | None = None
) -> list[Equation]:
    """The balances across the boundary of exactly these units, where their unknowns can be substituted."""
    setting, equations = maker.setting, []
    for substance in _conserved(maker.plant, units, substances):
        exact = _usable(maker, balances_around(maker.exact, units, [substance])) if maker.exact else []
        relation = setting.relation(balance(maker.plant, tuple(units), substance))
        equations += exact or maker.make_all(setting.pieces(setting.elimination.reduce(relation)))
    return equations


def tidy(setting: Setting, equations: Iterable[Equation]) -> list[Equation]:
    """Without duplicates (the earlier one stays), simplest first, and with unique ids and names."""
    distinct: dict[frozenset[tuple[str, int]], Equation] = {}
    for equation in equations:
        distinct.setdefault(direction(setting.slopes(equation.formula)), equation)
    seen: Counter[str] = Counter()
    result = []
    for equation in sorted(distinct.values(), key=_simplicity):
        seen.update((equation.id, equation.name))
        if seen[equation.id] > 1:
            equation = replace(equation, id=f"{equation.id}-{seen[equation.id]}")
        if seen[equation.name] > 1:
            equation = replace(equation, name=f"{equation.name} ({seen[equation.name]})")
        result.append(equation)
    return result


def _simplicity(equation: Equation) -> tuple[int, int, bool, list[str]]:
    """A sort key: fewest sensors, then the shortest formula, then balances of loads."""
    names = sorted(equation.variables)
    return len(names), equation.formula.length, not equation.in_loads, names


def _adjacent_flow_balances(equations: list[Equation]) -> Iterator[list[Equation]]:
    """Groups of two or more fully measured flow balances that are connected by shared meters."""
    ungrouped = dict.fromkeys(
        equation
        for equation in equations
        if equation.in_loads and equation.substance == WATER and not equation.substitutions
    )
    balances_with = defaultdict(list)
    for equation in ungrouped:
        for name in equation.variables:
            balances_with[name].append(equation)
    while ungrouped:
        cluster = [ungrouped.popitem()[0]]
        for member in cluster:
            for other in (other for name in member.variables for other in balances_with[name]):
                if other in ungrouped:
                    del ungrouped[other]
                    cluster.append(other)
        if len(cluster) > 1:
            yield cluster
