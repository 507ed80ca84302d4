"""The compiled search: plain Python in the subset that Numba compiles.

Every function here takes a State and numbers, and allocates nothing. Run as it stands, it gives the same
results with every index checked, which is how the tests measure it.
"""
