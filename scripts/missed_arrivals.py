"""A window that misses some arrivals, as one concave program in CVXPY. Read it after the lesson.

An arrival is announced with the probability π = p·(1 − miss). A slot with no announcement is no
longer sure to be dry: it is dry with the probability ρ = q/(1 − π). That changes two things in the
paper's 𝒯_N:

- With an arrival announced d slots away, an unannounced one may come first. So the battery is no
  longer spread evenly. The allocation i slots later is reached with the probability ρ^i, and is a
  variable.
- A blind slot is followed by an announcement with the probability ρπ, in place of p.

At miss = 0 this is the paper's problem, and at miss = 1 it is water-filling.
"""

import math
from dataclasses import replace
from typing import Annotated

import cvxpy as cp
import numpy as np
from typer import Option

from lookahead import Bernoulli, Forecast, InputError, System, solve_bellman
from lookahead.cli import options, run, waiting

LEAST_WEIGHT = 1e-9  # of the last blind slot in the sequence, beside the first


def missed_arrivals_problem(system: System, miss: float, n: int) -> cp.Problem:
    """Maximise the throughput over n blind allocations, and over the allocations before an
    announcement.
    """
    p, battery, w = system.arrivals.p, system.battery, system.window
    q, announced = 1 - p, p * (1 - miss)
    no_arrival = q / (1 - announced)

    def r(energy: cp.Expression) -> cp.Expression:
        return cp.log1p(system.gamma * energy) / (2 * math.log(2))

    xi = cp.Variable(n, nonneg=True, name="xi")
    remaining = battery - cp.cumsum(xi)
    # Row j holds the w allocations that follow if an arrival is announced after blind slot j.
    announced_later = cp.Variable((n, w), nonneg=True)
    # Row d − 1 holds the d allocations of a cycle that starts with one announced d slots away.
    short = cp.Variable((w, w), nonneg=True)

    i, j = np.arange(w), np.arange(n)
    reached = no_arrival**i
    starts_short = announced * (1 - announced) ** i
    from_short = starts_short @ (cp.multiply(np.tri(w), r(short)) @ reached)
    from_blind = (
        (1 - announced) ** w
        * q**j
        @ (r(xi) + no_arrival * announced * r(announced_later) @ reached)
    )
    budgets = [cp.sum(announced_later, axis=1) <= remaining, cp.sum(short, axis=1) <= battery]
    return cp.Problem(cp.Maximize(p * (from_short + from_blind)), budgets)


def main(
    p: options.Probability = 0.3,
    gamma: options.Gamma = 0.5,
    battery: options.Battery = 100,
    window: Annotated[int, Option(help="The slots in the window, from 1 to 12.")] = 4,
) -> None:
    """Solve it for several probabilities of a miss, and set each beside the Bellman solver's
    bounds.

    Example: python scripts/missed_arrivals.py --window 2
    """
    if not (1 <= window <= 12 and p >= 0.05):
        raise InputError("this script takes --window from 1 to 12, and --p from 0.05")
    system = System(Bernoulli(p), battery, gamma, window)
    n = math.ceil(math.log(LEAST_WEIGHT) / math.log1p(-p)) + 1
    print("Bits per slot, and the first blind allocations\n")
    print("miss      CVXPY  Bellman, from         to       ξ_1       ξ_2       ξ_3")
    for miss in (0, 0.05, 0.2, 0.5, 1):
        with waiting("Solving"):
            problem = missed_arrivals_problem(system, miss, n)
            throughput = problem.solve("CLARABEL")
            bounds = solve_bellman(replace(system, forecast=Forecast(miss)))
        allocations = "".join(
            f"{allocation:10.3f}" for allocation in problem.var_dict["xi"].value[:3]
        )
        print(f"{miss:4g}{throughput:11.7f}{bounds.lower:15.7f}{bounds.upper:11.7f}{allocations}")


if __name__ == "__main__":
    run(main)
