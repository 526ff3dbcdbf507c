"""A receding-horizon policy, for a harvest whose distribution is unknown.

In each slot it optimises the allocations over its look-ahead window, and applies only the first.
The energy left at the end of the window is valued by what such energy was worth on past days.

- memory.py remembers the harvest, the forecasts, and how well the two have agreed.
- stretches.py and expectation.py make an ensemble of past days, each as one possible future.
- decision.py finds the allocation whose marginal rate equals the expected marginal value of the
  energy kept.
- policy.py joins the three. All of them count energy in fractions of the battery.

The policy uses nothing but the past and its window, and has one set of constants for every site.
"""
