"""The convex route: hand model.py to a conic solver, and refine its answer.

solver.py     `solve_convex`, which runs the next four in this order
terms.py      takes the CVXPY problem apart
scaling.py    changes its units, so that a solver can see every term
conic.py      runs SCS or Clarabel
refine/       takes their answer to full precision
matrices.py   reads the matrix of an affine expression
solution.py   `ConvexSolution`, the result
"""
