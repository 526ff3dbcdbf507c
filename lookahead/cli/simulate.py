"""`lookahead simulate`."""

from typing import Annotated, Any

from lookahead._support import validate
from lookahead._support.files import figure_path
from lookahead.cli import options as o
from lookahead.cli.groups import with_groups
from lookahead.cli.output import bounds_text, print_json, say, table
from lookahead.cli.waits import waiting
from lookahead.system import describe

ESTIMATE_KEYS = ("throughput", "low", "high", "exact", "gap", "gap_low", "gap_high")


@with_groups
def simulate(
    *,
    p: o.Chance = None,
    gamma: o.Gamma = o.GAMMA,
    battery: o.Battery = o.BATTERY,
    window: o.Window = o.WINDOW,
    arrivals: o.Arrivals = None,
    fading: o.Fading = None,
    window_options: o.Sight,
    slots: Annotated[
        float, o.flag(o.METHOD, "The length of the run, from 100 to 100,000,000.", "INTEGER")
    ] = 1_000_000,
    seed: Annotated[int, o.flag(o.METHOD, "From 0. The same seed gives the same arrivals.")] = 0,
    plot: o.Plot = None,
    json: o.Json = False,
) -> None:
    """Compare all policies on the same random arrivals.

    lookahead is the optimal policy, and offline knows every arrival. even-spread allocates a fixed
    fraction while its window shows no arrival. maximin, fixed-fraction and greedy use no window.

    Most used: --p --gamma --battery --window --arrivals --fading --slots --plot --json

    Example: lookahead simulate --p 0.1 --window 2 --plot run.png

    Example: lookahead simulate --arrivals poisson:2 --battery 10 --window 1
    """
    system = window_options.applied_to(o.make_system(p, gamma, battery, window, arrivals, fading))
    files = [str(figure_path(plot))] if plot else []
    with waiting("Solving and simulating"):
        from lookahead.studies.comparison import MAX_SLOTS, MIN_SLOTS, compare_policies

        slots = validate.whole("slots", slots, MIN_SLOTS, MAX_SLOTS)
        simulation = compare_policies(system, slots, seed)
    if plot:
        with waiting("Drawing"):
            from lookahead.plots import plot_simulation

            plot_simulation(system, simulation).save_figure(plot)
    policies = {
        name: {key: getattr(estimate, key) for key in ESTIMATE_KEYS}
        for name, estimate in simulation.policies.items()
    }
    if json:
        about = {"system": system, "slots": slots, "seed": seed, "bounds": simulation.bounds}
        print_json(**about, policies=policies, files=files)
        return
    lower, upper = simulation.bounds or (0.0, 0.0)
    if is_rough := upper - lower > 1e-6:  # too rough to be called exact to six digits
        policies["lookahead"]["exact"] = None
    say(describe(system), f"{slots:,} slots, seed {seed}. Throughputs are in bits per slot.")
    table(
        ["policy", "throughput", "95% low", "95% high", "exact", "gap", "95% ±"],
        ([name, *_cells(row)] for name, row in policies.items()),
        left=[0],
    )
    say("The gap is how far each is below offline on the same arrivals.")
    if is_rough:
        say(f"The optimum {bounds_text(lower, upper)[1]}")
    if "trusting" in policies:
        say("trusting is the paper's policy. It and even-spread take the forecast for the truth.")
    if system.fading:
        ahead = f" and the next {system.gain_window}" if system.gain_window else ""
        say(f"lookahead sees each slot's gain{ahead}, offline all gains, and the others none.")
    say(*(f"Wrote {file}" for file in files))


def _cells(row: dict[str, Any]) -> list[str]:
    throughputs = ["" if row[key] is None else f"{row[key]:#.6g}" for key in ESTIMATE_KEYS[:4]]
    if not row["gap_high"]:
        return [*throughputs, "", ""]
    return [*throughputs, f"{row['gap']:#.3g}", f"{row['gap_high'] - row['gap']:.1e}"]
