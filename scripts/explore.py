"""The lesson with sliders. `make explore` opens it, and `make notebook` exports it for Jupyter."""

import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="lookahead: the KKT conditions")


@app.cell
def _():
    import math

    import marimo as mo

    from lookahead import (
        Bernoulli,
        System,
        convex_problem,
        kkt_conditions,
        plots,
        solve_convex,
        solve_kkt,
    )

    look = {"show_value": True, "debounce": True, "full_width": True}  # of every slider
    most_spends = 30  # where the slider for N ends
    return (
        Bernoulli,
        System,
        convex_problem,
        kkt_conditions,
        look,
        math,
        mo,
        most_spends,
        plots,
        solve_convex,
        solve_kkt,
    )


@app.cell
def _(mo):
    mo.md(r"""
    # Spending a battery with look-ahead

    In each slot an arrival fills a battery of capacity $B$, with probability $p$. Spending $a$
    earns $r(a) = \tfrac12 \log_2(1 + \gamma a)$ bits, and the next $w$ slots are in the window. While
    none of them has an arrival, the transmitter follows a sequence of allocations $\xi_1, \dots, \xi_N$.
    Which sequence is best? `docs/derivation.md` derives all that is shown here.

    Move the sliders. In Jupyter, change a `value=` instead, and run the cells again.
    """)
    return


@app.cell
def _(look, mo, most_spends):
    _gains = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100]
    _batteries = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
    p = mo.ui.slider(0.02, 0.9, 0.01, value=0.3, label="arrival probability $p$", **look)
    gamma = mo.ui.slider(steps=_gains, value=0.5, label=r"channel gain $\gamma$", **look)
    battery = mo.ui.slider(steps=_batteries, value=100, label="battery $B$", **look)
    window = mo.ui.slider(1, 30, value=4, label="window $w$", **look)
    n = mo.ui.slider(1, most_spends, value=6, label="number of allocations $N$", **look)
    sliders = mo.vstack([p, gamma, battery, window, n], gap=1.5)
    sliders if mo.running_in_notebook() else None
    return battery, gamma, n, p, sliders, window


@app.cell
def _(mo, sliders):
    # A wide screen keeps the same sliders in the window. On a narrow one, each part repeats its
    # own.
    mo.sidebar(sliders, width="260px") if mo.running_in_notebook() else None
    return


@app.cell
def _(mo):
    mo.md(r"""
    ## 1. The problem

    Write $q = 1 - p$, and $R_j = B - \xi_1 - \dots - \xi_j$ for what is left after slot $j$.
    Up to a constant, the sequence earns this many bits per slot:

    $$
    \begin{aligned}
    \mathcal T_N ={}& \sum_{j=1}^{N} p \, q^{w+j-1} \, r(\xi_j) \\
    &+ \sum_{k=1}^{N} p^2 q^{w+k-1} \, w \, r(R_k/w) \\
    &+ p \, q^{w+N} \, w \, r(R_N/w).
    \end{aligned}
    $$

    The first sum rewards spending. The rest rewards saving: once an arrival is in the window, what is
    left is spread over the $w$ slots before it. We maximise this over all $\xi_j \ge 0$ with
    $R_N \ge 0$. **Raise $N$**, and watch every allocation fall, and the last $R$ too.
    """)
    return


@app.cell
def _(mo, n):
    n if mo.running_in_notebook() else None
    return


@app.cell
def _(Bernoulli, System, battery, gamma, p, window):
    system = System(Bernoulli(p.value), battery.value, gamma.value, window.value)
    return (system,)


@app.cell
def _(n, solve_kkt, system):
    best = solve_kkt(system, n.value)
    best
    return (best,)


@app.cell
def _(mo):
    mo.md(r"""
    ## 2. The Lagrangian

    Give the budget the price $\lambda \ge 0$, and each $\xi_j \ge 0$ the price $\mu_j \ge 0$:

    $$
    \mathcal L = \mathcal T_N + \lambda R_N + \sum_{j=1}^{N} \mu_j \xi_j.
    $$

    The best sequence meets four conditions. The derivative of $\mathcal L$ by each $\xi_j$ is 0
    (*stationarity*). The sequence is allowed (*primal feasibility*), and no price is negative (*dual
    feasibility*). And a constraint with room to spare has no price (*complementary slackness*). The
    sequence above skips no slot and does not empty the battery. So all its prices are 0.

    ## 3. Gain against cost

    The derivative of $\mathcal T_N$ by $\xi_j$ is weight × (gain − cost). The *gain* $r'(\xi_j)$
    is what one more unit earns now. The *cost* $c_j$ is what it would earn on average if kept until
    an arrival is in the window. With no prices, the two must be equal.
    """)
    return


@app.cell
def _(best, plots, system):
    gain_and_cost = plots.plot_gain_and_cost(system, best)
    gain_and_cost
    return (gain_and_cost,)


@app.cell
def _(mo):
    mo.md(r"""
    The tables below judge a sequence that spends only a fraction of the best one. Three of the four
    conditions hold. Stationarity fails: gain exceeds cost in every row, so it pays to spend more.
    **Move the fraction up to 1**, and watch all four hold.
    """)
    return


@app.cell
def _(look, mo):
    share = mo.ui.slider(0.1, 1, 0.05, value=0.8, label="fraction of the best sequence", **look)
    share if mo.running_in_notebook() else None
    return (share,)


@app.cell
def _(best, kkt_conditions, share, system):
    conditions = kkt_conditions(system, share.value * best.xi)
    conditions
    return (conditions,)


@app.cell
def _(mo):
    mo.md(r"""
    ## 4. The multipliers come alive at $w = 0$

    Take the window away. Saved energy is now lost at the next arrival, so spending has no cost, and
    the budget must hold it back: $\lambda > 0$. Late slots weigh too little to be worth that price.
    They get nothing, and $\mu_j$ is their shortfall. The solution is *water-filling*.
    **Raise $B$**, and more vessels get wet.
    """)
    return


@app.cell
def _(battery, mo):
    battery if mo.running_in_notebook() else None
    return


@app.cell
def _(Bernoulli, System, battery, gamma, p, plots):
    online = System(Bernoulli(p.value), battery.value, gamma.value, window=0)
    water_filling = plots.plot_water_filling(online)
    water_filling
    return online, water_filling


@app.cell
def _(kkt_conditions, mo, online, solve_kkt):
    _last_wet = solve_kkt(online).xi.size
    _xi = solve_kkt(online, _last_wet + 3).xi
    derivative = kkt_conditions(online, _xi).stationarity  # with no prices given
    price = derivative[0]  # slot 1 always spends, so μ_1 = 0 and its derivative is λ

    _lines = ["| slot j | spend ξ | derivative | μ = λ − derivative |", "| --: | --: | --: | --: |"]
    for _j in range(max(_last_wet - 3, 0), _xi.size):
        _mu = price - derivative[_j] if _j >= _last_wet else 0
        _lines.append(f"| {_j + 1} | {_xi[_j]:.4g} | {derivative[_j]:.4g} | {_mu:.4g} |")
    mo.md(f"λ = {price:.4g}. Where the battery empties:\n\n" + "\n".join(_lines))
    return (price,)


@app.cell
def _(mo):
    mo.md(r"""
    ## 5. The recursion, stepped backwards

    Back to the window. Subtracting neighbouring rows of "gain equals cost" leaves

    $$
    r'(\xi_j) = p \, r'(R_j/w) + q \, r'(\xi_{j+1}), \qquad R_j = R_{j+1} + \xi_{j+1}.
    $$

    The last row says that $\xi_N = R_N/w$. So guess the last allocation, step back to slot 1, and see
    which battery that sequence needs. **Find the guess** for which the run ends within 1% of $B$; the
    arrow keys take small steps. You have then solved the problem the way `solve_kkt` does.
    """)
    return


@app.cell
def _(best, look, math, mo):
    # The slider starts at its top, a round number that is always too high.
    _too_high = 1.5 * best.xi[-1]
    _power = 10.0 ** math.floor(math.log10(_too_high))
    _top = min(digit * _power for digit in (2, 5, 10) if digit * _power >= _too_high)
    _spends = [float(f"{_top * step / 500:.4g}") for step in range(1, 501)]
    guess = mo.ui.slider(steps=_spends, value=_spends[-1], label="your guess of $\\xi_N$", **look)
    guess if mo.running_in_notebook() else None
    return (guess,)


@app.function
def step_backwards(system, n, last_spend):
    """The battery after slots N, N − 1, … 1, and then before slot 1."""
    p, gamma, w = system.arrivals.p, system.gamma, system.window
    spend, levels = last_spend, [w * last_spend]
    for _ in range(n):
        levels.append(levels[-1] + spend)
        slope = p / (1 + gamma * levels[-1] / w) + (1 - p) / (1 + gamma * spend)
        spend = (1 / slope - 1) / gamma
    return levels


@app.cell
def _(best, guess, plots, system):
    levels = step_backwards(system, best.xi.size, guess.value)
    _label = f"a last allocation of {guess.value:g} needs a battery of {levels[-1]:.4g}"
    backwards = plots.plot_backward_runs(system, {_label: levels})
    backwards
    return backwards, levels


@app.cell
def _(mo):
    mo.md(r"""
    ## 6. The sequences converge

    The recursion leads to the paper's three main statements:

    1. The best sequences $\xi^{(N)}$ converge to a limit $\xi^*$, the optimal policy.
    2. What they leave in the battery, $B^{(N)} = R_N$, is strictly decreasing in $N$.
    3. $\xi_j < R_j/w$ for $j < N$, with equality at $j = N$.

    The first is the paper's Fig. 2, here for your $N$ and for a sequence half as long. The lines come
    from the recursion, or *KKT recursion*. The markers are the *solver's solution*: what the numerical solver
    SCS returns when CVXPY hands it the same problem. **Raise $N$**, and watch both sequences settle on
    the grey limit.
    """)
    return


@app.cell
def _(mo, n):
    n if mo.running_in_notebook() else None
    return


@app.cell
def _(most_spends, solve_kkt, system):
    limit, plans = solve_kkt(system), []
    # Rare arrivals need long sequences to come near the limit, so there the list goes on.
    while not plans or plans[-1].throughput < (1 - 1e-4) * limit.throughput:
        plans += [solve_kkt(system, len(plans) + size) for size in range(1, most_spends + 1)]
    return limit, plans


@app.cell
def _(limit, math, most_spends, n, plans, plots, solve_convex, system):
    _sizes = sorted({n.value, math.ceil(n.value / 2)}, reverse=True)
    _from_cvxpy = [solve_convex(system, size) for size in _sizes]
    _from_recursion = [plans[size - 1] for size in _sizes]
    sequences = plots.plot_sequences(
        system, _from_cvxpy, _from_recursion, limit, length=most_spends
    )
    sequences
    return (sequences,)


@app.cell
def _(mo):
    mo.md(r"""
    How fast do they converge? Here are three distances from the limit, whose throughput is
    $\Gamma^*$. On this logarithmic axis, a straight line falls by the same factor with each further
    spend. **Find the least $N$** that loses under 0.1% of the throughput, and see how much of the
    battery that sequence still leaves.
    """)
    return


@app.cell
def _(look, mo, n, plans):
    marked = mo.ui.slider(1, len(plans), value=n.value, label="the $N$ to mark", **look)
    marked if mo.running_in_notebook() else None
    return (marked,)


@app.cell
def _(limit, marked, plots, plans, system):
    approach = plots.plot_approach(system, plans, limit, marked.value)
    approach
    return (approach,)


@app.cell
def _(mo):
    mo.md(r"""
    ## 7. A solver's wrong tail, and its cure

    CVXPY needs none of this: it hands $\mathcal T_N$ to a conic solver. But row $j$ weighs
    $q^{j-1}$, and the solver gets an allocation wrong once that is below its tolerance. `solve_convex`
    gives the same solver the problem in other units, and in *stages*: it keeps the allocations that the
    solver sees well, and solves again for the battery that they leave. Here $N = 60$. An allocation has
    correct digits where its error lies below the black line. **Raise $p$**, and count the stages.
    """)
    return


@app.cell
def _(mo, p):
    solve = mo.ui.run_button(label="Solve in CVXPY (a few seconds)")
    mo.vstack([p, solve]) if mo.running_in_notebook() else None
    return (solve,)


@app.cell
def _(convex_problem, mo, plots, solve, solve_convex, system):
    mo.stop(mo.running_in_notebook() and not solve.value)
    _as_stated = convex_problem(system, 60)
    _as_stated.solve("SCS", eps=1e-8, max_iters=20_000)
    answer = solve_convex(system, 60)
    _staged = f"scaled, in {answer.stages} stages" if answer.stages > 1 else "scaled, in one stage"
    _plans = {"as stated": _as_stated.var_dict["xi"].value, _staged: answer.raw_xi}
    solver_errors = plots.plot_solver_errors(system, _plans)
    solver_errors
    return answer, solver_errors


@app.cell
def _(answer):
    answer
    return


if __name__ == "__main__":
    app.run()
