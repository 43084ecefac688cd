"""Schedules a chemical plant.

The public API is the names in `__init__.pyi`, and `cpsched.testing`. Other submodules may change.
Names load on first use, so that checking a schedule imports no solver.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
