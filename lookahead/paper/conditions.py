"""How far a point is from each of the four KKT conditions of max 𝒯_N over ξ ≥ 0, Σξ ≤ B.

    stationarity       p·q^(w+j−1)·(r′(ξ_j) − c_j) − λ + μ_j = 0
    primal             ξ_j ≥ 0 and R_N ≥ 0
    dual               μ_j ≥ 0 and λ ≥ 0
    complementarity    μ_j·ξ_j = 0 and λ·R_N = 0

c_j = Σ_{j≤k<N} p·q^(k−j)·r′(R_k/w) + q^(N−j)·r′(R_N/w), and 0 at w = 0. Nothing here knows the
recursion or either solver, so it can judge both methods.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lookahead._support import validate
from lookahead._support.notebook import html_table
from lookahead._support.text import counted
from lookahead._support.validate import LARGEST, Array, frozen
from lookahead.errors import InputError
from lookahead.paper.objective import parameters
from lookahead.system import BITS, Rate, System

NEGLIGIBLE_RESIDUAL = 1e-9  # a residual below this counts as 0 in a verdict
ROWS_CAPTION = "Stationarity needs weight × (gain − cost) − λ + μ = 0 in each row"


@dataclass(frozen=True, eq=False, repr=False)
class Conditions:
    """The terms of ∂𝒯_N/∂ξ_j = weight·(gain − cost), and residuals that are 0 at the optimum.

    Attributes:
        weight: p·q^(w+j−1), the fraction of all slots in which ξ_j is spent.
        gain: r′(ξ_j), the bits that one more unit of energy earns in slot j.
        cost: c_j, the bits that it would earn on average if kept until an arrival is in the window.
        stationarity: weight·(gain − cost) − λ + μ_j, in bits per slot per unit of energy.
        relative_stationarity: Its size over the summed sizes of its four terms, from 0 to 1.
        primal: The most by which an allocation or the battery left is negative, in units of energy.
        dual: The most by which a multiplier is negative.
        complementarity: The largest size of any μ_j·ξ_j or of λ·R_N, in bits per slot.

    A row that needs r′ outside the domain of r, which for the paper's rate ends at −1/γ, has no
    gradient: its `stationarity` is infinite and its `relative_stationarity` is 1.
    """

    weight: Array
    gain: Array
    cost: Array
    stationarity: Array
    relative_stationarity: Array
    primal: float
    dual: float
    complementarity: float

    def __repr__(self) -> str:
        return (
            f"Conditions(n={self.gain.size}, stationarity={np.abs(self.stationarity).max():.1e}, "
            f"relative_stationarity={self.relative_stationarity.max():.1e}, "
            f"primal={self.primal:.1e}, dual={self.dual:.1e}, "
            f"complementarity={self.complementarity:.1e})"
        )

    def _repr_html_(self) -> str:
        # Multipliers are judged beside the terms of 𝒯_N, which a long window makes tiny.
        weight, gain = self.weight[0], self.gain[np.isfinite(self.gain)].max(initial=0)
        verdicts = {
            "stationarity": self._stationarity_in_words(),
            "primal feasibility": _in_words(self.primal, 1),
            "dual feasibility": _in_words(self.dual, weight * gain),
            "complementary slackness": _in_words(self.complementarity, weight),
        }
        summary = {"condition": list(verdicts), "verdict": list(verdicts.values())}
        terms = {name: getattr(self, name) for name in ("weight", "gain", "cost", "stationarity")}
        rows = {"row j": range(1, self.gain.size + 1), **terms}
        return html_table("The four KKT conditions", summary) + html_table(ROWS_CAPTION, rows)

    def _stationarity_in_words(self) -> str:
        fails = self.relative_stationarity > NEGLIGIBLE_RESIDUAL
        if not fails.any():
            return "holds"
        verdict = f"fails in {fails.sum()} of {counted(fails.size, 'row')}"
        if (self.stationarity[fails] > 0).all():
            return f"{verdict}: spending more would pay"
        return (
            f"{verdict}: spending less would pay"
            if (self.stationarity[fails] < 0).all()
            else verdict
        )


def _in_words(violation: float, scale: float) -> str:
    if violation > NEGLIGIBLE_RESIDUAL * scale:
        return f"fails, by {violation:.2g}"
    return f"holds, to within {violation:.0e}" if violation else "holds"


def kkt_conditions(
    system: System,
    xi: ArrayLike,
    lam: float = 0.0,
    mu: ArrayLike | None = None,
    *,
    rate: Rate | None = None,
) -> Conditions:
    """Measure how far a sequence and its multipliers are from each of the four KKT conditions.

    The conditions are stationarity, primal feasibility, dual feasibility and complementary
    slackness, for the maximum of 𝒯_N (the paper's Definition 3) over ξ ≥ 0 and Σξ ≤ B. As 𝒯_N is
    concave, a sequence that meets all four is the best. The gradient is written out term by term
    and uses neither solver, so it can judge both.

    R_j is taken as B − Σξ, so rounding alone can leave a relative residual of about 1e-16·(1 + γB).

    Args:
        system: A `System` within the limits of `solve_kkt`, with a finite window.
        xi: The N allocations, in units of energy. They need not be feasible.
        lam: The multiplier λ of Σξ ≤ B, in bits per slot per unit of energy, of either sign.
        mu: The N multipliers of ξ_j ≥ 0, in the same unit, or None for zeros. With no multipliers,
            `stationarity` is the gradient of 𝒯_N.
        rate: Another rate in place of ½·log₂(1 + γa), as for `solve_kkt`.

    Returns:
        `Conditions`, whose attributes give the unit of each residual.

    Example:
        >>> from lookahead import Bernoulli, System, kkt_conditions, solve_kkt
        >>> system = System(Bernoulli(0.3), battery=100, gamma=0.5, window=4)
        >>> best = kkt_conditions(system, solve_kkt(system, 3).xi)
        >>> bool(best.relative_stationarity.max() < 1e-12)
        True
        >>> kkt_conditions(system, [50, 40, 30]).primal  # it overspends by this much
        20.0
    """
    p, _ = parameters(system)
    w = system.window
    if w == math.inf:
        raise InputError("with an infinite window 𝒯_N does not depend on ξ: give a finite one")
    xi = _signed("xi", xi)
    lam = validate.between("lam", lam, -LARGEST, LARGEST)
    mu = np.zeros(xi.size) if mu is None else _signed("mu", mu)
    if mu.size != xi.size:
        raise InputError(
            f"xi has {xi.size} entries and mu has {mu.size}: give one for each allocation"
        )

    remaining = system.battery - np.cumsum(xi)
    weight = p * np.exp((w + np.arange(xi.size)) * math.log1p(-p))
    gain = _slope(xi, system, rate)
    cost = _expected(p, _slope(remaining / w, system, rate)) if w else np.zeros(xi.size)
    stationarity, relative = _stationarity(weight, gain, cost, lam, mu)
    return Conditions(
        weight=frozen(weight),
        gain=frozen(gain),
        cost=frozen(cost),
        stationarity=frozen(stationarity),
        relative_stationarity=frozen(relative),
        primal=float(max(0.0, -xi.min(), -remaining[-1])),
        dual=float(max(0.0, -mu.min(), -lam)),
        complementarity=float(max(np.abs(mu * xi).max(), abs(lam * remaining[-1]))),
    )


def _signed(name: str, values: ArrayLike) -> Array:
    """Return the values as a vector.

    They may be negative, as a solver's point can be infeasible.
    """
    array = validate.reals(name, values)
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} must be a sequence of one or more numbers, not {array.shape}")
    if not np.abs(array).max() <= LARGEST:
        raise InputError(f"every entry of {name} must be a number within ±{LARGEST:g}")
    return array


def _slope(allocation: Array, system: System, rate: Rate | None) -> Array:
    """Return r′ at each allocation, and infinity outside the domain of r."""
    gamma = system.gamma
    if rate is not None:
        from lookahead.paper.rates import float_slopes

        return gamma * float_slopes(rate, gamma * allocation, gamma * system.battery)
    inside = 1 + gamma * allocation
    return np.divide(BITS * gamma, inside, out=np.full(allocation.size, np.inf), where=inside > 0)


def _expected(p: float, slopes: Array) -> Array:
    """Return the cost c_j for every j. Horner's rule keeps the powers of q from underflowing."""
    cost = slopes.tolist()
    for j in range(len(cost) - 2, -1, -1):
        cost[j] = p * cost[j] + (1 - p) * cost[j + 1]
    return np.array(cost)


def _stationarity(
    weight: Array, gain: Array, cost: Array, lam: float, mu: Array
) -> tuple[Array, Array]:
    """Return each row's residual, and the same relative to the size of the row's own terms."""
    defined = np.isfinite(gain + cost)
    gain, cost = np.where(defined, gain, 1.0), np.where(defined, cost, 0.0)
    residual = weight * (gain - cost) - lam + mu
    # In a row without multipliers the weight cancels, even one that has underflowed.
    weight = np.where((mu == 0) & (lam == 0), 1.0, weight)
    size = weight * (gain + cost) + abs(lam) + np.abs(mu)
    relative = np.abs(weight * (gain - cost) - lam + mu) / size
    return np.where(defined, residual, np.inf), np.where(defined, relative, 1.0)
