"""The policies. catalog.py lists those that a replay runs beside the look-ahead policy."""
