"""The lesson with sliders. `make explore` opens it, and `make notebook` exports it for Jupyter."""

import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="lookahead: the KKT conditions")


@app.cell
def _():
    import math

    import marimo as mo
    import numpy as np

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
    largest_n = 30  # where the slider for N ends
    return (
        Bernoulli,
        System,
        convex_problem,
        kkt_conditions,
        largest_n,
        look,
        math,
        mo,
        np,
        plots,
        solve_convex,
        solve_kkt,
    )


@app.cell
def _(mo):
    mo.md(r"""
    # Spending a battery with look-ahead

    In each slot, with probability $p$, an arrival fills a battery of capacity $B$. Allocating the
    energy $a$ to a slot earns $r(a) = \tfrac12 \log_2(1 + \gamma a)$ bits. The transmitter observes
    the next $w$ slots, which are its *look-ahead window*. While that shows no arrival, it follows a
    sequence of allocations $\xi_1, \dots, \xi_N$. Which sequence is best? `docs/derivation.md`
    derives all that is shown here.

    Move the sliders. In Jupyter, change a `value=` instead, and run the cells again.
    """)
    return


@app.cell
def _(look, mo, largest_n):
    _gains = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100]
    _batteries = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
    p = mo.ui.slider(0.02, 0.9, 0.01, value=0.3, label="arrival probability $p$", **look)
    gamma = mo.ui.slider(steps=_gains, value=0.5, label=r"channel gain $\gamma$", **look)
    battery = mo.ui.slider(steps=_batteries, value=100, label="battery $B$", **look)
    window = mo.ui.slider(1, 30, value=4, label="window $w$", **look)
    n = mo.ui.slider(1, largest_n, value=6, label="number of allocations $N$", **look)
    sliders = mo.vstack([p, gamma, battery, window, n], gap=1.5)
    sliders if mo.running_in_notebook() else None
    return battery, gamma, n, p, sliders, window


@app.cell
def _(mo, sliders):
    # A wide screen shows the sliders beside the page. On a narrow one, each part repeats its own.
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

    The first sum rewards spending. The rest rewards saving: once an arrival is in the window, what
    is left is spread over the $w$ slots before it. We maximise this over all $\xi_j \ge 0$ with
    $R_N \ge 0$. The table below has the best sequence. **Raise $N$**, and watch every allocation
    fall, and $R_N$ too.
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

    Each constraint gets a Lagrange multiplier, or *price*. The budget $R_N \ge 0$ gets $\lambda$,
    and each $\xi_j \ge 0$ gets $\mu_j$:

    $$
    \mathcal L = \mathcal T_N + \lambda R_N + \sum_{j=1}^{N} \mu_j \xi_j.
    $$

    The best sequence meets the four KKT conditions:

    1. *Stationarity.* The derivative of $\mathcal L$ by each $\xi_j$ is 0.
    2. *Primal feasibility.* The sequence meets its constraints.
    3. *Dual feasibility.* No price is negative.
    4. *Complementary slackness.* A constraint with room to spare has a price of 0.

    The sequence above skips no slot and does not empty the battery. So all its prices are 0.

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
    Now break each of the four conditions yourself. The tables below judge a multiple of the best
    sequence, at prices that you choose. At the multiple 1, with no prices, all four hold.

    1. **Lower the multiple.** Gain exceeds cost in every row, so *stationarity* fails.
    2. **Raise the multiple to its end.** The sequence overdraws the battery, so *primal
       feasibility* fails.
    3. **Set the multiple to 0.8, and tick the box.** Each $\mu_j$ is now chosen to restore
       stationarity. That takes negative prices, so *dual feasibility* is among those that fail.
    4. **Now raise $\lambda$ to its end.** No price is negative any more. But constraints with room
       to spare have a price, so only *complementary slackness* fails.

    No choice of prices makes all four hold for any sequence but the best.
    """)
    return


@app.cell
def _(best, kkt_conditions, look, mo, system):
    _overdraws = 1.2 * system.battery / best.xi.sum()
    _multiples = [step / 20 for step in range(2, 21)]
    _multiples += [float(f"{1 + (_overdraws - 1) * step / 10:.3g}") for step in range(1, 11)]
    multiple = mo.ui.slider(steps=_multiples, value=1, label="multiple of the sequence", **look)

    # The top of this slider is above every derivative of 𝒯_N at the multiple 0.8.
    _derivative = kkt_conditions(system, 0.8 * best.xi).stationarity.max()
    _prices = [float(f"{_derivative * step / 5:.2g}") for step in range(-10, 11)]
    lam = mo.ui.slider(steps=_prices, value=0, label=r"price $\lambda$", **look)
    restore = mo.ui.checkbox(label=r"choose each $\mu_j$ so that stationarity holds")
    mo.vstack([multiple, lam, restore]) if mo.running_in_notebook() else None
    return lam, multiple, restore


@app.cell
def _(best, kkt_conditions, lam, multiple, np, restore, system):
    _xi, _mu = multiple.value * best.xi, None
    if restore.value:
        # A sequence that overdraws the battery by far has rows with no derivative.
        _mu = np.nan_to_num(-kkt_conditions(system, _xi, lam.value).stationarity, neginf=0)
    conditions = kkt_conditions(system, _xi, lam.value, _mu)
    conditions
    return (conditions,)


@app.cell
def _(mo):
    mo.md(r"""
    ## 4. Positive multipliers, at $w = 0$

    Take the window away. Saved energy is now lost at the next arrival, so spending has no cost, and
    the budget must hold it back: $\lambda > 0$. Late slots weigh too little to be worth that price.
    They get nothing, and $\mu_j$ is their shortfall. The solution is *water-filling*: each slot is
    a vessel, and the water in it is its allocation. **Raise $B$**, and more vessels hold water.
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

    _lines = ["| slot j | allocation | derivative | μ = λ − derivative |", 4 * "| --: " + "|"]
    for _j in range(max(_last_wet - 3, 0), _xi.size):
        _mu = price - derivative[_j] if _j >= _last_wet else 0
        _lines.append(f"| {_j + 1} | {_xi[_j]:.4g} | {derivative[_j]:.4g} | {_mu:.4g} |")
    mo.md(
        f"λ = {price:.4g}. These are the slots around the last one that gets energy:\n\n"
        + "\n".join(_lines)
    )
    return (price,)


@app.cell
def _(mo):
    mo.md(r"""
    ## 5. The recursion, stepped backwards

    Back to the window. Subtracting neighbouring rows of "gain equals cost" leaves

    $$
    r'(\xi_j) = p \, r'(R_j/w) + q \, r'(\xi_{j+1}), \qquad R_j = R_{j+1} + \xi_{j+1}.
    $$

    The last row says that $\xi_N = R_N/w$. So guess the last allocation, step back to slot 1, and
    see which battery that sequence needs. **Find the guess** for which that is within 1% of $B$.
    The arrow keys take small steps. You have then solved the problem the way `solve_kkt` does.
    """)
    return


@app.cell
def _(best, look, math, mo):
    # The slider starts at its top, a round number that is always too high.
    _too_high = 1.5 * best.xi[-1]
    _power = 10.0 ** math.floor(math.log10(_too_high))
    _top = min(digit * _power for digit in (2, 5, 10) if digit * _power >= _too_high)
    _guesses = [float(f"{_top * step / 500:.4g}") for step in range(1, 501)]
    guess = mo.ui.slider(steps=_guesses, value=_guesses[-1], label="your guess of $\\xi_N$", **look)
    guess if mo.running_in_notebook() else None
    return (guess,)


@app.function
def step_backwards(system, n, last):
    """Return the battery level after slots N, N − 1, … 1, and then before slot 1."""
    p, gamma, w = system.arrivals.p, system.gamma, system.window
    allocation, levels = last, [w * last]
    for _ in range(n):
        levels.append(levels[-1] + allocation)
        slope = p / (1 + gamma * levels[-1] / w) + (1 - p) / (1 + gamma * allocation)
        allocation = (1 / slope - 1) / gamma
    return levels


@app.cell
def _(best, guess, plots, system):
    levels = step_backwards(system, best.xi.size, guess.value)
    _label = f"a last allocation of {guess.value:g} needs a battery of {levels[-1]:.4g}"
    backwards = plots.plot_backward_runs(system, {_label: levels})
    backwards
    return backwards, levels


@app.cell
def _(best, levels, mo, system):
    _excess = levels[-1] / system.battery - 1
    if abs(_excess) <= 0.01:
        guess_verdict = f"**Right.** The exact last allocation is {best.xi[-1]:.6g}."
    elif _excess > 0:
        guess_verdict = f"Too high: this sequence needs {_excess:.2%} more than the battery holds."
    else:
        guess_verdict = f"Too low: this sequence needs {-_excess:.2%} less than the battery holds."
    mo.md(guess_verdict)
    return (guess_verdict,)


@app.cell
def _(mo):
    mo.md(r"""
    ## 6. The three statements

    The recursion leads to the paper's three main statements:

    1. The best sequences $\xi^{(N)}$ converge to a limit $\xi^*$, the optimal policy.
    2. What they leave in the battery, $B^{(N)} = R_N$, is strictly decreasing in $N$.
    3. $\xi_j < R_j/w$ for $j < N$, with equality at $j = N$.

    The first is the paper's Fig. 2, here for your $N$ and for a sequence half as long. The lines
    come from the recursion. The markers are the *solver's solution*: what the numerical solver SCS
    returns when CVXPY hands it the same problem. **Raise $N$**, and watch both sequences settle on
    the grey limit.
    """)
    return


@app.cell
def _(mo, n):
    n if mo.running_in_notebook() else None
    return


@app.cell
def _(largest_n, solve_kkt, system):
    limit, solutions = solve_kkt(system), []
    # Rare arrivals need long sequences to come near the limit, so there the list goes on.
    while not solutions or solutions[-1].throughput < (1 - 1e-4) * limit.throughput:
        solutions += [solve_kkt(system, len(solutions) + size) for size in range(1, largest_n + 1)]
    return limit, solutions


@app.cell
def _(limit, math, largest_n, n, solutions, plots, solve_convex, system):
    _sizes = sorted({n.value, math.ceil(n.value / 2)}, reverse=True)
    _from_cvxpy = [solve_convex(system, size) for size in _sizes]
    _from_recursion = [solutions[size - 1] for size in _sizes]
    sequences = plots.plot_sequences(system, _from_cvxpy, _from_recursion, limit, length=largest_n)
    sequences
    return (sequences,)


@app.cell
def _(mo):
    mo.md(r"""
    ### Bounds from both sides

    The best sequence always lies above $\xi^*$. The *upper problem* $\mathcal U_N$ is
    $\mathcal T_N$ with the last energy $R_N$ spread over $w + q/p$ slots in place of $w$. Its
    maximum is above the optimal throughput $\Gamma^*$, and its best sequence lies below $\xi^*$.
    **Raise $N$**, and watch the two sequences close on $\xi^*$, in the early slots first.
    """)
    return


@app.cell
def _(mo, n):
    n if mo.running_in_notebook() else None
    return


@app.cell
def _(n, plots, system):
    enclosure = plots.plot_enclosure(system, n.value)
    enclosure
    return (enclosure,)


@app.cell
def _(mo):
    mo.md(r"""
    ### Less than an even spread

    This is the third statement. If an arrival entered the window after slot $j$, each of the $w$
    slots before it would get $R_j/w$. The left panel shows that the limit allocates less than that.
    The right panel has the ratio of the two for your $N$, which reaches 1 only in the last slot.
    **Raise the window $w$**, and the ratio comes nearer to 1, but stays below it.
    """)
    return


@app.cell
def _(mo, window):
    window if mo.running_in_notebook() else None
    return


@app.cell
def _(best, limit, largest_n, plots, system):
    even_spread = plots.plot_even_spread(system, [best], limit, length=largest_n)
    even_spread
    return (even_spread,)


@app.cell
def _(mo):
    mo.md(r"""
    ### What is left, and what is lost

    Here are three distances from the limit, against $N$. The blue line is $B^{(N)}$, as a fraction
    of $B$. It falls with every $N$, which is the second statement. On this logarithmic axis, a
    straight line falls by the same factor from each $N$ to the next. **Find the least $N$** that
    loses under 0.1% of the throughput, and see how much of the battery that sequence still leaves.
    """)
    return


@app.cell
def _(look, mo, n, solutions):
    marked = mo.ui.slider(1, len(solutions), value=n.value, label="the $N$ to mark", **look)
    marked if mo.running_in_notebook() else None
    return (marked,)


@app.cell
def _(limit, marked, plots, solutions, system):
    approach = plots.plot_approach(system, solutions, limit, marked.value)
    approach
    return (approach,)


@app.cell
def _(limit, marked, mo, solutions):
    _losses = [1 - _solution.throughput / limit.throughput for _solution in solutions]
    _least = 1 + next(index for index, loss in enumerate(_losses) if loss < 0.001)
    if marked.value == _least:
        _left = solutions[_least - 1].remaining[-1]
        n_verdict = f"**Right.** N = {_least} is enough, though it leaves {_left:.3g} unspent."
    elif marked.value < _least:
        n_verdict = f"N = {marked.value} is too small: it loses more than 0.1%."
    else:
        n_verdict = f"N = {marked.value} loses under 0.1%, but so does a smaller N."
    mo.md(n_verdict)
    return (n_verdict,)


@app.cell
def _(mo):
    mo.md(r"""
    ## 7. A solver's wrong allocations, and their cure

    CVXPY needs no recursion: it hands $\mathcal T_N$ to a numerical solver, here SCS with $N = 60$.
    But the allocation $\xi_j$ enters $\mathcal T_N$ with the weight $p \, q^{w+j-1}$, and the
    solver gets it wrong once that weight is near its tolerance. With a short window, that happens
    to the late allocations. With a long window even the first weight is tiny, and all can be wrong.

    `solve_convex` gives the same solver the problem in other units, in which the first weight is 1.
    It also works in *stages*: it keeps the allocations whose weights are large enough, and solves
    again for the energy that they leave.

    The figure has the error of each allocation, for both ways. An error on the black line is as
    large as the allocation itself. Below the dashed line it is under 0.1% of the allocation.
    **Raise $p$**, press the button again, and count the stages. Then **raise $w$**.
    """)
    return


@app.cell
def _(mo, p, window):
    solve = mo.ui.run_button(label="Solve in CVXPY (a few seconds)")
    mo.vstack([p, window, solve]) if mo.running_in_notebook() else None
    return (solve,)


@app.cell
def _(convex_problem, mo, plots, solve, solve_convex, system):
    _waiting = mo.md("*Press the button to draw the figure for the sliders as they stand now.*")
    mo.stop(mo.running_in_notebook() and not solve.value, _waiting)
    _problem = convex_problem(system, 60)
    _problem.solve("SCS", eps=1e-8, max_iters=20_000)
    _scaled = solve_convex(system, 60)
    _stages = f"{_scaled.stages} stages" if _scaled.stages > 1 else "one stage"
    from_scs = {"as stated": _problem.var_dict["xi"].value, f"scaled, in {_stages}": _scaled.raw_xi}
    solver_errors = plots.plot_solver_errors(system, from_scs)
    solver_errors
    return from_scs, solver_errors


@app.cell
def _(from_scs, mo, solve_kkt, system):
    _exact = solve_kkt(system, 60).xi
    wrong = {way: int(sum(abs(xi - _exact) > 0.001 * _exact)) for way, xi in from_scs.items()}
    _rows = "\n".join(f"| {way} | {count} of 60 |" for way, count in wrong.items())
    mo.md(f"| the problem | allocations that SCS gets wrong by over 0.1% |\n| -- | --: |\n{_rows}")
    return (wrong,)


if __name__ == "__main__":
    app.run()
