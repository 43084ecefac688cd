"""The error that bad input raises."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input.

    Attributes:
        place: Where it is, such as a cell or a key.
        cause: What is wrong there.
        fix: A likely fix.
        path: The keys that lead to the value, so that a workbook reader can name its cell.
    """

    place: str
    cause: str
    fix: str = ""
    path: tuple[str | int, ...] = ()

    def __str__(self) -> str:
        text = f"{self.place}: {self.cause}" if self.place else self.cause
        return f"{text}; {self.fix}" if self.fix else text


class InputError(ValueError):
    """Bad input, with every fault that was found in it.

    Attributes:
        faults: Each thing that is wrong.
        source: The file's name, if the input was one.
    """

    def __init__(self, faults: str | Iterable[Fault], source: str = "") -> None:
        self.faults = (Fault("", faults),) if isinstance(faults, str) else tuple(faults)
        self.source = source
        super().__init__(self.faults, source)

    def lines(self) -> list[str]:
        """One line for each fault, led by the file's name."""
        prefix = f"{self.source}: " if self.source else ""
        return [f"{prefix}{fault}" for fault in self.faults]

    def __str__(self) -> str:
        return "\n".join(self.lines())


class WrongType(InputError, TypeError):
    """An argument of a public function that is of another type than it takes."""
