"""What is look-ahead worth on a fading channel? Γ* against w, with the gain known or not."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import cvxpy as cp
import numpy as np
from scipy import stats
from typer import Option

from lookahead import Bernoulli, Continuous, InputError, System, solve_bellman, solve_kkt
from lookahead.cli import options, progress, run, say
from lookahead.plots import plot_laws

# Rayleigh's power gain g is exponential. The trapezoid rule in ln g, with these steps, gives a
# mean over it to within 5e-6.
STEP = 0.6
GAINS = np.exp(np.arange(-10.2, 3.1, STEP))
PROBABILITIES = STEP * GAINS * np.exp(-GAINS)


def mean_rate(snr: cp.Expression) -> cp.Expression:
    """The bits that a slot earns on average, if its allocation is chosen without knowing its
    gain.
    """
    nats = sum(
        probability * cp.log1p(gain * snr)
        for gain, probability in zip(GAINS, PROBABILITIES, strict=True)
    )
    return nats / (2 * math.log(2))


def main(
    p: options.Probability = 0.3,
    gamma: options.Gamma = 0.5,
    battery: options.Battery = 100,
    max_window: Annotated[int, Option(help="The longest window, from 0 to 100.")] = 8,
    out: options.Folder = Path("figures"),
) -> None:
    """Draw Γ* against the window with no fading, and with Rayleigh fading unknown and known.

    Example: python scripts/compare_fading.py --p 0.1 --max-window 20
    """
    if not 0 <= max_window <= 100:
        raise InputError("--max-window must be from 0 to 100")
    # Later allocations weigh too little to show in five digits.
    n = math.ceil(math.log(1e-7) / math.log1p(-Bernoulli(p).p))
    rows = []
    for window in progress(range(max_window + 1), "Solving each window"):
        system = System(Bernoulli(p), battery, gamma, window)
        steady, unknown = solve_kkt(system), solve_kkt(system, n, rate=mean_rate)
        known = solve_bellman(replace(system, fading=Continuous(stats.expon())))
        rows.append((steady.throughput, unknown.throughput, known.lower, known.upper))

    print("Bits per slot\n\n  w  no fading  gain unknown  gain known, from        to")
    for window, row in enumerate(rows):
        print("{:3}{:11.5f}{:14.5f}{:18.5f}{:10.5f}".format(window, *row))
    bounds = {
        "no fading": [(steady, steady) for steady, *_ in rows],
        "Rayleigh, gain unknown": [(unknown, unknown) for _, unknown, *_ in rows],
        "Rayleigh, gain known": [(lower, upper) for *_, lower, upper in rows],
    }
    chart = plot_laws(f"p = {p:g}, γ = {gamma:g}, B = {battery:g}", bounds)
    say(*(f"Wrote {file}" for file in chart.save(out / "fading")))


if __name__ == "__main__":
    run(main)
