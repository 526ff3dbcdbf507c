"""The optimum from the KKT recursion of the paper's Lemma 6.

solver.py      `solve_kkt`, which chooses among the next three
recursion.py   the paper's rate, in float64
no_window.py   w = 0, in closed form
any_rate.py    any smooth rate, in Arb's balls
batch.py       Γ* of many systems in one compiled loop, for sweeps
"""
