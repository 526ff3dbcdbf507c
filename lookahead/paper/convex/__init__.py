"""The convex route: hand model.py to a conic solver, and refine its answer.

solver.py     `solve_convex`, which runs the rest
terms.py      takes the CVXPY problem apart
reading.py    reads its terms and constraints as numbers
stages.py     gives SCS a long plan in stages
stage.py      cuts one stage from the model
scaling.py    changes a problem's units, so that a solver can see its terms
conic.py      runs SCS or Clarabel on one problem
refine/       takes their answer to full precision
matrices.py   reads the matrix of an affine expression
solution.py   `ConvexSolution`, the result
"""
