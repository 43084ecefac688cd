"""Large neighbourhood search: CP-SAT chooses a part of a schedule anew, and the rest stays."""

from cpsched.search.windows.search import WindowSearch

__all__ = ["WindowSearch"]
