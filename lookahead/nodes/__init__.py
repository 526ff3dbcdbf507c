"""A node described in physical units: its file, and the numbers of the model that follow."""
