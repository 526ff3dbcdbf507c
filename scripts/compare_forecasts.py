"""What is left of look-ahead if the window can be wrong? Throughput against each kind of error."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from typer import Option

from lookahead import Bernoulli, Forecast, InputError, System, compare_policies
from lookahead.cli import options, progress, run, say
from lookahead.results import Chart

ERRORS = {"miss": "probability of a miss", "false_alarm": "probability of a false alarm"}
CURVES = {
    "best": {"label": "the best policy", "color": "#0072B2", "marker": "o"},
    "trusting": {"label": "the paper's, trusting the forecast", "color": "#D55E00", "marker": "s"},
    "no_window": {"label": "the best with no window", "color": "black", "linestyle": ":"},
}


def throughputs(system: System, slots: int) -> dict[str, float]:
    """The trusting policy is simulated. Its gap to offline is far more exact than its own mean."""
    found = compare_policies(system, slots).policies
    best = found["lookahead"].exact
    trusting = found["offline"].exact - found["trusting"].gap if "trusting" in found else best
    return {"best": best, "trusting": trusting, "no_window": found["maximin"].exact}


def main(
    p: options.Probability = 0.3,
    gamma: options.Gamma = 0.5,
    battery: options.Battery = 100,
    window: Annotated[int, Option(help="The slots in the window, from 1 to 12.")] = 4,
    points: Annotated[
        int, Option(help="How many probabilities from 0 to 0.5, from 2 to 101.")
    ] = 11,
    slots: Annotated[int, Option(help="The length of each simulation.")] = 2_000_000,
    out: options.Folder = Path("figures"),
) -> None:
    """Draw the throughput against the probability of a miss, and against that of a false alarm.

    Example: python scripts/compare_forecasts.py --window 2 --points 6
    """
    if not (1 <= window <= 12 and 2 <= points <= 101):
        raise InputError("--window must be from 1 to 12, and --points from 2 to 101")
    system, probabilities = (
        System(Bernoulli(p), battery, gamma, window),
        np.linspace(0, 0.5, points),
    )
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    figure.suptitle(f"p = {p:g}, γ = {gamma:g}, B = {battery:g}, w = {window}", fontsize=10)
    columns = {"chance": probabilities.tolist()}
    for axes, (error, label) in zip(
        figure.subplots(1, 2, sharey=True), ERRORS.items(), strict=True
    ):
        rows = [
            throughputs(replace(system, forecast=Forecast(**{error: probability})), slots)
            for probability in progress(probabilities, f"Each {label}")
        ]
        print(f"Bits per slot\n\n{label:>24}" + "".join(f"{name:>11}" for name in CURVES))
        for probability, row in zip(probabilities, rows, strict=True):
            print(f"{probability:24.3f}" + "".join(f"{row[name]:11.3f}" for name in CURVES))
        print()
        for name, look in CURVES.items():
            columns[f"{error}_{name}"] = [row[name] for row in rows]
            axes.plot(probabilities, columns[f"{error}_{name}"], markersize=4, **look)
        axes.set_xlabel(label)
    figure.axes[0].set_ylabel("throughput (bits per slot)")
    figure.axes[0].legend(loc="lower left", fontsize=9)
    say(*(f"Wrote {file}" for file in Chart(figure, columns).save(out / "forecasts")))


if __name__ == "__main__":
    run(main)
