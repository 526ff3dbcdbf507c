"""The convex route: solver.py hands model.py to a conic solver, and refines its answer."""
