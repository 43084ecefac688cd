"""Follows a plan through what happens, and finds the reserves that make it robust."""
