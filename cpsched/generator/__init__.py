"""Synthetic instances of the thesis's plant, at any horizon and size."""
