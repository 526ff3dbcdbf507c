"""The verdict on each of the paper's statements, by both routes."""

from lookahead import Bernoulli, System, check_claims
from lookahead.cli import run


def main(
    p: float = 0.3, gamma: float = 0.5, battery: float = 100, window: float = 4, n_max: int = 60
) -> None:
    """Check every statement for N = 1…n-max. `lookahead check` shows each part of each one."""
    report = check_claims(System(Bernoulli(p), battery, gamma, window), n_max)

    print("statement   route   verdict     least margin     N     j  resolved to  weakest part")
    for c in report.claims:
        n, j, resolved = ("" if value is None else value for value in (c.n, c.j, c.resolved_to))
        print(
            f"{c.id:11} {c.route:7} {c.verdict:11} {c.margin_text:>12} {n:>5} {j:>5} "
            f"{resolved:>12}  {c.text}"
        )
    raw = max(row.raw_error for row in report.comparison)
    refined = max(row.refined_error for row in report.comparison)
    agree = all(row.agrees for row in report.comparison)
    print(f"\nThe routes {'agree' if agree else 'DISAGREE'}.")
    print(f"CVXPY's largest error is {raw:.1e}·B raw and {refined:.1e}·B refined.")
    print(report.scope)
    raise SystemExit(0 if report.ok else 1)


if __name__ == "__main__":
    run(main)
