"""Compiles the search with numba, once for each machine, and calls it. Nothing here knows plants.

The rest of the search needs only `tables`: its decorator, and its way of declaring data.
"""
