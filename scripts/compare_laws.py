"""Fig. 1 for four laws of arrivals with one mean: how much does the law change what w is worth?"""

from pathlib import Path
from typing import Annotated

from scipy import stats
from typer import Option

from lookahead import Bernoulli, Continuous, InputError, Markov, System, solve_bellman
from lookahead.cli import run
from lookahead.plots.laws import plot_laws

BURST = 10  # the mean length of a burst of the chain, and of the pause after it, in slots


def main(
    mean: Annotated[float, Option(help="The mean arrival, up to half the battery.")] = 3,
    gamma: Annotated[float, Option(help="Channel gain γ.")] = 1,
    battery: Annotated[float, Option(help="Battery capacity B.")] = 10,
    max_window: Annotated[int, Option(min=0, max=8, help="The longest window.")] = 5,
    out: Annotated[Path, Option(help="The folder for the figure.")] = Path("figures"),
) -> None:
    """Draw the bounds on Γ* against w = 0…max-window for each law."""
    if not 0 < mean <= battery / 2:
        raise InputError("--mean must be above 0 and at most half of --battery")
    switch = 1 / BURST
    laws = {
        "uniform": Continuous(stats.uniform(0, 2 * mean)),
        "exponential": Continuous(stats.expon(scale=mean)),
        "Bernoulli": Bernoulli(mean / battery),
        "bursty Markov": Markov([0, 2 * mean], [[1 - switch, switch], [switch, 1 - switch]]),
    }
    print(f"{'law':14} w  {'lower':9}  upper", flush=True)
    bounds: dict[str, list[tuple[float, float]]] = {name: [] for name in laws}
    for name, law in laws.items():
        for window in range(max_window + 1):
            found = solve_bellman(System(law, battery, gamma, window))
            bounds[name].append((found.lower, found.upper))
            print(f"{name:14} {window}  {found.lower:.7f}  {found.upper:.7f}", flush=True)
    title = f"mean arrival {mean:g}, γ = {gamma:g}, B = {battery:g}"
    print("Wrote", *plot_laws(title, bounds).save(out / "laws"))


if __name__ == "__main__":
    run(main)
