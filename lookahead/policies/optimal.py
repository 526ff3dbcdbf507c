"""`optimal_policy`: the policy that earns Γ*, from whichever solver suits the system."""

from dataclasses import replace

from lookahead.bellman.solver import solve_bellman
from lookahead.paper.algorithm1 import algorithm1_policy
from lookahead.paper.objective import parameters
from lookahead.policies.baselines import maximin_policy
from lookahead.simulation.policy import Policy
from lookahead.system import System, is_the_papers_kind, require_system


def optimal_policy(system: System) -> Policy:
    """Return the policy that earns the optimal throughput Γ*.

    For the paper's model it is Algorithm 1 of Zibaeenejad and Chen, and for any other the policy of
    `solve_bellman`. If the look-ahead window shows an arrival d slots away, Algorithm 1 allocates
    1/d of the battery level. If it shows none, it follows the sequence ξ* of `solve_kkt`.
    Allocations are in the battery's unit.

    A value in the window that the distribution does not have counts as the nearest that it has. So
    Algorithm 1 takes half a battery or more for an arrival.

    Args:
        system: A `System` within the limits of `solve_kkt`, or for another distribution, with
            fading or with a forecast those of `solve_bellman`.

    Example:
        >>> from lookahead import Bernoulli, System, optimal_policy
        >>> policy = optimal_policy(System(Bernoulli(0.3), battery=100, gamma=0.5, window=4))
        >>> policy(60, [0, 0, 100, 0])
        20.0
        >>> round(policy(100, [0, 0, 0, 0]), 3)
        14.005
    """
    if not is_the_papers_kind(require_system(system)):
        return solve_bellman(system).policy
    if system.window > 0:
        return algorithm1_policy(system)
    p, _ = parameters(system)
    with_no_window = maximin_policy(system.battery, system.gamma, p * system.battery)
    return replace(with_no_window, name="lookahead")
