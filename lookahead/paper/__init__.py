"""The paper's problem, two methods to its optimum, and the checks of its statements.

    model.py         𝒯_N in CVXPY. Start here.
    problem.py       `convex_problem`: that model, with checked arguments
    bounds.py        `bound_optimum`: the optimum between a lower and an upper problem
    objective.py     𝒯_N in NumPy, the systems that both methods take, and `Solution`
    conditions.py    how far any sequence is from the KKT conditions
    rates.py         a rate of the user's own, in place of the paper's
    derivatives.py   such a rate's first two derivatives, to any precision
    algorithm1.py    the optimal policy, for the simulator
    kkt/             the optimum from the paper's recursion
    convex/          the optimum from a conic solver
    checks/          a verdict on each statement, by both methods

kkt/ and convex/ do not import each other, so their agreement is evidence.
"""
