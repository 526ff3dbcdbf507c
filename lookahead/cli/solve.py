"""`lookahead solve`."""

import math
from enum import StrEnum
from typing import Annotated, Any

import numpy as np

from lookahead._support.text import counted
from lookahead._support.validate import Array
from lookahead.cli import options as o
from lookahead.cli.groups import with_groups
from lookahead.cli.output import bounds_text, print_json, say, table
from lookahead.cli.waits import open_progress, waiting
from lookahead.errors import InputError
from lookahead.paper.kkt.solver import solve_kkt
from lookahead.paper.objective import Solution
from lookahead.system import System, describe, is_the_papers_kind

SHOWN = 20
CONVEX_N = 20


class Method(StrEnum):
    kkt = "kkt"
    convex = "convex"
    bellman = "bellman"


@with_groups
def solve(
    *,
    p: o.Chance = None,
    gamma: o.Gamma = o.GAMMA,
    battery: o.Battery = o.BATTERY,
    window: o.Window = o.WINDOW,
    arrivals: o.Arrivals = None,
    fading: o.Fading = None,
    sight: o.Sight,
    method: Annotated[
        Method | None,
        o.flag(
            o.METHOD,
            "kkt runs the recursion, convex solves in CVXPY, and bellman takes any law. "
            "[default: kkt; bellman for what the paper does not cover]",
            "NAME",
        ),
    ] = None,
    n: Annotated[
        int | None,
        o.flag(
            o.METHOD,
            "Find the best plan of this many spends. "
            f"[default: the endless plan ξ*; for convex, {CONVEX_N}]",
            name="--n",
        ),
    ] = None,
    solver: Annotated[
        str | None, o.flag(o.METHOD, "For convex: SCS or Clarabel. [default: SCS]", "NAME")
    ] = None,
    tolerance: Annotated[
        float | None,
        o.flag(
            o.METHOD,
            "For bellman: the widest gap between its bounds, in bits per slot, from 1e-9 to 1. "
            "[default: 1e-6, or 1e-4 for a continuous gain, or what can be reached]",
        ),
    ] = None,
    json: o.Json = False,
) -> None:
    """Find the optimal spends and the throughput of one system.

    Flags that you leave out take the paper's values.

    Most used: --p --gamma --battery --window --arrivals --fading --method --n --json

    Example: lookahead solve --p 0.1 --window 2

    Example: lookahead solve --method convex --n 20

    Example: lookahead solve --arrivals exponential:3 --battery 10 --gamma 1 --window 1
    """
    system = sight.applied_to(o.make_system(p, gamma, battery, window, arrivals, fading))
    flags = {
        "--arrivals": (arrivals, [Method.bellman]),
        "--fading": (fading, [Method.bellman]),
        "--miss": (sight.miss or None, [Method.bellman]),
        "--false-alarm": (sight.false_alarm or None, [Method.bellman]),
        "--tolerance": (tolerance, [Method.bellman]),
        "--solver": (solver, [Method.convex]),
        "--n": (n, [Method.kkt, Method.convex]),
    }
    for flag, (value, methods) in flags.items():
        if value is not None:
            method = method or methods[0]
            if method not in methods:
                raise InputError(
                    f"{flag} is for --method {' or '.join(methods)}, not {method}: drop one of them"
                )
    if method == Method.bellman:
        _bellman(system, tolerance, json)
    elif method == Method.convex:
        _convex(system, CONVEX_N if n is None else n, "SCS" if solver is None else solver, json)
    else:
        _kkt(system, n, json)


def _spends(columns: dict[str, tuple[Array, str]]) -> None:
    size = len(next(iter(columns.values()))[0])
    table(
        ["j", *columns],
        (
            [str(j + 1), *(format(values[j], form) for values, form in columns.values())]
            for j in range(min(size, SHOWN))
        ),
    )
    if size > SHOWN:
        say(f"These are the first {SHOWN} of {size:,} terms; --json gives all.")


def _headline(system: System, solution: Solution, n: int | None) -> None:
    name = "Γ*" if n is None else f"𝒯*_{n}"
    say(describe(system), f"Throughput {name} = {solution.throughput:.12g} bits per slot")


def _kkt(system: System, n: int | None, json: bool) -> None:
    solution = solve_kkt(system, n)
    if json:
        print_json(system=system, method="kkt", n=n, **vars(solution))
        return
    _headline(system, solution, n)
    if system.window == math.inf:
        say("The next arrival is always in sight: spread the battery evenly until it lands.")
    else:
        say("The spends and the battery left are in units of energy.")
        _spends({"spend ξ_j": (solution.xi, "#.10g"), "left R_j": (solution.remaining, "#.10g")})


def _bellman(system: System, tolerance: float | None, json: bool) -> None:
    with waiting("Solving the Bellman equation"):
        from lookahead import simulate, solve_bellman
        from lookahead.bellman.solver import usual_tolerance

        solution = solve_bellman(system, tolerance, progress=open_progress)
    fields: dict[str, Any] = {k: getattr(solution, k) for k in ("throughput", "lower", "upper")}
    if is_the_papers_kind(system):
        drought = np.zeros(SHOWN + int(system.window))
        fields["xi"] = simulate(solution.policy, drought).spent[:SHOWN]
    if json:
        tolerance = tolerance or max(usual_tolerance(system), solution.upper - solution.lower)
        print_json(system=system, method="bellman", tolerance=tolerance, **fields)
        return
    middle, where = bounds_text(solution.lower, solution.upper)
    say(describe(system), f"Throughput Γ* = {middle} bits per slot", f"It {where}")
    if "xi" in fields:
        say("With no arrival in sight, the policy's first spends, in units of energy, are about:")
        _spends({"spend ξ_j": (fields["xi"], "#.4g")})


def _convex(system: System, n: int, solver: str, json: bool) -> None:
    with waiting("Solving in CVXPY"):
        from lookahead import solve_convex

        solution = solve_convex(system, n, solver)
    if json:
        print_json(system=system, method="convex", n=n, **vars(solution))
        return
    truth = solve_kkt(system, n).xi
    _headline(system, solution, n)
    say(
        f"{solution.solver} says {solution.status} after {solution.iterations} iterations in "
        + counted(solution.stages, "stage")
        + (", and was stopped at its limit." if solution.capped else "."),
        "What it returns is the raw answer, and Newton steps make that the refined answer. The "
        f"spends below are {'refined' if solution.refined else 'raw'}. The errors are distances "
        "from the KKT route. All are in units of energy.",
    )
    _spends(
        {
            "spend ξ_j": (solution.xi, "#.10g"),
            "left R_j": (solution.remaining, "#.10g"),
            "raw error": (np.abs(solution.raw_xi - truth), ".1e"),
            "refined error": (np.abs(solution.xi - truth), ".1e"),
            "its bound": (solution.error, ".1e"),
        }
    )
