"""The classes of the results, for your annotations. Importing them loads no heavy library.

>>> from lookahead import Bernoulli, System, solve_kkt
>>> from lookahead.results import Solution
>>> def first_spend(solution: Solution) -> float:
...     return float(solution.xi[0])
>>> round(first_spend(solve_kkt(System(Bernoulli(0.3), 100, 0.5, 4))), 4)
14.0052
"""

from lookahead._support.chart import Chart
from lookahead.bellman.solver import BellmanSolution
from lookahead.deployment.calendar import Worst
from lookahead.deployment.export import Export, YearLeftOut
from lookahead.deployment.node_units import Outcome, Score
from lookahead.deployment.overview import Overview
from lookahead.deployment.replay import Replay
from lookahead.deployment.sizing.answers import BatterySizing, PanelSizing, TraceSizing
from lookahead.deployment.sizing.capacities import Year
from lookahead.deployment.sweep import TraceSweep
from lookahead.paper.bounds import OptimumBounds
from lookahead.paper.checks.findings import Claim, Comparison, Part
from lookahead.paper.checks.report import Report, SurveyReport
from lookahead.paper.conditions import Conditions
from lookahead.paper.convex.solution import ConvexSolution
from lookahead.paper.kkt.sensitivity import Sensitivities
from lookahead.paper.objective import Solution
from lookahead.policies.controller.policy import Controller
from lookahead.simulation.simulator import Energy, Run
from lookahead.studies.comparison import Estimate, Simulation
from lookahead.studies.searches import Sizing
from lookahead.studies.sweep import BoundedSweep, Sweep
from lookahead.traces import Trace

__all__ = [
    "BatterySizing",
    "BellmanSolution",
    "BoundedSweep",
    "Chart",
    "Claim",
    "Comparison",
    "Conditions",
    "Controller",
    "ConvexSolution",
    "Energy",
    "Estimate",
    "Export",
    "OptimumBounds",
    "Outcome",
    "Overview",
    "PanelSizing",
    "Part",
    "Replay",
    "Report",
    "Run",
    "Score",
    "Sensitivities",
    "Simulation",
    "Sizing",
    "Solution",
    "SurveyReport",
    "Sweep",
    "Trace",
    "TraceSizing",
    "TraceSweep",
    "Worst",
    "Year",
    "YearLeftOut",
]
