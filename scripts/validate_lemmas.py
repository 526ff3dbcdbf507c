"""The verdict on each of the paper's statements, by both methods, for one system or for many."""

from typing import Annotated

from typer import Context, Option

from lookahead import Bernoulli, InputError, System, check_claims, survey_claims
from lookahead.cli import options, progress, run, waiting

N_MAX_HELP = "Check each N from 1 up to this, at most 500. [default: 60, or 10 with --systems]"


def main(
    p: options.Probability = 0.3,
    gamma: options.Gamma = 0.5,
    battery: options.Battery = 100,
    window: options.LookaheadWindow = 4,
    n_max: Annotated[int | None, Option(help=N_MAX_HELP)] = None,
    parts: options.Parts = False,
    systems: Annotated[
        int | None, Option(help="Draw this many systems, and check each.", metavar="COUNT")
    ] = None,
    seed: Annotated[int, Option(help="The seed from which they are drawn.")] = 0,
    workers: Annotated[int, Option(help="The number of processes that check them.")] = 1,
    context: Context = None,  # type: ignore[assignment]
) -> None:
    """Check every statement for each N up to --n-max. The exit status is 1 if one fails.

    Example: python scripts/validate_lemmas.py --n-max 10 --parts

    Example: python scripts/validate_lemmas.py --systems 100 --seed 1
    """
    if systems is None:
        refuse(context, ["seed", "workers"], "is for many systems: add --systems COUNT")
        system = System(Bernoulli(p), battery, gamma, window)
        with waiting("Checking the paper's statements"):
            report = check_claims(system, 60 if n_max is None else n_max, progress=progress)
        print(report.summary(parts))
        raise SystemExit(0 if report.ok else 1)

    for_one = ["p", "gamma", "battery", "window", "parts"]
    refuse(context, for_one, "is for one system, and --systems draws its own: drop one of the two")
    n_max = 10 if n_max is None else n_max
    survey = survey_claims(systems, n_max, seed=seed, workers=workers, progress=progress)
    print(survey.summary())
    raise SystemExit(0 if survey.ok else 1)


def refuse(context: Context | None, names: list[str], reason: str) -> None:
    """Stop if one of these flags is on the command line, even with its default value."""
    for name in names:
        source = context and context.get_parameter_source(name)
        if source and source.name == "COMMANDLINE":
            raise InputError(f"--{name} {reason}")


if __name__ == "__main__":
    run(main)
