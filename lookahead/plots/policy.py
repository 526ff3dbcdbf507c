"""A policy as a picture: its allocation against the battery level."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lookahead._support import validate
from lookahead._support.chart import Chart
from lookahead._support.text import counted
from lookahead.errors import InputError
from lookahead.plots.style import CALLERS, ONE_PANEL, OURS, callers_figure, new_figure, own_style
from lookahead.simulation.policy import Policy, rule_of
from lookahead.simulation.rule import GainUse
from lookahead.system import Bernoulli, Markov, System, stored_distribution

DRAWN_LEVELS, MOST_CURVES, MOST_IN_LABEL = 201, 9, 5
ARGUMENTS = {"ahead", "arrived", "gain", "gains_ahead"}


@own_style
def plot_policy(policy: Policy, aheads: Sequence[Any], *, ax: Axes | None = None) -> Chart:
    """Draw the allocation against the battery level, with a curve for each content of the window.

    Both axes are in the battery's unit of energy. A thin diagonal marks the greedy policy, which
    spends the whole battery.

    Args:
        policy: A `Policy`, such as `optimal_policy` returns.
        aheads: Up to 9 contents of the look-ahead window. Each is a list of the next arrivals, or a
            dictionary of the policy's arguments, such as `{"ahead": [0, 3], "gain": 2}`. With
            fading, a gain that you do not give is 1.
        ax: Matplotlib axes to draw in, in the style of your `rcParams` and with no title.

    Example:
        >>> from lookahead import Bernoulli, System, optimal_policy
        >>> from lookahead.plots import plot_policy
        >>> policy = optimal_policy(System(Bernoulli(0.3), battery=100, gamma=0.5, window=2))
        >>> chart = plot_policy(policy, [[0, 0], [0, 100]])
        >>> chart.columns["allocation_2"][-1]
        50.0
    """
    if not isinstance(policy, Policy):
        raise InputError("policy must be a Policy, such as optimal_policy(system) returns")
    listed = list(aheads) if np.iterable(aheads) and not isinstance(aheads, Mapping) else []
    if not 1 <= len(listed) <= MOST_CURVES:
        raise InputError(f"aheads must list 1 to {MOST_CURVES} windows, such as [[0, 0], [0, 100]]")
    cases = [_arguments(policy, each) for each in listed]
    levels = np.linspace(0, policy.battery, DRAWN_LEVELS)
    curves = [policy(levels, **case) for case in cases]

    if ax is None:
        title = f"γ = {policy.gamma:g}, B = {policy.battery:g}, w = {policy.window:g}"
        (figure, axes), look = new_figure(title, ONE_PANEL), OURS
    else:
        figure, axes, look = callers_figure(ax), ax, CALLERS
    axes.plot(levels, levels, color=look.ink, linewidth=0.5, alpha=0.4)
    for index, (case, curve) in enumerate(zip(cases, curves, strict=True)):
        axes.plot(levels, curve, **look.series(index, markevery=20), label=_label(case))
    axes.set(xlabel="battery level (energy)", ylabel="allocation (energy)")
    axes.set_ylim(0, 1.05 * max(np.max(curves), policy.battery / 100))
    if policy.window or len(cases) > 1:
        legend = axes.legend(title="the window shows" if policy.window else None, **look.small_text)
        legend.get_title().set_fontsize(legend.get_texts()[0].get_fontsize())
    columns = {f"allocation_{index}": curve.tolist() for index, curve in enumerate(curves, 1)}
    return Chart(figure, {"level": levels.tolist(), **columns})


def _arguments(policy: Policy, given: Any) -> dict[str, Any]:
    """Return the keyword arguments of the policy for one entry of `aheads`."""
    case = dict(given) if isinstance(given, Mapping) else {"ahead": given}
    if not case.keys() <= ARGUMENTS or not np.iterable(case.setdefault("ahead", ())):
        raise InputError(
            f"each of aheads must be a list of arrivals, or a dictionary with keys among "
            f"{', '.join(sorted(ARGUMENTS))}, not {reprlib.repr(given)}"
        )
    if rule_of(policy).gain_use is GainUse.REQUIRES:
        case = {"gain": 1, "gains_ahead": [1] * policy.gain_window} | case
    return case


def _label(case: Mapping[str, Any]) -> str:
    ahead, parts = validate.energies("ahead", case["ahead"], allow_empty=True, allow_nan=True), []
    (arrivals,) = np.nonzero(ahead)
    if ahead.size and not arrivals.size:
        parts.append("no arrival")
    elif arrivals.size == 1 < ahead.size:
        parts.append(f"{ahead[arrivals[0]]:.3g}, {counted(int(arrivals[0]) + 1, 'slot')} ahead")
    elif ahead.size:
        shown = [f"{arrival:.3g}" for arrival in ahead[:MOST_IN_LABEL]]
        parts.append(", ".join(shown + ["…"] * (ahead.size > MOST_IN_LABEL)))
    for name, words in (("arrived", "last arrival"), ("gain", "gain")):
        if case.get(name) is not None:
            parts.append(f"{words} {case[name]:.3g}")
    return "; ".join(parts) or "an empty window"


def telling_windows(system: System) -> list[dict[str, Any]]:
    """Return a few contents of the window that show how the system's optimal policy responds."""
    values, probabilities = stored_distribution(system)
    places = np.searchsorted(np.cumsum(probabilities), [0.1, 0.5, 0.9])
    typical = np.unique(values if values.size <= 3 else values[places]).tolist()
    w = 8 if system.window == math.inf else int(system.window)
    cases: list[dict[str, Any]]
    if w == 0:
        has_memory = isinstance(system.arrivals, Markov)
        cases = [{"arrived": value} for value in typical] if has_memory else [{}]
    elif isinstance(system.arrivals, Bernoulli):
        distances = (
            np.unique(np.geomspace(1, w, min(w, 4)).round().astype(int))
            if w > 4
            else range(1, w + 1)
        )
        cases = [{"ahead": system.battery * np.eye(1, w, d - 1)[0]} for d in distances]
        cases += [{"ahead": np.zeros(w)}] * (system.window < math.inf)
    else:
        cases = [{"ahead": [value] * w} for value in reversed(typical)]
    if not system.fading:
        return cases
    from lookahead.bellman.gains import mean_gain

    mean, ends = mean_gain(system), cases[:: max(len(cases) - 1, 1)]
    later = {"gains_ahead": [mean] * system.gain_window}
    return [case | later | {"gain": factor * mean} for case in ends for factor in (2, 0.5)]
