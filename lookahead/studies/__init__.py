"""Studies over many systems: comparisons of policies, sweeps over a grid,
and searches for a size.
"""
