"""Policies, the simulator, the offline optimum and the Bellman solver."""
