"""`optimal_policy`: the policy that earns Γ*, from whichever solver suits the system."""

from dataclasses import replace

from lookahead.bellman.solver import solve_bellman
from lookahead.paper.algorithm1 import algorithm1_policy
from lookahead.paper.objective import parameters
from lookahead.policies.baselines import maximin_policy
from lookahead.simulation.policy import Policy
from lookahead.system import System, is_the_papers_kind, require_system


def optimal_policy(system: System) -> Policy:
    """The policy that earns Γ*: the paper's Algorithm 1, or for another law the Bellman solver's.

    Algorithm 1 counts as an arrival any harvest that fills the battery.

    Args:
        system: A `System` within the limits of `solve_kkt`, or for another law or with fading
            those of `solve_bellman`.
    """
    if not is_the_papers_kind(require_system(system)):
        return solve_bellman(system).policy
    if system.window > 0:
        return algorithm1_policy(system)
    p, _ = parameters(system)
    with_no_window = maximin_policy(system.battery, system.gamma, p * system.battery)
    return replace(with_no_window, name="lookahead")
