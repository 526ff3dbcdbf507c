"""The policy for a harvest of unknown distribution, in three parts.

memory.py is what it remembers: the harvest, the forecasts, and how well the two have agreed.
stretches.py and expectation.py are what it expects: past days, each as one possible future.
decision.py is the allocation that is worth as much now as the energy kept is worth in those
futures. policy.py joins them. All of them count energy in fractions of the battery.

It uses nothing but the past and its window, and one set of constants for every site.
"""
