"""`lookahead solve`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

import lookahead
from lookahead._support.files import figure_path
from lookahead._support.text import counted
from lookahead.cli import options as o
from lookahead.cli.groups import with_groups
from lookahead.cli.output import bounds_text, print_json, say, table
from lookahead.cli.waits import open_progress, waiting
from lookahead.errors import InputError
from lookahead.paper.bounds import RESOLUTION, bound_optimum
from lookahead.paper.convex.solution import display_name
from lookahead.paper.kkt.solver import solve_kkt
from lookahead.paper.objective import Solution
from lookahead.studies.digits import round_bounds
from lookahead.system import System, describe, is_the_papers_kind

if TYPE_CHECKING:
    from lookahead.simulation.policy import Policy

SHOWN_TERMS = 20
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
    window_options: o.Sight,
    method: Annotated[
        Method | None,
        o.flag(
            o.METHOD,
            "kkt runs the recursion, convex solves in CVXPY, and bellman takes any distribution. "
            "[default: kkt; bellman with --tolerance, or beyond the paper's model]",
            "NAME",
        ),
    ] = None,
    n: Annotated[
        int | None,
        o.flag(
            o.METHOD,
            "Find the best sequence of this many allocations. "
            f"[default: the infinite sequence ξ*; for convex, {CONVEX_N}]",
            name="--n",
        ),
    ] = None,
    bound: Annotated[
        str | None,
        o.flag(
            o.METHOD,
            "lower solves the paper's problem 𝒯_N, whose maximum is below the optimum. upper "
            "solves 𝒰_N, whose maximum is above it. [default: lower]",
            "NAME",
        ),
    ] = None,
    solver: Annotated[
        str | None, o.flag(o.METHOD, "For convex: SCS or Clarabel. [default: SCS]", "NAME")
    ] = None,
    tolerance: Annotated[
        float | None,
        o.flag(
            o.METHOD,
            "The widest gap between a lower and an upper bound on the throughput, in bits per "
            "slot. With --method convex or kkt, N is raised until it is met. For bellman it is "
            "from 1e-9 to 1. [default for bellman: 1e-6, or 1e-4 for a continuous gain, or what "
            "can be reached]",
        ),
    ] = None,
    sensitivities: Annotated[
        bool,
        o.flag(
            o.OUTPUT,
            "Also give the derivatives of Γ*, and what one more slot of window is worth.",
            name="--sensitivities",
        ),
    ] = False,
    plot: Annotated[
        Path | None,
        o.flag(o.OUTPUT, "Draw the optimal policy: .png, .pdf or .svg.", "FILE"),
    ] = None,
    json: o.Json = False,
) -> None:
    """Find the optimal allocations and the throughput of one system.

    Flags that you leave out take the paper's values.

    Most used: --p --gamma --battery --window --arrivals --fading --method --n --json

    Example: lookahead solve --p 0.1 --window 2

    Example: lookahead solve --method convex --tolerance 1e-9

    Example: lookahead solve --arrivals exponential:3 --battery 10 --gamma 1 --window 1
    """
    system = window_options.applied_to(o.make_system(p, gamma, battery, window, arrivals, fading))
    if tolerance is not None and (n, bound, solver) != (None, None, None):
        raise InputError(
            "--tolerance chooses N, and solves both problems with the method's own solver: drop "
            "it, or drop --n, --bound and --solver"
        )
    method = _method_for(
        method,
        {
            "--arrivals": (arrivals, [Method.bellman]),
            "--fading": (fading, [Method.bellman]),
            "--miss": (window_options.miss or None, [Method.bellman]),
            "--false-alarm": (window_options.false_alarm or None, [Method.bellman]),
            "--tolerance": (tolerance, [Method.bellman, Method.kkt, Method.convex]),
            "--solver": (solver, [Method.convex]),
            "--n": (n, [Method.kkt, Method.convex]),
            "--bound": (bound, [Method.kkt, Method.convex]),
        },
    )
    files = [str(figure_path(plot))] if plot else []
    extras = {"sensitivities": lookahead.sensitivities(system)} if sensitivities else {}
    bound, policy = "lower" if bound is None else bound, None
    if method == Method.bellman:
        fields, policy = _bellman(system, tolerance, json)
    elif tolerance is not None:
        fields = _bounds(system, tolerance, str(method), json)
    elif method == Method.convex:
        n, solver = CONVEX_N if n is None else n, "SCS" if solver is None else solver
        fields = _convex(system, n, bound, solver, json)
    else:
        fields = _kkt(system, n, bound, json)
    if plot:
        _draw(system, policy, plot)
    if json:
        print_json(system=system, method=str(method), **fields, **extras, files=files)
    else:
        say(*_sensitivity_lines(extras.get("sensitivities")))
        say(*(f"Wrote {file}, a figure of the optimal policy" for file in files))


def _draw(system: System, policy: "Policy | None", path: Path) -> None:
    with waiting("Drawing"):
        from lookahead.plots.policy import plot_policy, telling_windows
        from lookahead.plots.style import set_title

        chart = plot_policy(policy or lookahead.optimal_policy(system), telling_windows(system))
        set_title(chart.figure, describe(system))
        chart.save_figure(path)


def _sensitivity_lines(found: Any) -> list[str]:
    if found is None:
        return []
    return [
        "The optimal throughput Γ*, in bits per slot, has these derivatives:",
        f"dΓ*/dB = {found.battery:.8g}, dΓ*/dγ = {found.gamma:.8g}, dΓ*/dp = {found.p:.8g}",
        f"One more slot of window adds {found.window:.8g}, "
        f"which is worth {found.window_db:.4g} dB of SNR.",
    ]


def _method_for(method: Method | None, flags: dict[str, tuple[Any, list[Method]]]) -> Method:
    """Return the method that was named, or else the first that suits the flags that were given.

    `flags` has the value of each flag, and the methods that take it.
    """
    for flag, (value, methods) in flags.items():
        if value is not None:
            method = method or methods[0]
            if method not in methods:
                raise InputError(
                    f"{flag} is for --method {' or '.join(methods)}, not {method}: drop one of them"
                )
    return method or Method.kkt


def _allocation_table(columns: dict[str, tuple[Any, str]]) -> None:
    size = len(next(iter(columns.values()))[0])
    table(
        ["j", *columns],
        (
            [str(j + 1), *(format(values[j], form) for values, form in columns.values())]
            for j in range(min(size, SHOWN_TERMS))
        ),
    )
    if size > SHOWN_TERMS:
        say(f"These are the first {SHOWN_TERMS} of {size:,} terms; --json gives all.")


def _headline(system: System, solution: Solution, n: int | None, bound: str) -> None:
    name = f"𝒰*_{n}" if bound == "upper" else f"𝒯*_{n}"
    say(
        describe(system),
        f"Throughput {'Γ*' if n is None else name} = {solution.throughput:.12g} bits per slot",
    )
    if n is not None and bound == "upper":
        say("This is the upper problem: no policy earns more than that.")


# Each method prints its result. With `json` it returns the keys of that result instead.


def _kkt(system: System, n: int | None, bound: str, json: bool) -> dict[str, Any]:
    solution = solve_kkt(system, n, bound=bound)
    if json:
        return {"n": n, "bound": bound, **vars(solution)}
    _headline(system, solution, n, bound)
    if system.window == math.inf:
        say("The next arrival is always observed: spread the battery evenly until it lands.")
    else:
        say("The allocations and the battery left are in units of energy.")
        _allocation_table(
            {"allocation ξ_j": (solution.xi, "#.10g"), "left R_j": (solution.remaining, "#.10g")}
        )
    return {}


def _bounds(system: System, tolerance: float, method: str, json: bool) -> dict[str, Any]:
    with waiting("Raising N until the bounds agree"):
        bounds = bound_optimum(system, tolerance, method=method)
    if json:
        return {"tolerance": tolerance, **vars(bounds)}
    # Rounding can make the two equal, and the digits that are printed must allow for it.
    rounding = RESOLUTION * bounds.upper / 2
    middle, where = bounds_text(bounds.lower - rounding, bounds.upper + rounding)
    say(
        describe(system),
        f"N = {bounds.n} is the least at which the two bounds are within {tolerance:g}.",
        f"Throughput Γ* = {middle} bits per slot",
        f"It {where}",
    )
    if system.window < math.inf and bounds.xi_lower is not None and bounds.xi_upper is not None:
        say("The optimal allocations ξ*_j, in units of energy, lie between these:")
        pairs = list(map(round_bounds, bounds.xi_lower, bounds.xi_upper))
        lower, upper = [pair.lower for pair in pairs], [pair.upper for pair in pairs]
        _allocation_table({"at least": (lower, ""), "at most": (upper, "")})
    return {}


def _bellman(
    system: System, tolerance: float | None, json: bool
) -> tuple[dict[str, Any], "Policy"]:
    with waiting("Solving the Bellman equation"):
        from lookahead import simulate, solve_bellman
        from lookahead.bellman.solver import usual_tolerance

        solution = solve_bellman(system, tolerance, progress=open_progress)
    fields: dict[str, Any] = {k: getattr(solution, k) for k in ("throughput", "lower", "upper")}
    if is_the_papers_kind(system):
        drought = np.zeros(SHOWN_TERMS + int(system.window))
        fields["xi"] = simulate(solution.policy, drought).spent[:SHOWN_TERMS]
    if json:
        tolerance = tolerance or max(usual_tolerance(system), solution.upper - solution.lower)
        return {"tolerance": tolerance, **fields}, solution.policy
    middle, where = bounds_text(solution.lower, solution.upper)
    say(describe(system), f"Throughput Γ* = {middle} bits per slot", f"It {where}")
    if "xi" in fields:
        say(
            "With no arrival in the window, the policy's first allocations, in units of energy, "
            "are about:"
        )
        _allocation_table({"allocation ξ_j": (fields["xi"], "#.4g")})
        say("These are from the Bellman solver. --method kkt gives them to more digits.")
    return {}, solution.policy


def _convex(system: System, n: int, bound: str, solver: str, json: bool) -> dict[str, Any]:
    with waiting("Solving in CVXPY"):
        from lookahead import solve_convex

        solution = solve_convex(system, n, solver, bound=bound)
    if json:
        return {"n": n, "bound": bound, **vars(solution)}
    truth, name = solve_kkt(system, n, bound=bound).xi, display_name(solution.solver)
    _headline(system, solution, n, bound)
    say(
        f"{name} says {solution.status} after {solution.iterations} iterations in "
        + counted(solution.stages, "stage")
        + (", and was stopped at its limit." if solution.capped else "."),
        f"The allocations below are {name}'s"
        + (", refined by Newton's method. " if solution.refined else " own. ")
        + "The errors are distances from the KKT recursion. All are in units of energy.",
    )
    _allocation_table(
        {
            "allocation ξ_j": (solution.xi, "#.10g"),
            "left R_j": (solution.remaining, "#.10g"),
            f"{name}'s error": (np.abs(solution.raw_xi - truth), ".1e"),
            "refined error": (np.abs(solution.xi - truth), ".1e"),
            "its bound": (solution.error, ".1e"),
        }
    )
    return {}
