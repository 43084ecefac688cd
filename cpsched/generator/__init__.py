"""Synthetic instances: the thesis's plant and whole sites, at any horizon and size."""
