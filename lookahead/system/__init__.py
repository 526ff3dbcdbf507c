"""The vocabulary: distributions of arrivals, the system, a node's hardware, and the physics of a
slot.
"""

from lookahead.system.continuous import Continuous
from lookahead.system.forecast import Forecast, has_errors
from lookahead.system.laws import Bernoulli, Discrete, Law, mean_arrival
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
    stored_law,
)

__all__ = [
    "BITS",
    "PAPER",
    "PAPER_P",
    "SNR_RANGE",
    "Bernoulli",
    "Continuous",
    "Discrete",
    "Forecast",
    "Law",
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
    "stored_law",
]
