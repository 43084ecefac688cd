"""Schedules a chemical plant.

The public API is the names in `__init__.pyi`, and `cpsched.testing`. Other submodules may change.
Names load on first use, so that checking a schedule imports no solver.
"""

from types import FunctionType

import lazy_loader

__version__ = "0.2.0"
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    found = _load(name)
    if isinstance(found, FunctionType):
        from cpsched.arguments import type_checked

        found = globals()[name] = type_checked(found, name)
    return found
