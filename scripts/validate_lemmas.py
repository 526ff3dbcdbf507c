"""The verdict on each of the paper's statements, by both routes."""

from lookahead import Bernoulli, System, check_claims
from lookahead.cli import run


def main(
    p: float = 0.3,
    gamma: float = 0.5,
    battery: float = 100,
    window: float = 4,
    n_max: int = 60,
    parts: bool = False,
) -> None:
    """Check every statement for N = 1…n-max. With --parts, show each part and its margin."""
    report = check_claims(System(Bernoulli(p), battery, gamma, window), n_max)
    print(report.summary(parts))
    raise SystemExit(0 if report.ok else 1)


if __name__ == "__main__":
    run(main)
