"""The optimum for any distribution of arrivals, and for fading, from the Bellman equation Γ + h =
Th.

solver.py       `solve_bellman`, and the equation. Start here.
sight.py        what the window shows of each arrival
problem.py      a system with a finite distribution, as plain numbers
gains.py        a fading channel, as a finite distribution of gains
operator.py     T, in compiled loops
iteration.py    finds h on one grid
correction.py   a Newton step for the slow part of h
bounds.py       bounds on Γ* from h, and finer grids until they are narrow enough
continuous.py   bounds for `Continuous` arrivals, from two finite distributions
policy.py       the rule that h prescribes
"""
