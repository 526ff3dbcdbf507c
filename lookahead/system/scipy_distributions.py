"""One interface to SciPy's two generations of distributions.

The older are frozen families such as `expon(scale=3)`, and the newer are objects such as
`Uniform(a=0, b=6)`. Both have `cdf`, `mean` and `support`. The rest differs.
"""

from typing import Any

import numpy as np

from lookahead._support.validate import Array


def family_of(distribution: Any) -> Any:
    return getattr(distribution, "dist", distribution)


def is_newer(distribution: Any) -> bool:
    """Return whether it is of the newer kind. SciPy exports no base class, so its methods tell."""
    methods = ("ccdf", "cdf", "mean", "median", "sample", "support")
    return not isinstance(distribution, type) and all(hasattr(distribution, m) for m in methods)


def is_distribution(distribution: Any) -> bool:
    """Return whether it is a SciPy distribution of either generation, with its parameters set."""
    from scipy import stats

    family = family_of(distribution)
    if isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return not (family is distribution and family.numargs)
    return is_newer(distribution)


def name_of(distribution: Any) -> str:
    """Return the distribution as it is written in SciPy, such as expon(scale=3)."""
    if is_newer(distribution):
        return " ".join(str(distribution).split())
    given = [f"{value}" for value in getattr(distribution, "args", ())]
    given += [f"{key}={value}" for key, value in getattr(distribution, "kwds", {}).items()]
    return f"{family_of(distribution).name}({', '.join(given)})"


def is_discrete(distribution: Any) -> bool:
    if not is_newer(distribution):
        return hasattr(distribution, "pmf")
    # The newer ones all have both methods, but `pmf` fails on some that are continuous.
    middle = distribution.median()
    return bool(np.isinf(distribution.pdf(middle)) and distribution.pmf(middle) > 0)


def listed_values(distribution: Any) -> tuple[Array, Array] | None:
    """Return the values and probabilities of a distribution that was made from a list,
    perhaps shifted.
    """
    family = family_of(distribution)
    if not hasattr(family, "xk"):
        return None
    return family.xk + (float(distribution.support()[0]) - family.xk[0]), family.pk


def probability_above(distribution: Any, points: Any) -> Array:
    if not is_newer(distribution):
        return distribution.sf(points)
    # A newer discrete distribution takes whole values, and may not be flat between them.
    return distribution.ccdf(np.floor(points) if is_discrete(distribution) else points)


def draw(distribution: Any, size: int, generator: np.random.Generator) -> Array:
    if is_newer(distribution):
        return np.asarray(distribution.sample(size, rng=generator), dtype=float)
    # SciPy cuts a discrete draw down to a whole number, even where the values are not.
    listed = listed_values(distribution)
    if listed and np.any(listed[0] % 1):
        return generator.choice(listed[0], size, p=listed[1] / listed[1].sum())
    draws = np.asarray(distribution.rvs(size=size, random_state=generator), dtype=float)
    return draws + distribution.support()[0] % 1 if is_discrete(distribution) else draws
