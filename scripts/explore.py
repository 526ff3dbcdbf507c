"""The lesson with sliders, as a marimo notebook. Start it with `make explore`."""

import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="lookahead: the KKT conditions")


@app.cell
def _():
    import marimo as mo
    import numpy as np

    from lookahead import (
        Bernoulli,
        LookaheadError,
        System,
        kkt_conditions,
        solve_convex,
        solve_kkt,
    )
    from lookahead.plots import plot_conditions, plot_sequences, plot_simplex

    return (
        Bernoulli,
        LookaheadError,
        System,
        kkt_conditions,
        mo,
        np,
        plot_conditions,
        plot_sequences,
        plot_simplex,
        solve_convex,
        solve_kkt,
    )


@app.cell
def _(mo):
    mo.md(r"""
    # Spending a battery with look-ahead

    In each slot an arrival fills a battery of capacity $B$ with probability $p$. Spending $a$ earns
    $\tfrac12 \log_2(1 + \gamma a)$ bits, and the next $w$ slots are in sight. While none of them
    has an arrival, the transmitter spends $\xi_1, \dots, \xi_N$, chosen to maximise the throughput
    $\mathcal T_N$. `docs/derivation.md` derives all that is drawn here.
    """)
    return


@app.cell
def _(mo):
    _look = {"show_value": True, "debounce": True, "full_width": True}
    _gains = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100]
    _batteries = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
    p = mo.ui.slider(0.02, 0.9, 0.01, value=0.3, label="arrival probability $p$", **_look)
    gamma = mo.ui.slider(steps=_gains, value=0.5, label=r"channel gain $\gamma$", **_look)
    battery = mo.ui.slider(steps=_batteries, value=100, label="battery $B$", **_look)
    window = mo.ui.slider(0, 30, value=4, label="window $w$", **_look)
    n = mo.ui.slider(1, 100, value=20, label="number of spends $N$", **_look)
    mo.sidebar(
        mo.vstack(
            [
                mo.md("### Parameters"),
                *(p, gamma, battery, window, n),
                mo.md(
                    "Try $w = 0$: the battery runs dry.\n\nTry $N = 60$: the solver's tail errs."
                ),
            ],
            gap=1.5,
        ),
        width="260px",
    )
    return battery, gamma, n, p, window


@app.cell
def _(Bernoulli, LookaheadError, System, battery, gamma, mo, n, p, solve_convex, solve_kkt, window):
    try:
        system = System(Bernoulli(p.value), battery.value, gamma.value, window.value)
        _sizes = sorted({max(1, n.value // 4), max(1, n.value // 2), n.value})
        convex = [solve_convex(system, _size) for _size in _sizes]
        kkt = [solve_kkt(system, _size) for _size in _sizes]
        limit = solve_kkt(system)
    except LookaheadError as _error:
        mo.stop(True, mo.callout(mo.plain_text(str(_error)), kind="warn"))
    answer = convex[-1]
    return answer, convex, kkt, limit, system


@app.cell
def _(answer, convex, kkt, limit, mo, plot_sequences, system):
    sequences = plot_sequences(system, convex, kkt, limit, max(20, answer.xi.size)).figure
    mo.vstack(
        [
            mo.md(rf"""
            ## The spends (the paper's Fig. 2)

            With $N = {answer.xi.size}$ the best plan earns {answer.throughput:.7g} bits per slot
            and keeps {kkt[-1].remaining[-1]:.4g} in the battery. With no limit on $N$ it earns
            {limit.throughput:.7g}.
            """),
            sequences,
        ]
    )
    return (sequences,)


@app.cell
def _(answer, kkt_conditions, mo, np, plot_conditions, system):
    if system.window > 0:
        _reason = r"With look-ahead no constraint binds, so $\lambda$ and every $\mu_j$ are 0."
    else:
        _reason = (
            f"Without look-ahead the battery runs dry in slot {np.count_nonzero(answer.xi)}, "
            rf"and energy has the price $\lambda$ = {answer.lam:.4g}."
        )
    raw = kkt_conditions(system, answer.raw_xi, answer.raw_lam, answer.raw_mu)
    refined = kkt_conditions(system, answer.xi, answer.lam, answer.mu)
    residuals = plot_conditions(system, raw, refined).figure
    mo.vstack(
        [
            mo.md(rf"""
            ## The KKT residuals

            {_reason}
            {answer.solver} reports `{answer.status}` and $\lambda$ = {answer.raw_lam:.4g}.
            *Raw* is its own answer, and *refined* is that answer after refinement. Late rows
            weigh little, so they can look solved in the first panel and be wrong in the second.
            """),
            residuals,
        ]
    )
    return raw, refined, residuals


@app.cell
def _(mo, plot_simplex, solve_kkt, system):
    simplex = plot_simplex(system, solve_kkt(system, 2)).figure
    mo.vstack(
        [
            mo.md(r"""
            ## The whole problem at $N = 2$

            The triangle holds every allowed plan. With look-ahead the optimum is inside it, where
            the gradient is zero. At $w = 0$ it is on the long edge, and $\lambda$ is how hard it
            presses against that edge.
            """),
            simplex,
        ]
    )
    return (simplex,)


if __name__ == "__main__":
    app.run()
