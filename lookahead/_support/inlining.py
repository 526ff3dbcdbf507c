"""A mark for small functions that run as Python, and inside any compiled loop that calls them."""

from numba.extending import register_jitable

# With NumPy's error model a division needs no test for zero, so loops over it can be vectorised.
inlined = register_jitable(forceinline=True, error_model="numpy", _nrt=False)
