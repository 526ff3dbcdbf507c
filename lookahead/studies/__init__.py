"""Questions that take many solves: checks, sweeps and sizing."""
