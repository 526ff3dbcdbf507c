"""The power control policies. catalog.py lists those that a replay compares
with the look-ahead policy.
"""
