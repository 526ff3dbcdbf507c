"""Refine a conic solver's answer, knowing only the CVXPY problem that it was given.

newton.py solves the problem quickly where no constraint binds, and interior.py in any case. Both
see every term alike, however little it weighs. linear.py is the linear algebra of interior.py, and
shared.py holds what the two have in common.

The maximiser is unique, so the result does not depend on where they start. It is therefore no
evidence that the conic solver was right; the checks judge its raw answer separately.
"""
