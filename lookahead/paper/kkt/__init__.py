"""The KKT route: the recursion of Lemma 6, in solver.py, for the paper's rate or any other."""
