"""Draw Fig. 1 for four distributions with one mean, to see what the window is worth with each."""

from pathlib import Path
from typing import Annotated

from scipy import stats
from typer import Option

from lookahead import Bernoulli, Continuous, InputError, Markov, System, solve_bellman
from lookahead.cli import options, run, say, waiting
from lookahead.plots import plot_laws

BURST = 10  # the mean length of a burst of the chain, and of the pause after it, in slots


def main(
    mean: Annotated[float, Option(help="The mean arrival, up to half the battery.")] = 3,
    gamma: options.Gamma = 1,
    battery: options.Battery = 10,
    max_window: Annotated[int, Option(help="The longest window, from 0 to 8.")] = 5,
    out: options.Folder = Path("figures"),
) -> None:
    """Draw the bounds on Γ* against the window for each distribution.

    Example: python scripts/compare_laws.py --mean 2 --max-window 3
    """
    if not 0 <= max_window <= 8:
        raise InputError("--max-window must be from 0 to 8")
    if not 0 < mean <= battery / 2:
        raise InputError("--mean must be above 0 and at most half of --battery")
    switch = 1 / BURST
    distributions = {
        "uniform": Continuous(stats.uniform(0, 2 * mean)),
        "exponential": Continuous(stats.expon(scale=mean)),
        "Bernoulli": Bernoulli(mean / battery),
        "bursty Markov": Markov([0, 2 * mean], [[1 - switch, switch], [switch, 1 - switch]]),
    }
    print(f"{'arrivals':14} w  {'lower':9}  upper", flush=True)
    bounds: dict[str, list[tuple[float, float]]] = {name: [] for name in distributions}
    for name, arrivals in distributions.items():
        for window in range(max_window + 1):
            with waiting(f"Solving {name} arrivals at w = {window}"):
                found = solve_bellman(System(arrivals, battery, gamma, window))
            bounds[name].append((found.lower, found.upper))
            print(f"{name:14} {window}  {found.lower:.7f}  {found.upper:.7f}", flush=True)
    title = f"mean arrival {mean:g}, γ = {gamma:g}, B = {battery:g}"
    say(*(f"Wrote {file}" for file in plot_laws(title, bounds).save(out / "laws")))


if __name__ == "__main__":
    run(main)
