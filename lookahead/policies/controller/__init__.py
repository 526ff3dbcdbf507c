"""A controller for firmware: two small tables, looked up by the charge and the clock.

fit.py fits the tables to a record, and tables.py packs them into bytes and looks them up in
integers. policy.py runs that lookup in the simulator, and header.py writes the same lookup in C.
"""
