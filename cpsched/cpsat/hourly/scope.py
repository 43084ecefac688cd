"""What a model may choose, and which rows of a schedule that leaves fixed."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from cpsched.budget.goal import Goal
from cpsched.problem.activities import Activities, IndexedPumping, IndexedRun
from cpsched.problem.plant import Plant


@dataclass(frozen=True)
class Scope:
    """The choices of one model. All that `rows` do beyond them stays as it is.

    Attributes:
        plant: The plant.
        hours: When trucks, transfers, runs and batches may be chosen.
        grades: Whose activities may be chosen.
        units: The units whose work may be chosen.
        products: If set, the units make only these of `grades`.
        barges: The barges whose pumping may be chosen, in all of their windows.
        transfers: Whether transfers may be chosen.
        slack: If set, runs keep their order and tanks, and each of their ends moves by at most
            this many hours. So does the start of a batch.
        rows: The schedule that the model is a neighbourhood of.
        goal: Its pins and notice are kept, and its prices paid. `hours` must not begin before
            its `now`.
        open_end: Whether all after `hours` is yet to be planned, so that nothing is asked of it.
        elastic: Whether orders and totals may fall short, into `Model.shortfalls`.
        soft_tanks: The tanks whose levels may do so too.
    """

    plant: Plant
    hours: range
    grades: Collection[int]
    units: Collection[int] = ()
    products: Collection[int] | None = None
    barges: Collection[int] = ()
    transfers: bool = False
    slack: int | None = None
    rows: Activities = field(default_factory=Activities)
    goal: Goal = field(default_factory=Goal)
    open_end: bool = False
    elastic: bool = False
    soft_tanks: Collection[int] = ()

    def frees(self, tank: int) -> bool:
        """Whether the tank's grade is one of those chosen."""
        return self.plant.tanks[tank].grade in self.grades

    def makes(self, grade: int) -> bool:
        """Whether the units may be given runs or batches of a grade."""
        return grade in (self.grades if self.products is None else self.products)

    @cached_property
    def freed(self) -> Activities:
        """The rows that the model chooses anew."""
        plant, waste = self.plant, self.plant.waste
        inside = self.rows.between(self.hours.start, self.hours.stop)
        coming = self.rows.between(self.goal.now, plant.steps) if self.barges else Activities()

        def pumps(listed: tuple[IndexedPumping, ...]) -> tuple[IndexedPumping, ...]:
            return tuple(x for x in listed if x.barge in self.barges and self.frees(x.tank))

        return Activities(
            tuple(
                x
                for x in inside.production
                if x.unit in self.units and (self.frees(x.tank) or (waste and x.tank == waste.tank))
            ),
            tuple(x for x in inside.transfers if self.transfers and self.frees(x.source)),
            pumps(coming.loads),
            pumps(coming.discharges),
            tuple(x for x in inside.pickups if plant.orders[x.order].grade in self.grades),
            tuple(
                x
                for x in inside.batches
                if x.unit in self.units
                and plant.units[x.unit].recipes[x.recipe].grade in self.grades
            ),
        )

    def core(self, run: IndexedRun) -> range:
        """The hours of a freed run that it works wherever `slack` lets its ends go."""
        if self.slack is None or (self.plant.waste and run.tank == self.plant.waste.tank):
            return range(0)
        return range(run.start + self.slack, run.start + run.steps - self.slack)

    @cached_property
    def fixed(self) -> Activities:
        """The rows that stay."""
        start, stop, now, end = self.hours.start, self.hours.stop, self.goal.now, self.plant.steps
        before, inside = self.rows.between(0, start), self.rows.between(start, stop)
        after = self.rows.between(stop, end)
        done, coming = self.rows.between(0, now), self.rows.between(now, end)

        def rest(table: str, parts: tuple[Activities, ...]) -> Iterator[object]:
            freed = set(getattr(self.freed, table))
            return (row for part in parts for row in getattr(part, table) if row not in freed)

        tables = {
            table: tuple(rest(table, (before, inside, after)))
            for table in ("production", "transfers", "pickups", "batches")
        } | {table: tuple(rest(table, (done, coming))) for table in ("loads", "discharges")}
        tables["production"] += tuple(
            run._replace(start=core.start, steps=len(core))
            for run in self.freed.production
            if (core := self.core(run))
        )
        return Activities(**tables)  # type: ignore[arg-type]


def exact_scope(plant: Plant, goal: Goal | None = None, stop: int | None = None) -> Scope:
    """The scope that admits every valid schedule which keeps the goal's past, pins and notice.

    Args:
        plant: The plant.
        goal: What is committed already.
        stop: Model only the hours before this one, and leave the end open.
    """
    goal, stop = goal or Goal(), plant.steps if stop is None else min(stop, plant.steps)
    return Scope(
        plant,
        range(goal.first_step(plant), max(stop, plant.now)),
        grades=range(len(plant.grades)),
        units=range(len(plant.units)),
        barges=range(len(plant.barges)),
        transfers=True,
        rows=goal.past,
        goal=goal,
        open_end=stop < plant.steps,
    )
