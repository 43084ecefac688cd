"""Schedules a chemical plant. The names in `__all__` are the public API; submodules are not."""

__version__ = "0.1.0"
