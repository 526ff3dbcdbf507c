"""The paper's problem and its two routes.

The convex route is model.py, stated.py, scaling.py, conic.py, refine/ and convex.py. The KKT
route is recursion.py, online.py, any_rate.py and kkt.py. Neither imports the other; both use
objective.py and rates.py.
"""
