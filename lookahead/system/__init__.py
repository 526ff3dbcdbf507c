"""The model: the distributions of arrivals, the system, a node's hardware,
and the physics of a slot.
"""

from lookahead.system.arrivals import Arrivals, Bernoulli, Discrete, mean_arrival
from lookahead.system.continuous import Continuous
from lookahead.system.forecast import Forecast, has_errors
from lookahead.system.markov import Markov
from lookahead.system.system import (
    BITS,
    PAPER,
    PAPER_P,
    SNR_RANGE,
    Rate,
    System,
    describe,
    full_snr,
    has_known_offline,
    is_the_papers_kind,
    rate,
    require_system,
    stored_distribution,
)

__all__ = [
    "BITS",
    "PAPER",
    "PAPER_P",
    "SNR_RANGE",
    "Arrivals",
    "Bernoulli",
    "Continuous",
    "Discrete",
    "Forecast",
    "Markov",
    "Rate",
    "System",
    "describe",
    "full_snr",
    "has_errors",
    "has_known_offline",
    "is_the_papers_kind",
    "mean_arrival",
    "rate",
    "require_system",
    "stored_distribution",
]
