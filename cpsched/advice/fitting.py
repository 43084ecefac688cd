"""Fits one more firm order into a valid schedule, moving as little as it can."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from cpsched.advice.arithmetic import shortage
from cpsched.advice.changes import change_size
from cpsched.advice.seating import cheapest_seat, seats_in_exchange
from cpsched.advice.situation import Situation, hour_of, rows_in_force
from cpsched.checker import judge, replay
from cpsched.errors import Fault, InputError
from cpsched.problem.activities import Activities
from cpsched.problem.clock import Time
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.solving.board import valid_cost
from cpsched.solving.budget import Budget

_POLISH_SECONDS = 3.5
_EXCHANGES = 80


def in_force(
    instance: Instance, schedule: Schedule, now: Time | str | None
) -> tuple[Situation, list[str]]:
    """Raises `InputError` unless the schedule is valid."""
    plant = plant_of(instance)
    hour = 0 if now is None else hour_of(plant, now, "now")
    rows, warnings = rows_in_force(plant, schedule, hour)
    if violations := judge(replay(plant, rows)).violations:
        fix = "mend it with `cpsched replan` first"
        raise InputError(Fault(f"the schedule breaks {v.rule}", v.message, fix) for v in violations)
    return Situation(plant, rows, hour), warnings


@dataclass
class Fitting:
    """Order `o` of the situation's plant is firm, and the old schedule lacks it."""

    s: Situation
    o: int
    rows: Activities | None = None
    proof: str | None = None
    lacks: tuple[str, ...] = ()

    def directly(self) -> bool:
        """Settle it without a solver, or even the time that importing one takes."""
        seated = cheapest_seat(self.s, self.o)
        self.rows = self._least([seated] if seated else []) or self._least(
            islice(seats_in_exchange(self.s, self.o), _EXCHANGES)
        )
        if self.rows is None:
            self.proof = shortage(self.s)
        return self.rows is not None or self.proof is not None

    def _least(self, tries: Iterable[Activities]) -> Activities | None:
        """Of those that are valid, the one that changes least, and then costs least."""
        priced = ((rows, valid_cost(self.s.plant, rows)) for rows in tries)
        valid = [(change_size(self.s.old, x), cost, x) for x, cost in priced if cost is not None]
        return min(valid, key=lambda found: found[:2])[2] if valid else None

    def search(self, budget: Budget, seed: int, workers: int = 1, nearby: bool = False) -> None:
        if self.directly() or budget.over():
            return
        from cpsched.advice.settling import Settler

        settler = Settler(self.s, seed, workers)
        found = settler.settle(budget, nearby)
        self.rows, self.proof, self.lacks = found.rows, found.proof, found.lacks
        # The new truck and one other change is the least, now that it did not fit directly.
        if found.rows is not None and (size := change_size(self.s.old, found.rows)) > 2:
            settler.mender.draw_closer(budget.part(_POLISH_SECONDS))
            settler.mender.polish(budget.part(min(_POLISH_SECONDS, 0.3 + size / 25)))
            self.rows = settler.schedule
