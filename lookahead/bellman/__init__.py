"""Dynamic programming: the optimum for any distribution of arrivals, and for fading.

The optimal throughput Γ and the relative value function h solve the average-reward Bellman equation
Γ + h = Th, in which T is the Bellman operator.

solver.py        `solve_bellman`, and the equation. Start here.
observation.py   what the look-ahead window shows of each arrival
problem.py       a system as a Markov decision process, in arrays
gains.py         a fading channel, as a finite distribution of gains
operator.py      the Bellman operator, which computes the updated value function Th
iteration.py     relative value iteration, which finds h on one grid of battery levels
correction.py    a coarse-grid correction, which speeds that up for a large battery
bounds.py        bounds on Γ* from h, on finer grids until they are narrow enough
continuous.py    bounds for `Continuous` arrivals, from two finite distributions
policy.py        the greedy policy of h
"""
