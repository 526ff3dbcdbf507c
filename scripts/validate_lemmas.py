"""The verdict on each of the paper's statements, by both routes."""

from lookahead import Bernoulli, System, check_claims
from lookahead.cli import options, run
from lookahead.cli.waits import progress, waiting


def main(
    p: options.Probability = 0.3,
    gamma: options.Gamma = 0.5,
    battery: options.Battery = 100,
    window: options.LookaheadWindow = 4,
    n_max: options.NMax = 60,
    parts: options.Parts = False,
) -> None:
    """Check every statement for each N up to --n-max.

    Example: python scripts/validate_lemmas.py --n-max 10 --parts
    """
    with waiting("Checking the paper's statements"):
        report = check_claims(
            System(Bernoulli(p), battery, gamma, window), n_max, progress=progress
        )
    print(report.summary(parts))
    raise SystemExit(0 if report.ok else 1)


if __name__ == "__main__":
    run(main)
