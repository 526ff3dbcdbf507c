"""Refine a conic solver's answer, knowing only the CVXPY problem that it was given.

Even when scaled, a conic solver cannot see a term whose weight is below 1e-16.
reading.py reads the problem back as terms and linear constraints. newton.py solves it quickly where
no constraint binds, and interior.py in any case. Both see every term alike. linear.py is the
linear algebra of interior.py.

The maximiser is unique, so the result does not depend on where they start. It is therefore no
evidence that the conic solver was right; the checks judge its raw answer separately.
"""
