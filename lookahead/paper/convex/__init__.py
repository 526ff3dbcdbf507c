"""The convex method: state the problem in CVXPY, solve it, and refine the solver's solution.

This is what happens in one call of `solve_convex`, which is in solver.py.

1. program.py reads the CVXPY problem back as numbers: weights, SNRs and linear constraints.
2. feasibility.py refuses it at once if no sequence meets the constraints.
3. A solver cannot see a slot of tiny weight. So stages.py solves a long sequence in stages, and
   subproblem.py states each stage: the earlier allocations are fixed, and the far ones left out.
4. scaling.py changes the units of that stage, so that all of its terms look alike to the solver.
5. conic.py calls `problem.solve` with SCS or Clarabel. The stages together give `raw_xi`.
6. refine/ starts there, and solves the KKT conditions by Newton's method. That gives `xi`.
7. If a step does not apply or fails, as_stated.py solves the problem unchanged, with a warning.
8. multipliers.py picks out λ, μ and the user's multipliers, and solution.py holds the result.
"""
