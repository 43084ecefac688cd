"""What a search is asked for, beyond a valid schedule at the least cost."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

from cpsched.problem.activities import Activities

# Turning a customer away is worse than asking for another hour.
DROPPED_WEIGHT = 3
# The evaluator keeps a bit for each place on the wheel, in one word.
MOST_CYCLE_PLACES = 60


@dataclass(frozen=True)
class Reserve:
    """Stock and room that a tank should keep at every hour. Prices are ticks a kilogram and day."""

    tank: int
    days: range
    stock_kg: int = 0
    stock_price: int = 0
    room_kg: int = 0
    room_price: int = 0


@dataclass(frozen=True)
class Goal:
    """Pins are hard. Prices are in ticks, and are added to the cost of the rules."""

    old: Activities = field(default_factory=Activities)
    """The schedule in force. The search starts from it, whether or not it is valid."""
    now: int = 0
    """Before this hour, exactly what `old` does is done."""
    pinned: Activities = field(default_factory=Activities)
    """Later rows of `old` that must stay."""
    pinned_barges: frozenset[int] = frozenset()
    """These also do nothing beyond their pinned rows."""
    notice_until: int = 0
    """Before this hour no truck is called in, and none comes sooner than it does in `old`."""
    change_cost: int = 0
    """For each hour of work added or removed, and each pickup that differs from `old`."""
    cycle: tuple[int, ...] = ()
    """Grades. Campaigns follow this wheel, from any point on it."""
    reserves: tuple[Reserve, ...] = ()

    @cached_property
    def past(self) -> Activities:
        return self.old.between(0, self.now).joined()

    def wheel(self, products: Collection[int]) -> list[int]:
        """The cycle of a unit that makes only these grades."""
        wheel = [g for g, _ in groupby(g for g in self.cycle if g in products)]
        return wheel[:-1] if len(wheel) > 1 and wheel[0] == wheel[-1] else wheel

    @property
    def free(self) -> bool:
        """Whether every valid schedule is allowed."""
        committed = self.now or self.notice_until or self.pinned_barges or self.cycle
        return not committed and self.pinned == Activities()
