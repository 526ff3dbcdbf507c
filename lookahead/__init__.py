"""Optimal power control of an energy-harvesting transmitter that sees its next w arrivals."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lookahead._moved import keep_old_imports_working
from lookahead.errors import InputError, LookaheadError, LookaheadWarning, SolverError

if TYPE_CHECKING:
    from lookahead.bellman.solver import solve_bellman
    from lookahead.deployment.deployment import Deployment
    from lookahead.deployment.shortcuts import (
        replay,
        smallest_battery,
        smallest_window,
        sweep_trace,
    )
    from lookahead.nodes.node import Node, read_node
    from lookahead.paper.bounds import bound_optimum
    from lookahead.paper.checks.runner import check_claims
    from lookahead.paper.checks.survey_runner import survey_claims
    from lookahead.paper.conditions import kkt_conditions
    from lookahead.paper.convex.solver import solve_convex
    from lookahead.paper.kkt.sensitivity import sensitivities
    from lookahead.paper.kkt.solver import solve_kkt
    from lookahead.paper.objective import objective
    from lookahead.paper.problem import convex_problem
    from lookahead.policies.baselines import fixed_fraction_policy, greedy_policy, maximin_policy
    from lookahead.policies.ewma import ewma_policy
    from lookahead.policies.optimal import optimal_policy
    from lookahead.policies.receding.policy import receding_policy
    from lookahead.simulation.offline.schedule import offline_schedule
    from lookahead.simulation.policy import Policy
    from lookahead.simulation.sampling import sample_arrivals, sample_forecast
    from lookahead.simulation.simulator import simulate
    from lookahead.studies.comparison import compare_policies
    from lookahead.studies.sweep import sweep
    from lookahead.system import Bernoulli, Discrete, Forecast, System
    from lookahead.system.continuous import Continuous
    from lookahead.system.hardware import Hardware
    from lookahead.system.markov import Markov
    from lookahead.traces import read_trace

__version__ = "0.1.0"

keep_old_imports_working()

# These load on first use, and with them NumPy, CVXPY, Numba or Arb.
_LAZY = {
    "bound_optimum": "paper.bounds",
    "kkt_conditions": "paper.conditions",
    "solve_kkt": "paper.kkt.solver",
    "objective": "paper.objective",
    "Bernoulli": "system",
    "Discrete": "system",
    "Forecast": "system",
    "System": "system",
    "Continuous": "system.continuous",
    "Hardware": "system.hardware",
    "Markov": "system.markov",
    "Deployment": "deployment.deployment",
    "Node": "nodes.node",
    "Policy": "simulation.policy",
    "check_claims": "paper.checks.runner",
    "survey_claims": "paper.checks.survey_runner",
    "compare_policies": "studies.comparison",
    "convex_problem": "paper.problem",
    "ewma_policy": "policies.ewma",
    "fixed_fraction_policy": "policies.baselines",
    "greedy_policy": "policies.baselines",
    "maximin_policy": "policies.baselines",
    "offline_schedule": "simulation.offline.schedule",
    "optimal_policy": "policies.optimal",
    "read_node": "nodes.node",
    "read_trace": "traces",
    "receding_policy": "policies.receding.policy",
    "replay": "deployment.shortcuts",
    "sample_arrivals": "simulation.sampling",
    "sample_forecast": "simulation.sampling",
    "sensitivities": "paper.kkt.sensitivity",
    "simulate": "simulation.simulator",
    "smallest_battery": "deployment.shortcuts",
    "smallest_window": "deployment.shortcuts",
    "solve_bellman": "bellman.solver",
    "solve_convex": "paper.convex.solver",
    "sweep_trace": "deployment.shortcuts",
    "sweep": "studies.sweep",
}

__all__ = [
    "Bernoulli",
    "Continuous",
    "Deployment",
    "Discrete",
    "Forecast",
    "Hardware",
    "InputError",
    "LookaheadError",
    "LookaheadWarning",
    "Markov",
    "Node",
    "Policy",
    "SolverError",
    "System",
    "bound_optimum",
    "check_claims",
    "compare_policies",
    "convex_problem",
    "ewma_policy",
    "fixed_fraction_policy",
    "greedy_policy",
    "kkt_conditions",
    "maximin_policy",
    "objective",
    "offline_schedule",
    "optimal_policy",
    "read_node",
    "read_trace",
    "receding_policy",
    "replay",
    "sample_arrivals",
    "sample_forecast",
    "sensitivities",
    "simulate",
    "smallest_battery",
    "smallest_window",
    "solve_bellman",
    "solve_convex",
    "solve_kkt",
    "survey_claims",
    "sweep",
    "sweep_trace",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'lookahead' has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(f"lookahead.{_LAZY[name]}"), name))


def __dir__() -> list[str]:
    return __all__
