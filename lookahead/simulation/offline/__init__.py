"""The offline optimum: the best allocations when the whole harvest is known.

model.py states it in CVXPY. taut_string.py solves it on the ideal node, and water_filling.py on any
node and with a gain for each slot. schedule.py chooses between those two.
"""
