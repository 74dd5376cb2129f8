"""Mass balances for wastewater treatment plants.

The names in `__all__` are the public API. They load on first use, so that importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from plantgraph.errors import PlantgraphError

if TYPE_CHECKING:
    from plantgraph.api.accuracy import accuracy_front as accuracy_front
    from plantgraph.api.balance import balance as balance
    from plantgraph.api.check import check as check
    from plantgraph.api.cusum import cusum as cusum
    from plantgraph.api.demo import demo as demo
    from plantgraph.api.draw import draw as draw
    from plantgraph.api.draw import draw_balances as draw_balances
    from plantgraph.api.estimate import estimate as estimate
    from plantgraph.api.init import init as init
    from plantgraph.api.inspect import inspect as inspect
    from plantgraph.api.overview import overview as overview
    from plantgraph.api.place import balances_for as balances_for
    from plantgraph.api.place import pareto_front as pareto_front
    from plantgraph.api.place import place as place
    from plantgraph.api.place import rank_sensors as rank_sensors
    from plantgraph.api.place import try_sensors as try_sensors
    from plantgraph.api.read import read_measurements as read_measurements
    from plantgraph.api.recognition import recognize as recognize
    from plantgraph.api.recognition import teach as teach
    from plantgraph.api.reconcile import reconcile as reconcile
    from plantgraph.api.regress import regress as regress
    from plantgraph.api.simulate import simulate as simulate
    from plantgraph.api.structure import analyze as analyze
    from plantgraph.api.structure import equations as equations
    from plantgraph.api.structure import explain as explain
    from plantgraph.api.structure import subsystems as subsystems
    from plantgraph.control_charts.balances import BalanceCheck as BalanceCheck
    from plantgraph.control_charts.balances import Period as Period
    from plantgraph.control_charts.run_length import CusumDesign as CusumDesign
    from plantgraph.data.cells.databases import Database as Database
    from plantgraph.data.inspection import Inspection as Inspection
    from plantgraph.data.measurements import Measurements as Measurements
    from plantgraph.fleet.results import Overview as Overview
    from plantgraph.fleet.results import PlantRow as PlantRow
    from plantgraph.layout.load import load_plant as load_plant
    from plantgraph.layout.model import Plant as Plant
    from plantgraph.output.diagrams.rendering import Diagram as Diagram
    from plantgraph.output.starter import Starter as Starter
    from plantgraph.plausibility.results import Implausible as Implausible
    from plantgraph.recognition.results import Recognition as Recognition
    from plantgraph.recognition.results import Teaching as Teaching
    from plantgraph.reconciliation.accuracy import AccuracyFront as AccuracyFront
    from plantgraph.reconciliation.campaign import Campaign as Campaign
    from plantgraph.reconciliation.result import Reconciliation as Reconciliation
    from plantgraph.reconciliation.sheet import BalanceSheet as BalanceSheet
    from plantgraph.regression.study import Regressions as Regressions
    from plantgraph.simulation.export import Simulation as Simulation
    from plantgraph.soft_sensors.results import Estimate as Estimate
    from plantgraph.soft_sensors.results import Estimates as Estimates
    from plantgraph.structure.analysis import Analysis as Analysis
    from plantgraph.structure.equation import Equation as Equation
    from plantgraph.structure.explanation import Explanation as Explanation
    from plantgraph.structure.listings import Equations as Equations
    from plantgraph.structure.listings import Subsystems as Subsystems
    from plantgraph.structure.placement.pareto import ParetoFront as ParetoFront
    from plantgraph.structure.placement.plans import Placement as Placement
    from plantgraph.structure.placement.plans import Plan as Plan
    from plantgraph.structure.placement.ranking import Ranking as Ranking
    from plantgraph.structure.placement.shortfall import Shortfalls as Shortfalls
    from plantgraph.verdict.check import Check as Check
    from plantgraph.verdict.gaps import Gap as Gap
    from plantgraph.verdict.results import BiasCurve as BiasCurve
    from plantgraph.verdict.results import Fault as Fault
    from plantgraph.verdict.results import Leak as Leak
    from plantgraph.verdict.results import LikelyCause as LikelyCause
    from plantgraph.verdict.results import SensorCheck as SensorCheck
    from plantgraph.verdict.results import Suspect as Suspect
    from plantgraph.verdict.results import WrongRatio as WrongRatio
    from plantgraph.watch.alerts import Alert as Alert
    from plantgraph.watch.alerts import AlertCause as AlertCause
    from plantgraph.watch.alerts import AlertSuspect as AlertSuspect
    from plantgraph.watch.alerts import Watch as Watch
    from plantgraph.workbench.server import serve as serve

__version__ = "1.1.0"

_MODULES = {
    "api.accuracy": "accuracy_front",
    "api.balance": "balance",
    "api.check": "check",
    "api.demo": "demo",
    "api.cusum": "cusum",
    "api.draw": "draw draw_balances",
    "api.estimate": "estimate",
    "api.init": "init",
    "api.inspect": "inspect",
    "api.overview": "overview",
    "fleet.results": "Overview PlantRow",
    "api.place": "balances_for pareto_front place rank_sensors try_sensors",
    "api.read": "read_measurements",
    "api.recognition": "recognize teach",
    "api.reconcile": "reconcile",
    "api.regress": "regress",
    "api.simulate": "simulate",
    "api.structure": "analyze equations explain subsystems",
    "data.cells.databases": "Database",
    "data.inspection": "Inspection",
    "data.measurements": "Measurements",
    "regression.study": "Regressions",
    "recognition.results": "Recognition Teaching",
    "simulation.export": "Simulation",
    "soft_sensors.results": "Estimate Estimates",
    "layout.load": "load_plant",
    "layout.model": "Plant",
    "control_charts.balances": "BalanceCheck Period",
    "plausibility.results": "Implausible",
    "verdict.check": "Check",
    "verdict.results": "BiasCurve Fault Leak LikelyCause SensorCheck Suspect WrongRatio",
    "verdict.gaps": "Gap",
    "reconciliation.accuracy": "AccuracyFront",
    "reconciliation.campaign": "Campaign",
    "reconciliation.result": "Reconciliation",
    "reconciliation.sheet": "BalanceSheet",
    "control_charts.run_length": "CusumDesign",
    "output.diagrams.rendering": "Diagram",
    "output.starter": "Starter",
    "structure.analysis": "Analysis",
    "structure.equation": "Equation",
    "structure.explanation": "Explanation",
    "structure.listings": "Equations Subsystems",
    "structure.placement.pareto": "ParetoFront",
    "structure.placement.plans": "Placement Plan",
    "structure.placement.ranking": "Ranking",
    "structure.placement.shortfall": "Shortfalls",
    "watch.alerts": "Alert AlertCause AlertSuspect Watch",
    "workbench.server": "serve",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = ["PlantgraphError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'plantgraph' has no attribute {name!r}")
    return getattr(import_module(f"plantgraph.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
